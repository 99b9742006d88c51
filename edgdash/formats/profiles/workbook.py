"""The sheets of an .xlsx workbook as rows of XML, each unpacked only when it is wanted.

A wide year of quarter-hours has too many cells to read them all, as tables/workbook.py does.
"""

import html
import io
import re
import zipfile
from collections.abc import Callable
from functools import cache, partial
from typing import NamedTuple

from edgdash.formats.profiles.limits import MAX_COLUMNS, MAX_LINE, MAX_ROWS, Allowance, too_large
from edgdash.formats.tables.archive import opened
from edgdash.formats.tables.rows import SAVE_AGAIN, Cell

MAX_SHEETS = 20
_PREFIX = r"(?:\w{1,9}:)?"
_ROW = re.compile(rf"<{_PREFIX}row\b")
_CELL = re.compile(rf"<{_PREFIX}c(?=[\s/>])")
_SHARED_TEXT = re.compile(rf"<{_PREFIX}si\b")
_VALUE = re.compile(rf"<{_PREFIX}v>([^<]*)")
_TEXT = re.compile(rf"<{_PREFIX}t(?:\s[^<>]*)?>([^<]*)")
_COLUMN = re.compile(r'\br="([A-Z]{1,3})')
_KIND = re.compile(r'\st="(s|inlineStr|str|e|d|b)"')


class RawSheet(NamedTuple):
    name: str
    lines: list[str]  # one for each row, empty ones included
    cells: Callable[[str, frozenset[int] | None], list[Cell]]  # of a line, in the places given
    counts_from_1904: bool


def read_workbook(data: bytes, filename: str, allowance: Allowance) -> list[RawSheet]:
    with opened(data, filename, SAVE_AGAIN) as archive:
        return _sheets(archive, filename, allowance)


def _sheets(archive: zipfile.ZipFile, filename: str, allowance: Allowance) -> list[RawSheet]:
    def part(name: str, most: int = 2**31) -> str:
        size = archive.getinfo(name).file_size
        allowance.spend(filename, unpacked=size)
        with archive.open(name) as file:
            # Escaped, one rare character does not make the whole text four times as large.
            pieces = io.TextIOWrapper(file, "utf-8", errors="replace")
            text = "".join(map(_escaped, iter(partial(pieces.read, 2**20), "")))
        if len(text) > min(most, 2 * size + 2**20):
            raise too_large(filename)
        return text

    index = part("xl/workbook.xml", 2**20)
    links = _tags("Relationship", part("xl/_rels/workbook.xml.rels", 2**20))
    paths = {link["Id"]: "xl/" + link["Target"].lstrip("/").removeprefix("xl/") for link in links}
    texts: list[str] = []
    for link in links:
        if link["Type"].endswith("/sharedStrings"):
            texts = _SHARED_TEXT.split(part(paths[link["Id"]]), 2 * MAX_ROWS)[1:]
    if len(texts) >= 2 * MAX_ROWS:
        raise too_large(filename)
    cells = partial(_cells, cache(lambda number: _text(texts[number])))
    from_1904 = bool(re.search('date1904="(1|true)"', index))
    visible = [tag for tag in _tags("sheet", index) if tag.get("state", "visible") == "visible"]
    if len(visible) > MAX_SHEETS:
        raise too_large(filename)
    return [
        RawSheet(tag["name"], _lines(part(paths[tag["id"]]), filename, allowance), cells, from_1904)
        for tag in visible
    ]


def _escaped(text: str) -> str:
    return text.encode("ascii", "xmlcharrefreplace").decode()


def _tags(name: str, xml: str) -> list[dict[str, str]]:
    tags = re.findall(rf"<{_PREFIX}{name}(\s[^<>]{{0,2000}})>", xml)
    pairs = (re.findall(r'\b(\w{1,20})="([^"]*)"', tag) for tag in tags)
    return [{key: html.unescape(value) for key, value in pair} for pair in pairs]


def _lines(xml: str, filename: str, allowance: Allowance) -> list[str]:
    # A cell takes four tags, or six with a formula.
    allowance.spend(filename, cells=max(xml.count("<") // 6, xml.count("<c") + xml.count(":c")))
    lines: list[str] = []
    rows = _ROW.split(xml, MAX_ROWS + 1)[1:]
    for row in rows:
        if "v>" not in row and "t>" not in row:
            continue  # formatted, but empty
        stated = re.search(r'\br="(\d{1,7})"', row[:200])
        lines += [""] * (min(int(stated[1]) if stated else 0, MAX_ROWS + 1) - len(lines) - 1)
        lines.append(row.partition("sheetData>")[0])
    if len(rows) > MAX_ROWS or max(map(len, lines), default=0) > 4 * MAX_LINE:
        raise too_large(filename)
    allowance.spend(filename, rows=len(lines))
    return lines


def _cells(shared: Callable[[int], str], line: str, places: frozenset[int] | None) -> list[Cell]:
    cells: list[Cell] = []
    last = max(places) if places else MAX_COLUMNS
    for xml in _CELL.split(line)[1:]:
        stated = _COLUMN.search(xml, 0, 60)
        place = _place(stated[1]) if stated else len(cells)
        if place > last:
            break
        cells += [""] * (place - len(cells))
        cells.append(_value(xml, shared) if places is None or place in places else "")
    return cells


@cache
def _place(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _value(xml: str, shared: Callable[[int], str]) -> Cell:
    kind, value = _KIND.search(xml, 0, xml.find(">")), _VALUE.search(xml)
    if kind and kind[1] == "inlineStr":
        return _text(xml)
    if not (value and value[1]):
        return "=" if "f>" in xml and not kind else ""  # a formula that was never calculated
    try:
        if kind is None:
            return float(value[1])
        return shared(int(value[1])) if kind[1] == "s" else _unescaped(value[1])
    except (ValueError, IndexError):
        return "#damaged"


def _text(xml: str) -> str:
    return _unescaped("".join(_TEXT.findall(xml, 0, 10_000)))


def _unescaped(text: str) -> str:
    return html.unescape(text[:1000]).strip()
