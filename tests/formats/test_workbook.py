"""Our reader of workbooks against openpyxl."""

import io
from datetime import datetime

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

from benchmarks.hard import workbooks
from edgdash import InputError
from edgdash.formats.tables import archive
from edgdash.formats.tables.workbook import Workbook
from tests.support import pandapower_nets


def ours(data):
    with archive.opened(data, "book", "save it again") as parts:
        book = Workbook(parts, InputError("too large"))
        return {(sheet.name, sheet.is_visible): book.rows(sheet, 1000) for sheet in book.sheets}


def theirs(data):
    sheets = {}
    for sheet in openpyxl.load_workbook(io.BytesIO(data)).worksheets:
        rows = sheets[sheet.title, sheet.sheet_state == "visible"] = {}
        for cell in (cell for row in sheet for cell in row if cell.value not in (None, "")):
            value = str(cell.value) if cell.is_date else cell.value
            rows.setdefault(cell.row, {})[cell.column - 1] = value
    return sheets


def typed_by_hand():
    book = openpyxl.Workbook()
    bold = CellRichText("P ", TextBlock(InlineFont(b=True), "max"))
    book.active.append([1, -2.5e-7, True, False, " <a> & é ", None, bold, "=A1+1", "#N/A", 10**17])
    book.active["AB7"] = datetime(2025, 5, 10, 13, 30)
    for number, form in enumerate(['0.0 "days"', "[Red]0.00", "0\\h", "d-mmm", "yyyy;@", "0%"], 9):
        book.active.cell(number, 2, 45_000).number_format = form
    book.create_sheet("Kept & hidden").sheet_state = "hidden"
    book.create_chartsheet("Chart").add_chart(openpyxl.chart.BarChart())
    book.save(file := io.BytesIO())
    return file.getvalue()


def from_other_programs():
    """No places, a prefix on the tags, texts in their cells, and a name with its pronunciation."""
    rows = workbooks.row("bus", 1.5) + '<row><c/><c t="s"><v>0</v></c></row>'
    rows += f'<x:row r="5" {workbooks.MAIN.replace("=", ":x=")}><x:c><x:v>7</x:v></x:c></x:row>'
    texts = '<si><t>東京</t><rPh sb="0" eb="2"><t>トウキョウ</t></rPh></si>'
    return workbooks.workbook({"a": rows}, texts)


def from_pandapower():
    return pandapower_nets.workbook(pandapower_nets.sheets_of(pandapower_nets.stock("simple")))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("make", [typed_by_hand, from_other_programs, from_pandapower])
def test_every_cell_is_read_as_openpyxl_reads_it(make):
    assert ours(data := make()) == theirs(data)


def test_a_formula_gives_its_saved_result():
    cells = '<c><f>1+1</f><v>2</v></c><c t="str"><f>""</f><v/></c><c><f>1+2</f><v/></c>'
    assert ours(workbooks.workbook({"a": f"<row>{cells}</row>"}))["a", True] == {
        1: {0: 2, 2: "=1+2"}
    }
