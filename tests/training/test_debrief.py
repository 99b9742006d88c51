"""The debrief's figures, against PYPOWER and pandapower on the trainee's own settings."""

import re
from functools import cache

import numpy as np
import pandapower as pp
import pytest
from pypower.api import ppoption, runpf

from edgdash import Study, load_network
from edgdash.formats.matpower.matlab_script import read_script
from edgdash.report import debrief_wording as wording
from edgdash.training.debrief import debrief
from tests.support.classroom import OPF30, TWO_SUBSTATIONS, all_free, bundled, two_sources

TAP = {"branch": "6-9", "ratio_min": 0.9, "ratio_max": 1.1, "step": 0.025}
SHUNT = {"bus": 24, "q_min_mvar": 0, "q_max_mvar": 10, "step_mvar": 2.5}


@cache
def thirty(weight):
    options = {"rules": "classic", "scaling": "raw", "taps": [TAP], "shunts": [SHUNT]}
    dgs = [{"cap_mw": 10, "price": 2}]
    return all_free(Study(case=load_network(OPF30), weight=weight, dgs=dgs, **options))


def in_pypower(values):
    """Cost and loss of the file as it is, with nothing changed but these settings."""
    case = read_script(OPF30.read_text(), OPF30.name, lambda *_: None)["mpc"]
    bus, gen, branch = (case[name].copy() for name in ("bus", "gen", "branch"))
    gen[1:, 1] = [values[f"outputs-{unit}"] for unit in range(2, 7)]
    bus[bus[:, 0] == values["dg-buses-1"], 2] -= values["dg-sizes-1"]
    bus[bus[:, 0] == 24, 5] = values["shunts-24"]
    branch[(branch[:, :2] == [6, 9]).all(1), 8] = values["taps-1"]
    gen = np.c_[gen, np.zeros((len(gen), 21 - gen.shape[1]))]
    given = {"version": "2", "baseMVA": 100.0, "bus": bus, "gen": gen, "branch": branch}
    solved, converged = runpf(given, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    curves = zip(case["gencost"], solved["gen"][:, 1], strict=True)
    cost = sum(np.polyval(row[4:7], p_mw) for row, p_mw in curves) + 2 * values["dg-sizes-1"]
    return np.array([cost, solved["branch"][:, [13, 15]].sum()])


def told(sentence):
    """The $/h and the MW of loss that a sentence says are saved."""
    money = re.search(r"(saves|costs) ([\d,.]+) \$/h", sentence)
    loss = re.search(r"(adds )?([\d.]+) (k|M)W of loss", sentence)
    saved = float(money[2].replace(",", "")) * (1 if money[1] == "saves" else -1) if money else 0
    lost = float(loss[2]) * (-1 if loss[1] else 1) / (1000 if loss[3] == "k" else 1) if loss else 0
    return saved, lost


@pytest.mark.parametrize("weight", [1, 0.02, 0])
@pytest.mark.parametrize("seed", range(3))
def test_the_costliest_move_and_its_figures_match_pypower(weight, seed):
    practice, rng = thirty(weight), np.random.default_rng(seed)
    best = {c.key: practice.best(c) for c in practice.controls}  # which the nearest step stands for
    values = {c.key: c.nearest(rng.uniform(c.low, c.high)) for c in practice.controls}
    values["outputs-2"] = 60  # keeps the slack unit within its limits
    exact = values | {
        key: best[key] for key, at in practice.best_values.items() if values[key] == at
    }
    moves = {c.label: [c.key] for c in practice.controls if not c.kind.startswith("dg")}
    moves["DG 1"] = ["dg-buses-1", "dg-sizes-1"]
    given = in_pypower(exact)
    saved = {
        label: given - in_pypower(exact | {key: best[key] for key in keys})
        for label, keys in moves.items()
    }
    gains = {label: both @ [weight, 1 - weight] for label, both in saved.items()}
    helpful = sorted((label for label in gains if gains[label] > 1e-6), key=lambda k: -gains[k])

    found = debrief(practice, values, most=20)
    assert found.point.feasible
    assert [move.label for move in found.corrections] == helpful
    cost, loss_mw = told(wording.reasons(practice, found)[0])
    assert cost == pytest.approx(saved[helpful[0]][0], abs=0.007)
    assert loss_mw == pytest.approx(saved[helpful[0]][1], abs=0.0007)
    against_optimum = given - [practice.optimum.cost, practice.optimum.loss_mw]
    assert told(wording.verdict(practice, found)) == pytest.approx(against_optimum, abs=0.007)


def test_the_reason_gives_the_prices_at_which_energy_changes_hands():
    practice = thirty(1)
    best = {control.key: practice.best(control) for control in practice.controls}
    found = debrief(practice, best | {"outputs-3": 40})
    assert "Unit 3 at bus 5, set to 40 MW where" in wording.costliest(practice, found)
    reason = wording.reasons(practice, found)[1]
    more_mw, own_price, less_mw, slack_price = map(float, re.findall(r"\d+\.\d+", reason))
    cost, loss_mw = in_pypower(best | {"outputs-3": 40}) - in_pypower(best)
    assert more_mw == pytest.approx(40 - best["outputs-3"], abs=0.01)
    assert more_mw - less_mw == pytest.approx(loss_mw, abs=0.02)
    assert own_price == pytest.approx(1 + 0.0625 * (40 + best["outputs-3"]), abs=0.01)
    assert more_mw * own_price - less_mw * slack_price == pytest.approx(cost, abs=0.25)
    assert "dearer energy takes the place of cheaper" in reason


def test_a_move_that_saves_money_but_wastes_power_is_told_as_both():
    practice = thirty(0.02)
    found = debrief(practice, practice.best_values | {"outputs-3": 25})
    reasons = wording.reasons(practice, found)
    cost, loss_mw = told(reasons[0])
    assert cost < 0 < loss_mw
    assert "valued at 49.00 $/MWh" in reasons[-1]


def test_a_tap_is_blamed_with_the_voltage_that_it_leaves():
    practice = thirty(0)
    found = debrief(practice, practice.best_values | {"taps-1": 0.9})
    assert found.costliest.label == "Tap of transformer 6-9"
    voltage = next(bus.vm_pu for bus in found.point.buses if bus.bus == 9)
    assert f"leaves bus 9 at {voltage:.3f} p.u." in " ".join(wording.reasons(practice, found))


def test_a_broken_limit_is_blamed_on_the_move_that_breaks_it():
    practice = bundled("prohibited-zone")
    found = debrief(practice, practice.start_values | {"outputs-3": 50})  # which costs far more
    assert "break the limits: Unit 2 at bus 2, set to 40 MW" in wording.costliest(practice, found)
    assert "clears that, and leaves no limit broken" in wording.reasons(practice, found)[0]


def test_full_marks_blame_nothing():
    practice = bundled("merit-order")
    found = debrief(practice, practice.best_values)
    assert (found.corrections, wording.reasons(practice, found)) == ((), [])
    assert "full marks" in wording.costliest(practice, found)


def test_equal_dgs_may_trade_places():
    practice = two_sources()
    best = practice.best_values
    swapped = best | {"dg-buses-1": best["dg-buses-2"], "dg-buses-2": best["dg-buses-1"]}
    [move] = debrief(practice, swapped | {"dg-sizes-2": 0.1}, most=5).corrections
    assert [each.control.key for each in move.differences] == ["dg-sizes-2"]


def test_dgs_that_stand_on_each_others_bus_move_together():
    study = Study(weight=0, rules="classic", dgs=[{"cap_mw": 5}, {"cap_mw": 60}])
    practice = all_free(study)
    best = practice.best_values
    swapped = best | {"dg-buses-1": best["dg-buses-2"], "dg-buses-2": best["dg-buses-1"]}
    [move] = debrief(practice, swapped, most=5).corrections
    assert move.label == "DG 1 and DG 2"
    assert move.point.loss_mw == pytest.approx(practice.optimum.loss_mw)


def test_two_sources_match_pandapower_on_the_users_own_file():
    practice = two_sources()
    shunt = next(c for c in practice.controls if c.kind == "shunts")
    assert {c.kind for c in practice.controls} == {"shunts", "dg-buses", "dg-sizes"}

    def solved(values):
        net = pp.from_json(str(TWO_SUBSTATIONS))
        for dg in (1, 2):
            pp.create_sgen(net, int(values[f"dg-buses-{dg}"]), values[f"dg-sizes-{dg}"])
        pp.create_shunt(net, shunt.number, -values[shunt.key])
        pp.runpp(net, numba=False)
        assert len(net.ext_grid) == 2
        cost = 80 * net.res_ext_grid.p_mw.sum() + 30 * net.res_sgen.p_mw.sum()
        return np.array([cost, net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()])

    values = practice.start_values
    found = debrief(practice, values)
    right = values | {each.control.key: each.best for each in found.costliest.differences}
    first, why, *_ = wording.reasons(practice, found)
    cost, loss_mw = solved(values) - solved(right)
    assert told(first) == (pytest.approx(cost, abs=0.007), pytest.approx(loss_mw, abs=1e-5))
    assert "more from the sources, at 80.00 $/MWh" in why
