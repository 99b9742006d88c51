import csv
import io
import json
import re
from contextlib import suppress
from html.parser import HTMLParser

import numpy as np
import openpyxl
import pandapower as pp
import pandas as pd
import pytest
from dash import Dash, html
from hypothesis import given, settings
from hypothesis import strategies as st
from pypower.totcost import totcost

from edgdash import DG, InputError, LoadChange, Study, solve
from edgdash.formats.cases import bundled_case
from edgdash.formats.matpower.writer import write_matpower
from edgdash.report.export import run_file
from edgdash.runs import documents, jobs
from edgdash.runs.store import RunStore
from edgdash.settings import Settings
from edgdash.web.export import routes
from edgdash.web.export.importing import import_run
from edgdash.web.export.menu import export_links
from edgdash.web.export.subject import load_subject
from tests.support.exported_cases import pypower_flow, read_m

SCRIPT = "</script><script>x</script>"
FORMULAS = ["=1+1", "+1+1", "-1+1", "@SUM(1)", "\t=1+1", "\r=1+1", " =1+1", "a;=1+1"]
WHAT_IFS = {
    "ieee30": {
        "outages": ["10-22"],
        "unit_outages": [6],
        "load_changes": [LoadChange(bus=7, p_mw=4)],
        "dgs": [
            DG(cap_mw=10, power_factor=0.9, buses=[5]),  # at a generator
            DG(cap_mw=8, power_factor=0.85, price=1.5, buses=[30]),
            DG(cap_mw=5, power_factor=0.95, buses=[13]),  # at the unit that is out
        ],
    },
    "ieee57": {
        "outages": ["4-18#2", "3-15"],
        "unit_outages": [2],
        "load_scale": 0.9,
        "dgs": [
            DG(cap_mw=30, power_factor=0.9, buses=[12]),
            DG(cap_mw=10, power_factor=0.85, price=5, buses=[31]),
        ],
    },
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    return RunStore(Settings(data_dir=tmp_path_factory.mktemp("exports")))


@pytest.fixture(scope="module")
def get(runs):
    app = Dash(__name__, url_base_pathname="/grid/")
    app.layout = html.Div()
    routes.register(app, runs)
    return lambda run_id, kind: app.server.test_client().get(f"/grid/export/{run_id}/{kind}")


@pytest.fixture(scope="module")
def finished(runs):
    run_id = runs.submit(Study(weight=0.7, seed=5, dgs=[DG(cap_mw=20)], outages=["10-22"]))
    runs.annotate(run_id, name="Früh 1", notes="first\nsecond")
    jobs.execute(runs, run_id)
    return run_id


@pytest.fixture(scope="module")
def hostile(runs, plan30):
    """A run whose every text is an attack on some format."""
    case = bundled_case("ieee30")
    names = [*FORMULAS, SCRIPT, "it's\n];\x07"]
    buses = [bus.replace(name=name) for bus, name in zip(case.buses, names, strict=False)]
    title = '{"_module": "x"} ' + SCRIPT
    case = case.replace(title=title, buses=[*buses, *case.buses[len(names) :]])
    run_id = runs.submit(Study(case=case))
    runs.annotate(run_id, name="=1+1", notes=f"{SCRIPT}\rquit\n%{{\nquit\u2028quit")
    documents.save_plan(runs, run_id, plan30)
    return run_id


@pytest.mark.parametrize("rules", ["secure", "classic"])
@pytest.mark.parametrize("case", WHAT_IFS)
def test_other_programs_solve_the_exported_network_to_the_same_point(runs, get, case, rules):
    study = Study(case=case, rules=rules, weight=0.2, scaling="raw", **WHAT_IFS[case])
    plan, run_id = solve(study), runs.submit(study)
    documents.save_plan(runs, run_id, plan)
    vm_pu, dgs = [bus.vm_pu for bus in plan.buses], [(dg.p_mw, dg.q_mvar) for dg in plan.dgs]
    assert min(q_mvar for _, q_mvar in dgs) > 0.1

    net = pp.from_json(io.StringIO(get(run_id, "pandapower").text))
    assert net.res_bus.vm_pu.tolist() == pytest.approx(vm_pu, abs=1e-6)
    pp.runpp(net)
    loss_mw = net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum()
    assert loss_mw == pytest.approx(plan.loss_mw, abs=1e-5)
    assert net.res_bus.vm_pu.tolist() == pytest.approx(vm_pu, abs=1e-6)
    assert net.res_sgen[net.sgen.name.str.startswith("DG")].values == pytest.approx(np.array(dgs))
    cost = sum(
        np.polyval(
            [row.cp2_eur_per_mw2, row.cp1_eur_per_mw, row.cp0_eur],
            net[f"res_{row.et}"].p_mw[row.element],
        )
        for row in net.poly_cost.itertuples()
        if net[row.et].in_service[row.element]
    )
    assert cost == pytest.approx(plan.cost, abs=1e-3)

    written = read_m(get(run_id, "matpower").text)
    assert written["bus"][:, 7] == pytest.approx(vm_pu)
    solved, loss_mw = pypower_flow(written)
    assert loss_mw == pytest.approx(plan.loss_mw, abs=1e-5)
    assert solved["bus"][:, 7] == pytest.approx(vm_pu, abs=1e-6)
    running = solved["gen"][:, 7] > 0
    outputs = np.array([(source.p_mw, source.q_mvar) for source in plan.sources])
    assert solved["gen"][running, 1:3] == pytest.approx(outputs, abs=1e-4)
    cost = totcost(solved["gencost"], solved["gen"][:, 1])[running].sum()
    assert cost == pytest.approx(plan.cost, abs=1e-3)


def test_matpower_gets_bus_numbers_from_one_and_piecewise_costs():
    case = bundled_case("ieee30")
    units = [unit.replace(bus=unit.bus - 1) for unit in case.units]
    units[1] = units[1].replace(cost_polynomial=(), cost_points=[(0, 0), (40, 80), (80, 240)])
    from_zero = case.replace(
        slack_bus=0,
        buses=[bus.replace(id=bus.id - 1) for bus in case.buses],
        branches=[b.replace(from_bus=b.from_bus - 1, to_bus=b.to_bus - 1) for b in case.branches],
        units=units,
    )
    written, stock = (read_m(write_matpower(n, "x", [], "abcdef")) for n in (from_zero, case))
    for table in ("bus", "gen", "branch"):
        assert (written[table] == stock[table]).all()
    assert totcost(written["gencost"], np.full(6, 60.0))[1] == pytest.approx(160)


@pytest.mark.parametrize("query", ["", "?plan=7"])
def test_an_import_recomputes_the_exported_plan(get, finished, store, query):
    exported = get(finished, f"json{query}").json
    forged = exported | {"plan": exported["plan"] | {"cost": 1.0}}
    run_id = import_run(store, json.dumps(forged).encode())
    jobs.execute(store, run_id)
    index = store.get(run_id).options.get("front_index")
    again = load_subject(store, run_id, None if index is None else str(index))
    assert (again.name, again.notes) == ("Früh 1", "first\nsecond")
    assert again.study == Study(**exported["study"])
    assert again.plan.cost == pytest.approx(exported["plan"]["cost"], rel=1e-8)
    assert again.plan.loss_mw == pytest.approx(exported["plan"]["loss_mw"], rel=1e-6)
    assert [dg.bus for dg in again.plan.dgs] == [dg["bus"] for dg in exported["plan"]["dgs"]]


def run_json(**more):
    fields = {"format": "edgdash-run", "version": 1, "name": "Früh", "study": {"seed": 4}}
    return json.dumps(fields | more, ensure_ascii=False)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_any_unicode_encoding_is_read(encoding):
    assert run_file.read(run_json().encode(encoding)) == (Study(seed=4), "Früh", "", None)


BAD_FILES = {
    "is empty": b" ",
    "not JSON": run_json()[:-3].encode(),
    "not UTF-8": run_json().encode("cp1252"),
    "not an edgdash run": run_json(format="edgdash-case").encode(),
    "version must be a whole number": run_json(version=True).encode(),
    "upgrade edgdash": run_json(version=99).encode(),
    "larger than 20 MB": b" " * (run_file.MAX_BYTES + 1),
    "nested too deeply": b"[" * 100_000,
    "no study": run_json(study=[]).encode(),
    "Weight must be at most 1": run_json(study={"weight": 2}).encode(),
    "Name must be": run_json(name=["x"]).encode(),
    "at most 120 characters": run_json(name="x" * 121).encode(),
    "there is no bus 99": run_json(
        study={"case": bundled_case("ieee30").replace(slack_bus=99).model_dump()}
    ).encode(),
    "Front index must be": run_json(front_index=-1).encode(),
}


@pytest.mark.parametrize("message", BAD_FILES)
def test_a_bad_file_gets_its_reason(store, message):
    with pytest.raises(InputError, match=message):
        import_run(store, BAD_FILES[message])
    assert store.find("", limit=1) == ([], 0)


@settings(max_examples=150)
@given(st.data())
def test_a_damaged_study_is_read_or_refused_but_never_crashes(data):
    study = Study(case=bundled_case("ieee30"), **WHAT_IFS["ieee30"]).model_dump(mode="json")
    parent = study["case"] if data.draw(st.booleans()) else study
    while True:
        key = data.draw(st.sampled_from(list(parent if isinstance(parent, dict) else [0, -1])))
        if not (parent[key] and isinstance(parent[key], dict | list) and data.draw(st.booleans())):
            break
        parent = parent[key]
    parent[key] = data.draw(st.sampled_from([None, 0, -1, 999, 10**30, "x", [], {}, [[]], False]))
    with suppress(InputError):
        assert run_file.read(run_json(study=study).encode()).study.network.buses


def test_spreadsheets_hold_the_plan_as_numbers(runs, get, finished):
    subject = load_subject(runs, finished, "3")
    plan, prices = subject.plan, [each.cost for each in subject.plan.explanation.prices]
    rows = pd.read_csv(io.BytesIO(get(finished, "csv?plan=3").data))
    assert rows.value.dtype == float
    assert not rows.duplicated(["table", "element", "quantity", "unit"]).any()
    by_key = rows.set_index(["table", "element", "quantity"]).sort_index()
    assert by_key.value["Summary", "Result", "Cost"].item() == pytest.approx(plan.cost)
    assert by_key.text["Summary", "Input", "Branch outages"].item() == "'10-22"
    assert rows[rows.quantity == "Nodal price"].value.tolist() == pytest.approx(prices)
    losses = rows[(rows.table == "Branches") & (rows.quantity == "Loss")]
    assert losses.value.sum() == pytest.approx(plan.loss_mw)

    sheets = pd.read_excel(io.BytesIO(get(finished, "excel?plan=3").data), sheet_name=None)
    assert list(sheets) == list(rows.table.unique())
    assert sheets["Summary"].set_index("Item").Value["Seed"] == 5
    assert sheets["Buses"]["Nodal price, $/MWh"].tolist() == pytest.approx(prices)
    assert sheets["Buses"]["Angle, degrees"].min() < 0
    assert sheets["Front"].Remark[3] == "This plan"
    assert sheets["Front"]["Cost, $/h"][3] == pytest.approx(plan.cost)


def test_text_never_becomes_a_formula(get, hostile):
    text = get(hostile, "csv").data.decode("utf-8-sig")
    for delimiter in ",;\t":
        rows = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
        for cell in (cell for row in rows for cell in row):
            if cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r")):
                assert float(cell) < 0
    assert "Summary,Run,Name,,,'=1+1" in text

    book = openpyxl.load_workbook(io.BytesIO(get(hostile, "excel").data))
    cells = [cell for sheet in book for row in sheet for cell in row if cell.value is not None]
    assert {cell.data_type for cell in cells} == {"s", "n"}
    assert book["Summary"]["C2"].value == "=1+1"
    names = [cell.value.strip() for cell in book["Buses"]["B"][1 : len(FORMULAS) + 1]]
    assert names == [formula.strip() for formula in FORMULAS]


def test_text_never_becomes_code_in_a_network_file(get, hostile, plan30):
    text = get(hostile, "matpower").text
    allowed = r"|% .*|%\t[\w\t]+|function mpc = \w+|mpc\.\w+ = .*|[\]}];|\t'([^']|'')*';"
    for line in text.splitlines():
        assert re.fullmatch(rf"{allowed}|[-+e.\d\t]+;(\t% .*)?", line)
    assert pypower_flow(read_m(text))[1] == pytest.approx(plan30.loss_mw, abs=1e-5)
    net = pp.from_json(io.StringIO(get(hostile, "pandapower").text))
    assert SCRIPT in net.name
    assert net.bus.name[1] == "=1+1"


def test_text_never_becomes_markup_in_the_report(get, hostile, plan30):
    def parse(page):
        parser, tags, words = HTMLParser(), [], []
        parser.handle_starttag = lambda tag, _: tags.append(tag)
        parser.handle_data = words.append
        parser.feed(page)
        return tags, words

    tags, words = parse(get(hostile, "report").text)
    assert tags.count("script") == 4  # two figures' data, plotly, and the loop that draws
    assert {"=1+1", SCRIPT, f"{plan30.cost:,.2f}"} <= set(words)


@pytest.mark.parametrize("name", [SCRIPT, '../"; x=\\', "電力", "9" * 100])
def test_file_names_are_safe(runs, get, plan30, name):
    run_id = runs.submit(Study())
    runs.annotate(run_id, name=name, notes="")
    documents.save_plan(runs, run_id, plan30)
    response = get(run_id, "matpower")
    header = response.headers["Content-Disposition"]
    stem = re.fullmatch(r'attachment; filename="([a-z]\w{,62})\.m"', header, re.ASCII)[1]
    assert response.text.startswith(f"function mpc = {stem}\n")


def test_what_is_not_there_gets_a_plain_404(runs, get, finished, hostile):
    for run_id, kind, message in [
        ("nothing", "csv", "no such run"),
        (finished, "pdf", "no such export"),
        *((finished, f"csv?plan={plan}", "no such plan") for plan in ("99", "-1", "x", "")),
        (hostile, "csv?plan=0", "no trade-off"),
        (runs.submit(Study()), "report", "no plan to export"),
    ]:
        response = get(run_id, kind)
        assert (response.status_code, response.mimetype) == (404, "text/plain")
        assert message in response.text


def test_the_menu_links_to_every_kind():
    links = [item.children.href for item in export_links("ab", 0).children[1].children]
    assert links == [f"./export/ab/{kind}?plan=0" for kind in routes.KINDS]
