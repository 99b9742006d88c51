import pytest

from edgdash.formats.feeder.headings import read_heading


@pytest.mark.parametrize(
    ("heading", "expected"),
    [
        *((text, ("from", "")) for text in ("Sending end node", "FromBus", "Bus i", "F_BUS")),
        *((text, ("to", "")) for text in ("Receiving Bus No.", "End bus", "toNode", "j")),
        *((text, ("r", "ohm")) for text in ("Resistance R (Ohms)", "Rohm", "R[Ω]", "R in ohm")),
        *((text, ("p", "kW")) for text in ("PL(kW)", "Real power load (KW)", "kW", "P/kW", "PkW")),
        *((text, ("ampacity", "A")) for text in ("Imax (A)", "Current rating (Amps)")),
        ("Reactive Power Demand (MVAR)", ("q", "MVAr")),
        ("X (Ω/mile)", ("x", "ohm/mi")),
        ("R (mΩ)", ("r", "milliohm")),
        ("B/2 (p.u.)", ("half_b", "pu")),
        ("Pg (MW)", ("p_gen", "MW")),
        ("max_i_ka", ("ampacity", "kA")),
        # What may scale a figure or mean something else is never passed over.
        *((text, ("", "")) for text in ("R (10^-3 p.u.)", "P (hp)", "P loss (kW)", "R0 (ohm)")),
        *((text, ("", "")) for text in ("Pa (kW)", "Load at sending end (kW)", "P (kW/phase)")),
    ],
)
def test_headings(heading, expected):
    assert read_heading(heading) == expected
