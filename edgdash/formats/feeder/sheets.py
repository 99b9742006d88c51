"""A text file or a workbook as sheets of cells, within limits that keep the reading quick."""

import csv
import re
from collections.abc import Callable, Iterator
from contextlib import suppress

from edgdash.errors import InputError
from edgdash.formats.feeder.headings import read_heading, unit_named, words_of
from edgdash.formats.feeder.table import MOST_TEXT_CELLS, is_figure
from edgdash.formats.tables import rows
from edgdash.formats.tables.rows import Row
from edgdash.formats.tables.workbook import MAX_COLUMNS
from edgdash.network.size_limits import MAX_BUSES

MAX_CELLS = 250_000
MAX_CHARACTERS = 16 * MAX_CELLS
_SAMPLE_LINES = 120
_RULE = re.compile(r"[-=+|:_ \t]*|\\(\w*rule|hline|begin|end|centering).*")  # drawn lines
_GOES_WITH_THE_LAST_WORD = re.compile(r"[(\[].*|bus|node|no\.?|end|load|power|number", re.I)


def _too_large(filename: str) -> InputError:
    return InputError(
        f"{filename} holds far more than the line and load tables of {MAX_BUSES:,} buses; save "
        "those tables alone in a new file."
    )


def workbook_sheets(data: bytes, filename: str) -> dict[str, list[Row]]:
    sheets = rows.read_sheets(data, filename, MAX_CELLS, _too_large(filename))
    texts = (cell for own in sheets.values() for row in own for cell in row.cells)
    if sum(len(text) for text in texts if isinstance(text, str)) > MAX_CHARACTERS:
        raise _too_large(filename)
    return sheets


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
    if mark == "&":
        return rows.numbered(_latex_cells(lines))
    records = [_plain_cells(line) for line in lines]
    wordy = [at for at, cells in enumerate(records) if cells is None]
    if sum(len(lines[at].split()) for at in wordy) > MOST_TEXT_CELLS:
        raise _too_large(filename)
    for at in wordy:
        records[at] = _spaced_cells(lines[at])
    return rows.numbered(cells or [] for cells in records)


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


def _plain_cells(line: str) -> list[str] | None:
    """Of a line whose spaces leave no doubt."""
    words = line.split()
    figures = sum(map(is_figure, words))
    if len(words) > MAX_COLUMNS or 2 * figures >= len(words):
        return words
    if len(wide := re.split(r"\s{2,}", line.strip())) > 1:
        return wide
    return words if figures and len(words) - figures <= 3 and "kv" not in line.lower() else None


def _spaced_cells(line: str) -> list[str]:
    """A table pasted from a PDF has only spaces, also inside headings such as From bus."""
    cells: list[str] = []
    for word in line.split():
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
    return cells if is_heading else [line]
