"""The guards against files that would take long to read. benchmarks/hard_files.py times them."""

import tracemalloc
import zipfile

import pytest

from benchmarks.hard import documents, pandapower_json, tables, workbooks
from benchmarks.hard.making import WIDE, listing
from benchmarks.hard.workbooks import row, workbook
from edgdash import InputError, Network, Study
from edgdash.formats import json_size
from edgdash.formats.cases import bundled_case
from edgdash.formats.network_file import read_network
from edgdash.formats.pandapower import controllers, files, frames
from edgdash.formats.profiles import time_columns
from edgdash.formats.profiles.reader import read_profile
from edgdash.formats.tables.unit_table import read_unit_table
from edgdash.report.export import run_file
from edgdash.training.exercises import read_exercise

HEADER = row("bus", "p_max", "load")


def units(data, filename):
    return read_unit_table(data, filename, bundled_case("ieee30"))


def refusal(read, data, filename="file"):
    with pytest.raises(InputError) as caught:
        read(data, filename)
    return str(caught.value)


@pytest.mark.parametrize(
    "piece",
    ["{},", "[],", "0,", '"a",', '"a":0,', "\\u002c", "\\u005cu007b", "\x01", "a" * 9 + WIDE],
)
def test_json_is_judged_by_what_its_values_would_take(piece, monkeypatch):
    monkeypatch.setattr(json_size, "MAX_PARSED_BYTES", 200_000)
    assert json_size.is_too_large(piece * (22_000 // len(piece)))
    assert not json_size.is_too_large(piece * 100)


def test_json_of_long_figures_may_be_as_large_as_any_file(monkeypatch):
    monkeypatch.setattr(json_size, "MAX_PARSED_BYTES", json_size.MAX_PARSED_BYTES // 1000)
    rows = "[" + "0.0123456," * 12 + "0.0,true,null],"
    assert not json_size.is_too_large(rows * (20 * 2**20 // 1000 // len(rows)))


@pytest.mark.parametrize("read", [read_network, units, read_profile])
def test_a_workbook_is_never_unpacked_beyond_the_size_that_it_states(read):
    data = workbooks.understated(workbook({"bus": HEADER + " " * 10**7}))
    tracemalloc.start()
    try:
        assert "damaged" in refusal(read, data)
        assert tracemalloc.get_traced_memory()[1] < 5 * 10**6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("read", [read_network, units, read_profile])
def test_archives_that_no_spreadsheet_writes(read):
    assert "damaged" in refusal(read, workbook({"bus": HEADER}, method=zipfile.ZIP_BZIP2))
    assert "5,000 parts" in refusal(read, workbook({"bus": HEADER}) + b"PK\1\2" * 5000)


@pytest.mark.parametrize(
    ("rows", "parts", "words"),
    [
        (row("&a;"), {"doctype": '<!DOCTYPE a [<!ENTITY a "b">]>'}, "damaged"),
        ("<a>" * 60 + "</a>" * 60, {}, "holds more than"),
        ("<c/>" * 1_500_001, {}, "holds more than"),
        (f'<row a="{" " * 10**6}"/>', {}, "holds more than"),
        (
            '<row><c t="s"><v>0</v></c></row>' * 30,
            {"texts": f"<si><t>{'a' * 900_000}</t></si>"},
            "20 MB",
        ),
        (listing('<row><c r="CV1"><v>1</v></c></row>', 10_001, ""), {}, "1,000,000 cells"),
    ],
    ids=["entities", "nesting", "tags", "long tag", "shared text", "far cells"],
)
def test_sheets_that_no_spreadsheet_writes(rows, parts, words):
    assert words in refusal(units, workbook({"bus": HEADER + rows}, **parts))


def test_pandapower_elements_are_counted_before_they_are_built():
    faulty = [{"hv_bus": 1}] * 6667  # building one would find its faults
    assert "20,003 branches" in refusal(read_network, pandapower_json.net(trafo3w=faulty))
    assert "10,001 units" in refusal(read_network, pandapower_json.net(gen=[{"bus": 1}] * 10_000))


def test_pandapower_cells_are_counted_in_each_table_and_in_all(monkeypatch):
    for module in (files, frames):
        monkeypatch.setattr(module, "MAX_CELLS", 100)
    loads, gens = [pandapower_json.LOAD] * 30, [pandapower_json.GEN] * 12
    assert read_network(pandapower_json.net(load=loads, unread=gens * 9), "net.json").units
    assert "100 cells" in refusal(read_network, pandapower_json.net(load=loads * 2))
    assert "100 cells" in refusal(read_network, pandapower_json.net(load=loads, gen=gens))


def test_one_controller_cannot_name_taps_without_end(monkeypatch):
    monkeypatch.setattr(controllers, "MAX_TAPS", 5)
    band = {"vm_lower_pu": 0.9, "vm_upper_pu": 1.1, "element_index": [1] * 6}
    saved = pandapower_json.saved("DiscreteTapControl", **band)
    data = pandapower_json.net(trafo=[pandapower_json.TRAFO], controller=[saved])
    assert "more than 5 taps" in refusal(read_network, data)


def test_text_tables_with_too_much_to_look_through(monkeypatch):
    assert "1,000,000 cells" in refusal(units, tables.units(("1," * 200 + "\n") * 5001))
    assert "100 columns" in refusal(units, f"bus,{listing('a@', 100)}\n1".encode())
    words = "1,2\n" + listing(listing("a", 99), 102, "\n")
    assert "10,000 cells" in refusal(read_network, words.encode(), "feeder.csv")
    monkeypatch.setattr(time_columns, "MAX_DAYS", 50)
    assert "50 different dates" in refusal(read_profile, tables.series("%F %R", 1440, count=51))


@pytest.mark.parametrize("fields", [{"notes": [0] * 30_001}, documents.unknown(201)])
def test_a_case_with_more_faults_than_can_be_listed(fields):
    assert "holds too much" in refusal(read_network, documents.case(**fields))
    with pytest.raises(InputError, match="far more values"):
        run_file.read(documents.run(case=documents.network(**fields)))


def test_cost_points_are_counted_over_all_units():
    units = [documents.UNIT | {"cost_points": [[0, 0]] * 200}] * 1251
    with pytest.raises(InputError, match="250,000 cost points"):
        Network(**documents.network(units=units))


def test_a_run_with_more_options_than_any_study():
    with pytest.raises(InputError, match="far more values"):
        run_file.read(documents.run(dgs=[documents.unknown(100)] * 700))


def test_a_study_labels_its_branches_once_however_many_it_names(monkeypatch):
    labels, calls = bundled_case("ieee57").branch_labels(), []
    monkeypatch.setattr(Network, "branch_labels", lambda _: calls.append(1) or labels)

    def calls_for(count):
        calls.clear()
        ratings = [{"branch": label, "rating_mva": 500} for label in labels[:count]]
        with pytest.raises(InputError, match="no branch 1-99"):
            Study(case="ieee57", ratings=ratings, outages=["1-99"] * count)
        return len(calls)

    assert calls_for(70) == calls_for(1)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (listing("a", 30, " . ") + "=1", "Line 1 has a key of too many parts"),
        ("\n[[" + listing('"a"', 30, ".") + "]]", "Line 2 has a key of too many parts"),
        ("a={b=1," + listing("a", 30, ".") + "=1}", "too many parts"),
        ("a=" + "9" * 5000, "not valid TOML"),
    ],
    ids=["key", "table", "inline", "number"],
)
def test_exercises_that_tomllib_cannot_bear(text, words, tmp_path):
    (path := tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        read_exercise(path)
