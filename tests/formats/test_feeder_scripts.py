import numpy as np
import pytest
from pypower.api import case9

from edgdash import InputError
from edgdash.formats.network_file import read_network
from tests.formats.test_matpower import mat, pypower_loss_mw, variables
from tests.support.feeder6 import LOSS_KW, loss_kw, rows

LINES = f"linedata = [\n{rows('{n} {f} {t} {r} {x}')}];\n"
LOADS = f"busdata = [1 0 0\n{rows('{t} {p} {q}')}];\n"
BASES = "MVAb = 100; KVb = 11; Zb = KVb^2 / MVAb;\n"
PROGRAM = """
[n, ~] = size(busdata); V = ones(n, 1);
for k = 1:5, R(k, 1) = linedata(k, 4) / Zb; end
S = complex(busdata(:, 2), busdata(:, 3));
while true
  I = conj(S ./ V);
end
"""


def read(text, **options):
    return read_network(text.encode(), "feeder.m", **options)


@pytest.mark.parametrize(
    "text",
    [
        BASES + LINES + LOADS,
        BASES + LINES + LOADS + PROGRAM,
        f"global linedata_33bus\n{BASES}{LINES}{LOADS}ldata = linedata(:, 2:5);"
        .replace("linedata ", "linedata_33bus ").replace("linedata(", "linedata_33bus("),
        f"% An 11 kV feeder\r{LINES}{LOADS}".replace("\n", "\r"),
        f"Vbase = 11e3;\nLD = [{rows('{f} {t} {r} {x} {p} {q}', ';')}];",
        f"function [Line_Data, loaddata] = feeder\nbasekV = 11;\n{LINES}{LOADS}end"
        .replace("linedata", "Line_Data").replace("busdata", "loaddata"),
        f"{BASES}{LINES}% bus Q(MVAr) P(MW)\nbusdata = [{rows('{t} {mvar} {mw}')}];",
        f"basemva = 10;\n% R and X in p.u.\nlinedata = [{rows('{f} {t} {r_pu} {x_pu}')}];\n{LOADS}",
        f"{BASES}{LINES}{LOADS}linedata(:, 4:5) = linedata(:, 4:5) / Zb;\n"
        "busdata(:, 2:3) = busdata(:, 2:3) / (1000 * MVAb);",
    ],
)  # fmt: skip
def test_scripts_in_their_usual_layouts(text):
    assert loss_kw(read(text)) == LOSS_KW


def test_matrices_in_a_mat_file():
    assert loss_kw(read_network(mat(variables(BASES + LINES + LOADS)), "feeder.mat")) == LOSS_KW


def test_assumed_units_and_a_program_passed_over_are_noted():
    notes = read(BASES + LINES + LOADS + PROGRAM).notes
    assert "usual ones are assumed" in notes[0]
    assert "from line 18 on, is passed over" in " ".join(notes)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("width", [10, 11])
def test_textbook_transmission_layouts_match_pypower(width):
    case = case9()
    case["branch"][0, 8], case["gen"][:, 5] = 0.98, (1.04, 1.025, 1.02)
    number, kind, p, q = case["bus"][:, :4].T
    vm, p_gen, zero = np.r_[case["gen"][:, 5], np.ones(6)], np.r_[0, 163, 85, [0] * 6], 0 * p
    if width == 11:
        buses = [number, np.choose(kind.astype(int), [0, 0, 2, 1]), vm, zero, p, q, p_gen]
    else:
        buses = [number, 4 - kind, vm, zero, p_gen, zero, p, q]
    lines = case["branch"][:, [0, 1, 2, 3, 4, 8]] * [1, 1, 1, 1, 0.5, 1]
    text = "basemva = 100;\n"
    for name, matrix in (
        ("busdata", np.c_[*buses, *[zero] * (width - len(buses))]),
        ("linedata", lines),
    ):
        text += f"{name} = [{';'.join(' '.join(map(str, row)) for row in matrix)}];\n"
    network = read(text + "lfybus\nlfnewton\n")
    assert loss_kw(network) == pytest.approx(1e3 * pypower_loss_mw(case))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{BASES}{LINES}busdata = [{rows('{t} {mw} {mvar}')}];", "does not state its units"),
        (f"{BASES}{LINES}{LOADS}busdata(:, 2) = 1.5 * busdata(:, 2);", "no unit is stated"),
        (f"{BASES}{LINES}{LOADS}{PROGRAM}busdata(3, 2) = 0;", "line 18: cannot interpret"),
        (f"{BASES}{LINES}busdata = load('loads.txt');", "line 8: 'load'"),
        (f"{BASES}{LINES}{LOADS}".replace("linedata", "linedata2") + LINES, "keep only one"),
        (f"{BASES}{LINES}", "there are no loads"),
    ],
)
def test_unclear_scripts_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
