import datetime
import io
import zipfile
from contextlib import suppress

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgdash import InputError, Study, UnitChange
from edgdash.formats.cases import bundled_case, bundled_names
from edgdash.formats.tables.rows import MAX_BYTES
from edgdash.formats.tables.unit_table import read_unit_table, unit_table_csv

IEEE30 = bundled_case("ieee30")
CLEAN = "bus,p_max,a,zones\n1,190.5,0.004,60-70.5 90-100\n2,75,,none\n"
CHANGES = (
    UnitChange(unit=1, p_max_mw=190.5, a=0.004, zones_mw=((60, 70.5), (90, 100))),
    UnitChange(unit=2, p_max_mw=75, zones_mw=()),
)


def read(data, network=IEEE30):
    return read_unit_table(data.encode() if isinstance(data, str) else data, "units", network)


def workbook(*rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(file)
    return file.getvalue()


BOOK = workbook(
    ["Units"],
    [],
    [None, "Bus", "p_max", "a", "zones"],
    [None, 1, 190.5, "0.004", "60-70.5 90-100"],
    [None, 2, 75, None, "none"],
)
SAVED_FORMS = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-be"),
    "code page": f"Données\n{CLEAN}".replace("-", "–").encode("cp1252"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "title and gaps": "Units, by bus\r\r" + CLEAN.upper().replace("\n", "\r,,,\r"),
    "headings": CLEAN.replace("p_max", " P max (MW) "),
    "zone marks": CLEAN.replace("60-70.5 90-100", '"60 to 70.5,90-100"'),
    "remarks": CLEAN.replace("\n", ",Remarks\n"),
    "a row of measures": CLEAN.replace("zones\n", "zones\n-,MW,$/MW²h,(MW)\n"),
    "measures in cells": CLEAN.replace("190.5", "190.5 MW").replace("75", "75mw"),
    "workbook": BOOK,
}


@pytest.mark.parametrize("form", SAVED_FORMS)
def test_every_saved_form_reads_the_same(form):
    assert read(SAVED_FORMS[form]) == CHANGES


@pytest.mark.parametrize("case", bundled_names())
def test_the_template_changes_nothing(case):
    network = bundled_case(case)
    assert read(unit_table_csv(network), network) == ()


def test_units_on_one_bus_need_their_numbers():
    network = IEEE30.replace(units=[*IEEE30.units, IEEE30.units[1]])
    assert read("unit,b\n7,3\n", network) == (UnitChange(unit=7, b=3),)
    with pytest.raises(InputError, match="units 2, 7"):
        read("bus,b\n2,3\n", network)


FAULTS = {
    "no header": "",
    "no rows": "bus,a\n",
    "row 1, column 2: 'p_mx' is not a known": "bus,p_mx\n1,5\n",
    "in MW and MVAr": "bus,p_max (kW)\n1,5000\n",
    "'kW' is not a number": "bus,p_max,b\n,kW,$/MWh\n1,5000,2\n",
    "'5 kW' is not a number": "bus,p_max\n1,5 kW\n",
    "twice": "bus,a,A\n1,5,6\n",
    "two ways; write 1234 or 1,2340": "bus;c\n1;1,234\n",
    "two ways; write 1234 or 1.2340": "bus;a;c\n1;0,5;1.234\n",
    "no heading": "bus,b\n1,2,5\n",
    "ends early": "bus,a,b\n1,2\n",
    "quotation mark": 'bus,a,notes\n1,2,"old\n2,3,new\n',
    "is at bus 2": "unit,bus,a\n2,5,1\n",
    "Row 2 already": "bus,a\n1,1\n1,2\n",
    "too large": "bus,a\n1,1e999\n",
    "row 2, column zones.*date": "bus,zones\n1,05-Oct\n",
    "into a date": workbook(["bus", "zones"], [1, datetime.date(2024, 10, 5)]),
    "formula": workbook(["bus", "a"], [1, "=1+1"]),
    "damaged": BOOK[:-40],
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_fault_is_named(words):
    with pytest.raises(InputError, match=words):
        read(FAULTS[words])


def test_all_faults_come_with_row_and_column():
    with pytest.raises(InputError) as caught:
        read("bus,p_min,a\n1,x,y\n\n3,1,1\n2,99,\n")
    assert [problem.message.split(":")[0] for problem in caught.value.problems] == [
        "units, row 2, column p_min",
        "units, row 2, column a",
        "units, row 4, column bus",
        "units, row 5, column p_min",
    ]


def test_the_size_limit_also_holds_unpacked():
    large, packed = b" " * (MAX_BYTES + 1), io.BytesIO()
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", large)
    for data in (large, packed.getvalue()):
        with pytest.raises(InputError, match="20 MB"):
            read(data)


@settings(max_examples=400)
@given(st.sampled_from(list(SAVED_FORMS)), st.data())
def test_a_mutated_table_gives_a_valid_study_or_a_message(form, draws):
    saved = SAVED_FORMS[form]
    data = bytearray(saved.encode() if isinstance(saved, str) else saved)
    typed = st.text('019,;.-e"\n\t #', max_size=4).map(str.encode)
    for _ in range(draws.draw(st.integers(1, 3))):
        at = draws.draw(st.integers(0, len(data)))
        data[at : at + draws.draw(st.integers(0, 3))] = draws.draw(typed | st.binary(max_size=3))
    changes = ()
    with suppress(InputError):
        changes = read(bytes(data))
    Study(unit_changes=changes)
