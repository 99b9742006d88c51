"""CSV and Excel. Text never becomes a formula, and numbers stay numbers."""

import csv
import io
import re
from collections.abc import Iterator
from typing import Any

from openpyxl import Workbook
from openpyxl.styles import Alignment, Font, PatternFill

from edgdash.report.export.subject import Subject
from edgdash.report.export.tables import SUMMARY, all_tables
from edgdash.report.tables import Column, Table

CSV_HEADER = ("table", "element", "quantity", "value", "unit", "text")
WIDEST = 110  # characters

# Where a formula or a date could start. Many spreadsheets also split cells at ; and at tabs.
_LIVE = re.compile(r'^(?=[\t\r]|\d+[-/]\d)|(?:^|(?<=[;\t\r\n]))(?=[ "]*[=+\-@＝＋－＠])')
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def inert(text: str) -> str:
    """The text for a CSV cell, with an apostrophe wherever a spreadsheet would act on it."""
    return _LIVE.sub("'", _NOT_IN_XML.sub(" ", text))


def write_csv(subject: Subject) -> bytes:
    return csv_of(all_tables(subject))


def csv_of(tables: dict[str, Table]) -> bytes:
    """One header and one row for each figure, so `value` holds nothing but numbers."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(CSV_HEADER)
    for name, table in tables.items():
        for element, quantity, value, unit in _facts(name, table):
            if isinstance(value, str) and value:
                writer.writerow((name, element, quantity, "", unit, inert(value)))
            elif isinstance(value, int | float):
                writer.writerow((name, element, quantity, value, unit, ""))
    return text.getvalue().encode("utf-8-sig")  # without the mark Excel guesses a code page


def _facts(name: str, table: Table) -> Iterator[tuple[Any, ...]]:
    if name == SUMMARY:
        yield from (tuple(row.values()) for row in table.rows)
        return
    first, *others = table.columns
    for row in table.rows:
        element = f"{first.title} {row[first.key]}"  # a bare 1-2 would be read as a date
        for column in others:
            quantity, _, unit = column.title.partition(", ")
            yield element, quantity, row[column.key], unit


def write_excel(subject: Subject) -> bytes:
    return workbook(all_tables(subject))


def workbook(tables: dict[str, Table]) -> bytes:
    book = Workbook()
    book.remove(book.worksheets[0])
    book.properties.creator = "edgdash"
    for name, table in tables.items():
        sheet = book.create_sheet(name)
        for at, column in enumerate(table.columns, 1):
            _fill_column(sheet, at, column, [row[column.key] for row in table.rows])
        sheet.freeze_panes = "A2"
        sheet.auto_filter.ref = sheet.dimensions
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def _fill_column(sheet: Any, at: int, column: Column, values: list[Any]) -> None:
    head = sheet.cell(1, at, column.title)
    head.font, head.fill = Font(bold=True), PatternFill("solid", fgColor="E3E8EC")
    width = max(map(len, [column.title, *(value for value in values if isinstance(value, str))]))
    sheet.column_dimensions[head.column_letter].width = min(max(width + 4, 12), WIDEST)
    to_the_left = Alignment(horizontal="left", vertical="top", wrap_text=True)
    for row, value in enumerate(values, 2):
        cell = sheet.cell(row, at)
        if isinstance(value, str) and value:
            cell.value = _NOT_IN_XML.sub(" ", value)
            cell.data_type, cell.quotePrefix = "s", True  # text now, and after it is edited
        elif isinstance(value, int | float):
            cell.value = value
        if column.decimals is None:
            cell.alignment = to_the_left
        else:
            cell.number_format = f"#,##{0:.{column.decimals}f}"
