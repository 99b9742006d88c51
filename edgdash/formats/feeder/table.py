"""Tables as they were found in a file, before their figures are read."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from edgdash.findings import Finding
from edgdash.formats.reading import ColumnReading
from edgdash.formats.tables.numbers import plain
from edgdash.formats.tables.rows import Cell
from edgdash.network.tidy import listed

MOST_COLUMNS = 300  # of all tables in a file
MOST_TEXT_CELLS = 10_000  # that may be headings, which are slow to read
_FIGURE = re.compile(r"'?[-+−–]?[.,]?\d[\d.,'’\s]{0,40}([eE][-+−]?\d+)?\*?")


def is_figure(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_FIGURE.fullmatch(cell))


def is_blank(cell: Cell) -> bool:
    """Papers print a dash where there is nothing."""
    return isinstance(cell, str) and len(cell) < 6 and not plain(cell).strip("- ")


def as_text(cell: Cell) -> str:
    return f"{cell:.10g}" if isinstance(cell, float) else " ".join(cell[:100].split())


def in_words(names: Iterable[object]) -> str:
    return listed("", "", names).strip()


@dataclass
class FoundColumn:
    place: str
    heading: str
    meaning: str  # a key of MEANINGS, or empty
    unit: str
    cells: list[Cell]
    is_assumed: bool = False  # the unit is only the usual one

    @property
    def title(self) -> str:
        return f"'{self.heading[:40]}'" if self.heading else f"column {self.place}"

    def reading(self) -> ColumnReading:
        first = tuple(as_text(cell)[:20] for cell in self.cells[:3])
        meaning = f"{self.meaning}:{self.unit}".rstrip(":")
        return ColumnReading(self.place, self.heading[:80], first, meaning)


@dataclass
class FoundTable:
    name: str  # of its sheet or matrix; empty in a text file
    rows: list[int]  # their numbers, as an editor or a spreadsheet shows them
    columns: list[FoundColumn]
    caption: str = ""
    ties: set[int] = field(default_factory=set)  # the rows under a heading such as Tie lines

    def has(self, *meanings: str) -> bool:
        return any(column.meaning in meanings for column in self.columns)

    def at(self, row: int) -> str:
        return f"{self.name} row {row}".lstrip()

    @property
    def title(self) -> str:
        return f"the table at {self.at(self.rows[0])}"


@dataclass
class FileContents:
    """All that a file holds."""

    tables: list[FoundTable] = field(default_factory=list)
    texts: list[str] = field(default_factory=list)  # titles, footnotes, comments and settings
    notes: list[Finding] = field(default_factory=list)
