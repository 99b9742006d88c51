"""A network made in Python passes the same checks as one from a file."""

import pytest

from edgdash import InputError, Network, Study, flow

BUSES = [{"id": 1}, {"id": 2, "load_mw": 1}]
LINE = {"from_bus": 1, "to_bus": 2, "r_pu": 0.01, "x_pu": 0.02}
UNIT = {"bus": 1, "p_min_mw": 0, "p_max_mw": 5}
SOUND = {"name": "mine", "slack_bus": 1, "buses": BUSES, "branches": [LINE], "units": [UNIT]}
FAULTS = [
    ({"branches": [LINE | {"to_bus": 99}]}, "there is no bus 99"),
    ({"units": [UNIT | {"bus": 7}]}, "there is no bus 7"),
    ({"slack_bus": 5}, "there is no bus 5"),
    ({"buses": [*BUSES, {"id": 2}]}, "give each bus its own"),
    ({"branches": [LINE | {"r_pu": 0, "x_pu": 0}]}, "impedance is zero"),
    ({"units": [UNIT | {"p_min_mw": 9}]}, "minimum of 9 is above the maximum of 5"),
    ({"base_mva": 0}, "base_mva"),
]


@pytest.mark.parametrize(("change", "words"), FAULTS)
def test_every_way_in_names_the_fault(change, words):
    edited = Network(**SOUND).replace(**change)
    for make in (
        lambda: Network(**SOUND | change),
        lambda: Study(case=SOUND | change, weight=0),
        lambda: Study(case=edited, weight=0),
        lambda: Study(case=Network(**SOUND).model_copy(update=dict(edited)), weight=0),
    ):
        with pytest.raises(InputError, match=words):
            make()


def test_a_network_can_be_edited_in_steps():
    spur = LINE | {"from_bus": 2, "to_bus": 3}
    longer = Network(**SOUND).replace(branches=[LINE, spur]).replace(buses=[*BUSES, {"id": 3}])
    assert len(flow(Study(case=longer, weight=0)).buses) == 3


def test_a_bus_out_of_service_takes_its_branches_with_it():
    buses = [*BUSES, {"id": 3, "in_service": False}]
    network = Network(**SOUND | {"buses": buses, "branches": [LINE, LINE | {"to_bus": 3}]})
    study = Study(case=network, weight=0)
    assert [bus.bus for bus in flow(study).buses] == [1, 2]
    assert "bus 3" in study.network.notes[0]
