"""A text file or a workbook as sheets of cells, within limits that keep the reading quick."""

import csv
import io
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import suppress

from edgdash.errors import InputError
from edgdash.formats.feeder.headings import read_heading, unit_named, words_of
from edgdash.formats.feeder.table import is_figure
from edgdash.formats.tables import rows
from edgdash.formats.tables.rows import Row
from edgdash.network.size_limits import MAX_BUSES, MAX_BYTES

MAX_CELLS = 250_000
MAX_CHARACTERS = 16 * MAX_CELLS
MAX_TAGS = 400_000  # of a workbook's sheets, which take four or more for a cell
MAX_OTHER_TAGS = 60_000  # of its styles and texts, which are slower to read
MAX_SHEETS = 50
_SAMPLE_LINES = 120
_RULE = re.compile(r"[-=+|:_ \t]*|\\(\w*rule|hline|begin|end|centering).*")  # drawn lines
_GOES_WITH_THE_LAST_WORD = re.compile(r"[(\[].*|bus|node|no\.?|end|load|power|number", re.I)


def _too_large(filename: str) -> InputError:
    return InputError(
        f"{filename} holds far more than the line and load tables of {MAX_BUSES:,} buses; save "
        "those tables alone in a new file."
    )


def workbook_sheets(data: bytes, filename: str) -> dict[str, list[Row]]:
    cell_tags = other_tags = 0
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:  # named just below
        if sum(member.file_size for member in archive.infolist()) <= MAX_BYTES:
            for member in archive.infolist():
                if not member.filename.endswith((".png", ".jpeg", ".jpg", ".emf", ".bin")):
                    part = archive.read(member)
                    tags = part.count(b"<") + part.count(b"/>") + part.count(b'="') // 4
                    is_sheet = b"sheetData" in part and "worksheets/" in member.filename
                    cell_tags += tags * is_sheet
                    other_tags += tags * (not is_sheet and "calcChain" not in member.filename)
    if cell_tags > MAX_TAGS or other_tags > MAX_OTHER_TAGS or len(sheet_names(data)) > MAX_SHEETS:
        raise _too_large(filename)
    return rows.read_sheets(data, filename)


def sheet_names(data: bytes) -> list[str]:
    """Nothing for a damaged workbook, whose reader names the damage."""
    with suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
        with archive.open("xl/workbook.xml") as part:
            index = part.read(2**20).decode(errors="replace")
        return re.findall(r'[<:]sheet\s[^<>]{0,200}?\bname="([^"]{0,200})"', index)
    return []


def text_sheet(text: str, filename: str) -> list[Row]:
    """The separator is the one that yields the most figures. Counting marks fails on 0,5;0,3."""
    if len(text) > MAX_CHARACTERS:
        raise _too_large(filename)
    lines = [
        "\n" if _RULE.fullmatch(line.strip()) else line for line in rows.split_lines(text, filename)
    ]
    top = [line[:2000] for line in lines if line != "\n"][:_SAMPLE_LINES]
    ways: dict[str, Callable[[list[str]], Iterator[list[str]]]] = {
        mark: lambda some, mark=mark: csv.reader(some, delimiter=mark)  # type: ignore[misc]
        for mark in rows.DELIMITERS
    }
    ways |= {"&": _latex_cells, " ": lambda some: (line.split() for line in some)}
    mark = max(ways, key=lambda mark: _figures_in(ways[mark](top)))
    if (len(text.split(None, MAX_CELLS)) if mark == " " else text.count(mark)) > MAX_CELLS:
        raise _too_large(filename)
    if mark in rows.DELIMITERS:
        return rows.split_cells(lines, mark, filename, strict=True)
    return rows.numbered(_latex_cells(lines) if mark == "&" else map(_spaced_cells, lines))


def _figures_in(records: Iterator[list[str]]) -> int:
    """Only rows that are mostly figures count, so that the spaces in a title do not."""
    found = 0
    with suppress(csv.Error):
        for record in records:
            cells = [cell.strip(' "\n') for cell in record]
            figures = sum(is_figure(c) and c[-1] != "," and c.count(",") < 2 for c in cells)
            found += figures if len(record) > 1 and 4 * figures >= sum(map(bool, cells)) else 0
    return found


def _latex_cells(lines: list[str]) -> Iterator[list[str]]:
    for line in lines:
        yield re.sub(r"\\(?!Omega)[a-z]+|\\\\|[${}]", "", line).split("&")


def _spaced_cells(line: str) -> list[str]:
    """A table pasted from a PDF has only spaces, also inside headings such as From bus."""
    words = line.split()
    if len(words) > rows.MAX_COLUMNS or 2 * sum(map(is_figure, words)) >= len(words):
        return words
    if len(wide := re.split(r"\s{2,}", line.strip())) > 1:
        return wide
    cells: list[str] = []
    for word in words:
        is_unit = unit_named("".join(words_of(word[:20]))) and len(word) > 1
        if (
            cells
            and cells[-1][0] not in "(["
            and (is_unit or _GOES_WITH_THE_LAST_WORD.fullmatch(word))
        ):
            cells[-1] += f" {word}"
        else:
            cells.append(word)
    is_heading = any(read_heading(cell)[0] in ("r", "p", "s", "z") for cell in cells)
    is_row = any(map(is_figure, words)) and len(words) - sum(map(is_figure, words)) <= 3
    return words if is_row and "kv" not in line.lower() else cells if is_heading else [line]
