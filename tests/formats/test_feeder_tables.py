import json
import random
import re

import pandapower as pp
import pytest

from edgdash import InputError, Study, load_network, solve
from edgdash.formats.cases import write_case
from edgdash.formats.feeder.template import TEMPLATE_CSV
from edgdash.formats.network_file import read_network
from tests.formats.test_damaged_files import damaged
from tests.support.feeder6 import FIELD_CASES, LOSS_KW, loss_kw, rows, workbook

HEAD = "From,To,R (ohm),X (ohm),P (kW),Q (kVAr)"
BODY = rows("{f},{t},{r},{x},{p},{q}")
PLAIN = f"{HEAD}\n{BODY}"
LINES = "From,To,R (ohm),X (ohm)\n" + rows("{f},{t},{r},{x}")
LOADS = "Bus,P (kW),Q (kVAr)\n" + rows("{t},{p},{q}")
NUMBERED = rows("{n},{f},{t},{r},{x},{p},{q}")


def read(text, **options):
    return read_network(text.encode(), "feeder.csv", **options)


def beside(left, right, gap):
    left, right = left.split("\n"), right.split("\n")
    left += ["," * left[-1].count(",")] * (len(right) - len(left))
    right += [""] * (len(left) - len(right))
    return "\n".join(f"{a}{gap}{b}" for a, b in zip(left, right, strict=True))


@pytest.mark.parametrize("name", ["plain_table.csv", "plain_tables.xlsx", "plain_script.m"])
def test_field_cases_need_only_their_voltage(name, cli):
    status, out, err = cli("flow", FIELD_CASES / name, "--base-kv", 11, "--json")
    assert (status, json.loads(out)["loss_mw"] * 1e3) == (0, LOSS_KW)
    assert "as resistance in ohm" in err
    assert "as active load in kW" in err
    status, _, err = cli("flow", FIELD_CASES / name)
    assert (status, "--base-kv" in err, len(err.splitlines())) == (2, True, 1)
    assert load_network(FIELD_CASES / name, base_kv=11).units[0].holds_voltage


SAME_FEEDER = {
    "semicolons and decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "tabs": PLAIN.replace(",", "\t"),
    "quoted decimal commas": f"{HEAD}\n" + re.sub(r"(\d)\.(\d+)", r'"\1,\2"', BODY),
    "pasted from a PDF": "Table 1 Data of the 6 bus system\n"
    + "Branch No. From bus To bus R (Ω) X (Ω) P (kW) Q (kVAr)\n"
    + NUMBERED.replace(",", " "),
    "markdown": f"|{HEAD}|\n|--|--|\n".replace(",", "|") + rows("|{f}|{t}|{r}|{x}|{p}|{q}|"),
    "latex": "From & To & R ($\\Omega$) & X ($\\Omega$) & P (kW) & Q (kVAr) \\\\ \\hline\n"
    + rows("{f} & {t} & {r} & {x} & {p} & {q} \\\\"),
    "units in a row below": f"From,To,R,X,P,Q\n,,ohm,ohm,kW,kVAr\n{BODY}",
    "two rows of headings": "Branch,Sending,Receiving,Resistance,Reactance,Load at receiving end,\n"
    f"No.,bus,bus,(Ω),(Ω),P (kW),Q (kVAr)\n{NUMBERED}",
    "merged headings": f"Bus,,Impedance (ohm),,Load (kW),\nFrom,To,R,X,P,Q\n{BODY}",
    "units in the title": f"Impedances in ohms and loads in kW\nFrom,To,R,X,P,Q\n{BODY}",
    "units in the cells": "From,To,R,X,P,Q\n" + rows("{f},{t},{r} Ω,{x} Ω,{p} kW,{q} kvar"),
    "per unit": "Base MVA,10\nfbus,tbus,r (p.u.),x (p.u.),Pd (MW),Qd (MVAr)\n"
    + rows("{f},{t},{r_pu},{x_pu},{mw},{mvar}"),
    "per length": "from_bus,to_bus,r_ohm_per_km,x_ohm_per_km,Length (m),p_kw,q_kvar\n"
    + rows("{f},{t},{r2},{x2},500,{p},{q}"),
    "a length that is not needed": f"{HEAD},Length (km)\n" + rows("{f},{t},{r},{x},{p},{q},3"),
    "kVA and power factor": "From,To,R (ohm),X (ohm),Load (kVA),cos φ\n"
    + rows("{f},{t},{r},{x},{kva},{pf}"),
    "kW and power factor": "From,To,R (ohm),X (ohm),Load (kW),PF\n"
    + rows("{f},{t},{r},{x},{p},{pf} lag"),
    "both ends in one cell": "Line,Z (ohm),P (kW),Q (kVAr)\n" + rows("{f}-{t},{r}+j{x},{p},{q}"),
    "stacked": f"Line data\n{LINES}\n\nLoad data\n{LOADS}",
    "stacked without a gap": f"{LOADS}\n{LINES}",
    "side by side": beside(LINES, f"{LOADS}\n1,0,0\nTotal,2600,1300", ",,"),
    "side by side and lower": beside(LINES, f"Loads\n\n{LOADS}", ",,"),
    "touching": beside(f"{LOADS}\n1,-,-", LINES, ","),
    "folded in two": beside(*(f"{HEAD}\n{half}" for half in BODY.split("\n4,5")), ",").replace(
        ",,0.968", ",4,5,0.968"
    ),
    "totals": f"{PLAIN}\nTotal,,,,2600,1300\nSource: the utility's records",
    "totals without a word": f"{PLAIN}\n,,,,2600,1300",
    "a repeated header": PLAIN.replace("\n3,4", f"\n{HEAD}\n3,4"),
    "a row for the source": f"{HEAD}\n-,1,-,-,0,0\n{BODY}",
    "ties by status": f"{HEAD},Status\n" + rows("{f},{t},{r},{x},{p},{q},1") + "\n5,6,2,2,,,0",
    "ties by remark": f"{HEAD},Remarks\n{BODY}\n5,6,2,2,-,-,tie line",
    "ties under a heading": f"{PLAIN}\nTie lines\n5,6,2,2",
    "ties in a table": f"{PLAIN}\n\nTable 2. Tie switches\nFrom,To,R (ohm),X (ohm)\n5,6,2,2",
    "ties with a star": f"No,{HEAD}\n{NUMBERED}\n6*,5,6,2,2,,\n* Tie line",
    "a title that mentions ties": f"Line data with tie lines\n{PLAIN}",
    "a line typed backwards": f"{LINES}\n\n{LOADS}".replace("4,5,0.9", "5,4,0.9"),
    "comments and numbered rows": f"# a note\n#,{HEAD}\n" + rows("#{n},{f},{t},{r},{x},{p},{q}"),
    "classes of customers": f"{LINES}\nBus,Type,P (kW),Q\n" + rows("{t},{n},{p},{q}"),
    "named buses": f"{HEAD}\n" + rows("N{f},N{t},{r},{x},{p},{q}"),
    "thousands": PLAIN.replace("(kW)", "(W)").replace("400,200", '"400,000",200')
    .replace("600,300", "600 000,300").replace("300,150", "3e5,150")
    .replace("800,400", "800000,400").replace("500,250", "500000,250"),
}  # fmt: skip


@pytest.mark.parametrize("form", SAME_FEEDER)
def test_every_form_of_the_table_gives_the_same_loss(form):
    network = read(SAME_FEEDER[form], base_kv=11)
    assert loss_kw(network) == LOSS_KW
    assert read_network(write_case(network).encode(), "again.json") == network


@pytest.mark.parametrize(
    "text",
    [
        f"Table 3: data of the 11 kV 6-bus feeder\n{PLAIN}",
        f"Base voltage = 11000 V\n{PLAIN}",
        f"Base kV,11\n\n{PLAIN}",
        f"Base kV,Base MVA\n11,100\n\n{PLAIN}",
        f"Feeder of the 33/11 kV substation\nNominal voltage,11,kV\n{PLAIN}",
        f"{PLAIN}\n\nVbase: 11.0 kV",
        PLAIN.replace("200\n", "200,,Vbase (kV),11\n"),
        f"{HEAD},Base kV\n" + rows("{f},{t},{r},{x},{p},{q},11"),
        TEMPLATE_CSV,
    ],
)
def test_the_base_voltage_may_be_stated_in_the_file(text):
    assert loss_kw(read(text)) == LOSS_KW
    assert {bus.base_kv for bus in read(text, base_kv=20).buses} == {20}


def test_workbooks_may_spread_over_sheets():
    data = workbook(Info="Base kV,11", line=LINES, bus=LOADS, Ties="From,To,R (ohm),X\n5,6,1,1")
    assert loss_kw(read_network(data, "feeder.xlsx")) == LOSS_KW
    with pytest.raises(InputError, match="Peak row 2 and Light row 2 both give a load at bus 2"):
        read_network(workbook(Lines=LINES, Peak=LOADS, Light=LOADS), "feeder.xlsx", base_kv=11)


@pytest.mark.parametrize(
    ("text", "cause", "options"),
    [
        (f"From,To,R,X,P (kW),Q\n{BODY}", "'R' and 'X'.*--impedance", {"impedance_unit": "ohm"}),
        (f"From,To,R (ohm),X,P,Q\n{BODY}", "'P' and 'Q'.*--power-unit", {"power_unit": "kW"}),
        (BODY, "no unit is stated", {"power_unit": "kW", "impedance_unit": "ohm"}),
        (PLAIN.replace("R (ohm)", "Wid"), "no resistance.*'Wid'", {"columns": {"wid": "r:ohm"}}),
        (
            f"de,an,a,b,c,d\n{BODY}",
            "no table of lines",
            {"columns": {"A1": "from", "an": "to", "a": "r:ohm", "b": "x", "c": "p:kW", "d": "q"}},
        ),
        (
            f"{HEAD},P (MW)\n" + rows("{f},{t},{r},{x},{p},{q},9"),
            "both give the active load.*G1=skip",
            {"columns": {"G1": "skip"}},
        ),
        (
            "From,To,R (ohm),X (ohm),P (kW)\n" + rows("{f},{t},{r},{x},{p}"),
            "--load-power-factor",
            {"load_power_factor": 2 / 5**0.5},
        ),
        (
            "From,To,R (pu),X (pu),P (kW),Q\n" + rows("{f},{t},{r_pu},{x_pu},{p},{q}"),
            "--base-mva",
            {"base_mva": 10},
        ),
        (f"{LINES}\n{LOADS}\n1,5,5".replace("4,5,0.9", "5,4,0.9"), "1 or 5", {"source_buses": [1]}),
    ],
)  # fmt: skip
def test_what_is_ambiguous_is_named_and_an_option_settles_it(text, cause, options):
    with pytest.raises(InputError, match=cause):
        read(text, base_kv=11)
    assert loss_kw(read(text, base_kv=11, **options)) == LOSS_KW


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"33/11 kV feeder\n{PLAIN}", "may be 33 or 11 kV"),
        (f"11 kV\n{PLAIN}".replace("0.847,0.605", "abc,0.605"), "row 4, 'R .ohm.': 'abc' is not"),
        (f"11 kV\n{PLAIN}".replace("0.847,0.605", ",0.605"), "row 4: the resistance is empty"),
        (f"11 kV\n{PLAIN}".replace(".", ","), "has no heading"),
        (f"11 kV\n{PLAIN}".replace("(ohm)", "(ohm/km)"), "has no length"),
        (f"11 kV\n{PLAIN}".replace("4,5,", "44,5,"), "2 separate parts"),
        (f"11 kV\n{PLAIN}".replace("4,5,", ",5,"), "row 6 lacks a bus"),
        (f"11 kV\n{PLAIN}\n5,6,1,1,70,30", "both give a load at bus 6"),
        (f"11 kV\n{PLAIN}\n5,6*,1,1,,", "a star that nothing explains"),
        (f"11 kV\n{PLAIN}".replace("400,200", "0.4 MW,200"), "not in the column's kW"),
        (f"11 kV\n{LINES}\n{LOADS}\n9,1,1", "no line reaches bus 9"),
        (f"11 kV\n{LINES}", "there are no loads"),
        (LOADS, "no table of lines"),
    ],
)
def test_faults_are_named_with_their_place(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


def test_notes_say_what_was_assumed_or_left_out():
    text = f"{HEAD},Customers\n" + rows("{f},{t},{r},{x},{p},{q},12") + "\n5,6,2,2"
    notes = " ".join(read(text, base_kv=11).notes)
    for words in ("Not read: 'Customers'", "1 loop, closed by line 5-6", "fed at bus 1", "0.9 to"):
        assert words in notes
    assert "more than the lines can carry" in read(PLAIN, base_kv=0.4).notes[0]


def test_separate_feeders_need_their_sources_named():
    text = f"{HEAD}\n1,2,0.484,0.363,400,200\n2,3,0.847,0.605,600,300\n"
    text += "6,5,1.21,0.847,800,400\n5,4,0.968,0.605,300,150"
    with pytest.raises(InputError, match="2 separate parts") as caught:
        read(text, base_kv=11)
    [proposal] = caught.value.understanding.proposals
    network = read(text, base_kv=11, **proposal.options.given())
    assert network.slack_buses == (1, 6)
    assert loss_kw(network) == pytest.approx(24.868, abs=1e-3)  # as two_substations.m


def test_a_study_leaves_the_source_at_its_voltage():
    plan = solve(Study(case=read(TEMPLATE_CSV), weight=0, dgs=[{"cap_mw": 1}]))
    assert (plan.units[0].vm_pu, plan.dgs[0].bus) == (pytest.approx(1), 5)


def test_an_ampacity_is_a_rating_by_current():
    rated, *_, tie = read(TEMPLATE_CSV).branches
    assert (rated.rating_mva, rated.by_current) == (pytest.approx(3**0.5 * 11 * 0.3), True)
    assert (tie.rating_mva, tie.in_service) == (0, False)


@pytest.mark.parametrize("seed", range(3))
def test_random_cable_feeders_match_pandapower(seed):
    rng, net = random.Random(seed), pp.create_empty_network()
    pp.create_buses(net, 15, 20)
    pp.create_ext_grid(net, 0, vm_pu=1.03)
    lines, loads = [], []
    for bus in range(1, 15):
        start, km, r, x, micro_s = rng.randrange(bus), *(rng.uniform(0.1, n) for n in (3, 1, 1, 90))
        kw, kvar, capacitor, plant = (rng.uniform(0, top) for top in (400, 200, 50, 100))
        pp.create_line_from_parameters(net, start, bus, km, r, x, micro_s * 10 / 3.14159265, 1)
        pp.create_load(net, bus, kw / 1e3, kvar / 1e3)
        pp.create_shunt(net, bus, -capacitor / 1e3)
        pp.create_sgen(net, bus, plant / 1e3)
        lines.append(f"{start};{bus};{km};{r};{x};{micro_s}")
        loads.append(f"{bus};{kw};{kvar};{capacitor};{plant}")
    rng.shuffle(lines)
    head = "20 kV cables", "Source voltage;1.03", "From;To;L (km);R (Ω/km);X (Ω/km);B (µS/km)"
    text = "\n".join([*head, *lines, "Node;P (kW);Q (kvar);Qc (kvar);Generation (kW)", *loads])
    pp.runpp(net, numba=False)
    assert loss_kw(read(text.replace(".", ","))) == pytest.approx(1e3 * net.res_line.pl_mw.sum())


def test_options_are_never_ignored(cli, tmp_path):
    (path := tmp_path / "feeder.csv").write_text(f"a,b,R,X,P,Q\n{BODY}")
    units = "--base-kv", 11, "--power-unit", "kw", "--impedance-unit", "ohm", "--source-bus", 1
    status, out, _ = cli("flow", path, *units, "--column", "a=from", "--column", "B1=to", "--json")
    assert (status, json.loads(out)["loss_mw"] * 1e3) == (0, LOSS_KW)
    for words, cause in (
        (("ieee30", "--base-kv", 11), "no use for --base-kv"),
        ((FIELD_CASES / "feeder6.m", "--column", "a=from"), "no use for --column"),
        ((path, "--column", "zz=from"), "has no column 'zz'"),
        ((path, "--column", "R=r:kW"), "does not fit"),
        ((path, "--base-kv", 0), "at least 0.01"),
    ):
        status, _, err = cli("flow", *words)
        assert (status, cause in err) == (2, True)
    assert cli("template")[:2] == (0, TEMPLATE_CSV)


@pytest.mark.parametrize("form", ["side by side", "ties with a star", "pasted from a PDF"])
def test_damaged_tables_give_a_network_or_a_message(form):
    rng, refused = random.Random(form), 0
    for _ in range(150):
        try:
            data = damaged(damaged(SAME_FEEDER[form].encode(), rng), rng)
            assert read_network(data, "feeder.csv", base_kv=11).buses
        except InputError:
            refused += 1
    assert 30 < refused < 150


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1," * 300_000, "far more than"),
        ("1,2,3\n" * 60_000, "50,000 rows"),
        ("1," * 200 + "1", "more than 100 cells"),
        ("some,words\n" * 600, "rows without a figure"),
        (f"{PLAIN}\n" * 60, "300 columns"),
    ],
    ids=lambda text: text[:15],
)
def test_oversized_tables_are_refused(text, cause):
    with pytest.raises(InputError, match=cause):
        read(text, base_kv=11)
