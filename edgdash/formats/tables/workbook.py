"""The cells of an .xlsx workbook.

openpyxl builds an object for every cell and style, and needs minutes for some small files.
"""

import posixpath
import re
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timedelta
from functools import cache
from typing import Any, NamedTuple
from xml.parsers import expat
from zipfile import ZipFile

from edgdash.errors import InputError
from edgdash.formats.tables.archive import MAX_PARTS
from edgdash.network.size_limits import MAX_BYTES

MAX_COLUMNS = 100  # those further right are not read
MAX_TAGS = 1_500_000  # a cell takes two, and about 30 of MAX_BYTES
MAX_DEPTH = 50
DAY_0 = datetime(1899, 12, 30)
_TOO_LONG_A_TAG = re.compile(rb"<[^<]{1000000}")
_STANDARD_DATE_FORMATS = {str(number) for number in (*range(14, 23), 45, 46, 47)}
_NO_PART_OF_A_DATE = re.compile(r'"[^"]*"|\[(?![hms]{1,2}\])[^\]]*\]|[_\\].')

Attributes = dict[str, str]
Starts = Mapping[str, Callable[[Attributes], None]]
Values = dict[int, Any]  # of a row's cells that have one, by their column from 0


class Worksheet(NamedTuple):
    name: str
    path: str
    is_visible: bool


class Workbook:
    """`too_large` is raised once the workbook has taken more than any within the limits needs."""

    def __init__(self, archive: ZipFile, too_large: InputError) -> None:
        self._archive, self._too_large = archive, too_large
        self._left = {"bytes": MAX_BYTES, "characters": MAX_BYTES, "tags": MAX_TAGS}
        if sum(part.file_size for part in archive.infolist()) > MAX_BYTES:
            raise too_large
        index = next(
            (path for _, kind, path in self._links("") if kind == "officeDocument"),
            "xl/workbook.xml",
        )
        links = list(self._links(index))
        paths = {key: path for key, kind, path in links if kind == "worksheet"}
        self._parts = {kind: path for _, kind, path in links}
        self.sheets = [
            Worksheet(tag["name"], paths[key], tag.get("state", "visible") == "visible")
            for tag in self._tags(index, "sheet")
            for name, key in tag.items()
            if name.endswith(":id") and key in paths
        ]
        self._shared_texts = cache(self._read_shared_texts)
        self._date_styles = cache(self._read_date_styles)

    def rows(self, sheet: Worksheet, most: int) -> dict[int, Values]:
        """The rows that hold anything, by their numbers. There may be `most` of them."""
        rows: dict[int, Values] = {}
        texts: list[str] = []
        cell: Attributes = {}
        number, column, formula = 0, -1, ""

        def start_row(attributes: Attributes) -> None:
            nonlocal number, column
            number, column = int(float(attributes.get("r", number + 1))), -1

        def start_cell(attributes: Attributes) -> None:
            nonlocal column, cell, formula
            place = attributes.get("r")
            column = _column(place.rstrip("0123456789")) if place else column + 1
            cell, formula = attributes, ""
            texts.clear()

        def end_formula(text: str) -> None:
            nonlocal formula
            formula = f"={text}"

        def end_cell(_: str) -> None:
            value = self._value(cell, "".join(texts), formula) if column < MAX_COLUMNS else ""
            if value != "":
                rows.setdefault(number, {})[column] = value
                if len(rows) > most:
                    raise self._too_large

        ends = {"v": texts.append, "t": texts.append, "f": end_formula, "c": end_cell}
        self._parse(sheet.path, {"row": start_row, "c": start_cell}, ends)
        return dict(sorted(rows.items()))

    def _value(self, cell: Attributes, text: str, formula: str) -> Any:
        kind = cell.get("t", "n")
        if not text:  # a formula that was never calculated must not pass for an empty cell
            return "" if kind == "str" else formula
        if kind == "n":
            figure = float(text) if len(text) > 18 or not text.lstrip("-").isdigit() else int(text)
            is_date = "s" in cell and cell["s"] in self._date_styles()
            return _as_date(figure) if is_date else figure
        if kind == "s":
            text = self._shared_texts()[int(text)]
            self._spend("characters", len(text))  # many cells may show one long text
        return bool(int(text)) if kind == "b" else text

    def _read_shared_texts(self) -> list[str]:
        found: list[str] = []
        runs: list[str] = []

        def end_text(_: str) -> None:
            found.append("".join(runs).replace("_x005F_", "_"))
            runs.clear()

        self._parse(self._parts["sharedStrings"], {}, {"t": runs.append, "si": end_text})
        return found

    def _read_date_styles(self) -> set[str]:
        """The numbers of the styles that show a figure as a date or a time."""
        is_date = dict.fromkeys(_STANDARD_DATE_FORMATS, True)
        formats: list[str] = []

        def start_format(attributes: Attributes) -> None:
            if not formats:  # later ones are of conditional formatting
                code = attributes.get("formatCode", "")[:100].partition(";")[0].lower()
                shown = _NO_PART_OF_A_DATE.sub("", code)
                is_date[attributes.get("numFmtId", "")] = not set(shown).isdisjoint("dmhys")

        starts: Starts = {
            "numFmt": start_format,
            "cellXfs": lambda _: formats.clear(),  # those before it are no cell's
            "xf": lambda attributes: formats.append(attributes.get("numFmtId", "")),
        }
        if self._parts.get("styles") in self._archive.namelist():
            self._parse(self._parts["styles"], starts, {})
        return {str(style) for style, number in enumerate(formats) if is_date.get(number)}

    def _links(self, part: str) -> Iterator[tuple[str, str, str]]:
        """The key, kind and path of each part that this one refers to."""
        folder, name = posixpath.split(part)
        if (listing := posixpath.join(folder, "_rels", f"{name}.rels")) in self._archive.namelist():
            for link in self._tags(listing, "Relationship"):
                path = posixpath.normpath(posixpath.join(folder, link["Target"])).lstrip("/")
                yield link["Id"], link["Type"].rpartition("/")[2], path

    def _tags(self, part: str, wanted: str) -> list[Attributes]:
        found: list[Attributes] = []

        def start(attributes: Attributes) -> None:
            found.append(attributes)
            if len(found) > MAX_PARTS:
                raise self._too_large

        self._parse(part, {wanted: start}, {})
        return found

    def _parse(self, part: str, starts: Starts, ends: Mapping[str, Callable[[str], None]]) -> None:
        """Gives a tag's attributes to its function in `starts`, and its text to that in `ends`."""
        size = self._archive.getinfo(part).file_size
        self._spend("bytes", size)
        with self._archive.open(part) as file:
            xml = file.read(size)
        self._spend("tags", xml.count(b"<") - xml.count(b"</"))
        if _TOO_LONG_A_TAG.search(xml):
            raise self._too_large
        opened: list[str] = []
        pieces: list[str] = []

        def on_start(name: str, attributes: Attributes) -> None:
            opened.append(tag := name.rpartition(":")[2] if ":" in name else name)
            if len(opened) > MAX_DEPTH:
                raise self._too_large
            pieces.clear()
            if tag in starts:
                starts[tag](attributes)

        def on_end(_: str) -> None:
            tag = opened.pop()
            if tag in ends and opened[-1] != "rPh":  # which tells how a Japanese name is spoken
                ends[tag]("".join(pieces))

        parser = expat.ParserCreate(intern=None)
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_entities
        parser.StartElementHandler, parser.EndElementHandler = on_start, on_end
        parser.CharacterDataHandler = pieces.append
        parser.Parse(xml, True)

    def _spend(self, what: str, amount: int) -> None:
        self._left[what] -= amount
        if self._left[what] < 0:
            raise self._too_large


def _refuse_entities(*_: object) -> None:
    raise ValueError("no workbook declares entities, which could multiply its text")


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Za-z]{1,3}", letters):
        raise ValueError("this is no place on a sheet")
    return sum((ord(c) - 64) * 26**power for power, c in enumerate(letters.upper()[::-1])) - 1


def _as_date(days: float) -> str:
    """As text, so that what a spreadsheet has turned into a date is never taken for a figure."""
    try:
        return str(DAY_0 + timedelta(seconds=round(days * 86400)))
    except (OverflowError, ValueError):
        return "#VALUE!"
