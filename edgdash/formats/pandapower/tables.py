"""pandapower's tables as plain rows, and the faults and notes gathered while reading them."""

import json
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from edgdash.errors import InputError, InputFault
from edgdash.findings import Finding, not_applied
from edgdash.formats.tables.numbers import read_number

MAX_INDEX = 10**7  # pandapower, which verifies each plan, allocates up to the highest index
MAX_FAULTS = 100
LONGEST_WORD = 1_000  # a longer text can only be JSON
TRUTH = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}

Kind = Callable[[str], Finding]  # makes a finding of its kind from a sentence


def short(value: Any, length: int = 40) -> str:
    """One line of text that is safe to store, whatever the file held."""
    text = "a list" if isinstance(value, list | dict) else str(value)[:length]
    return " ".join(text.encode(errors="replace").decode().split())


def some(names: Sequence[Any], most: int = 8) -> str:
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(str, names[:most])) + more


def unpacked(value: Any) -> Any:
    """What a cell holds as JSON text. Workbooks encode some cells twice."""
    for _ in range(2):
        if isinstance(value, str):
            try:
                value = json.loads(value)
            except (ValueError, RecursionError):
                break
    return value


class Tables:
    """A whole file. `settings` are the net's scalars and `options` its user_pf_options."""

    def __init__(self, filename: str) -> None:
        self.filename = filename
        self.settings = ElementRow(self, "parameters", 0, {})
        self.options = ElementRow(self, "user_pf_options", 0, {})
        self.tables: dict[str, dict[int, ElementRow]] = {}
        self.cell_count = 0
        self.steps: dict[str, dict[tuple[Any, Any], ElementRow]] = {}  # of characteristic tables
        self.unread: list[str] = []  # tables and objects that hold something we do not model
        self._problems: dict[str, InputFault] = {}
        self._warnings: dict[tuple[Kind, str], list[str]] = defaultdict(list)
        self._notes: dict[tuple[Kind, str], list[str]] = defaultdict(list)

    def __getitem__(self, table: str) -> dict[int, "ElementRow"]:
        return self.tables.get(table, {})

    def add_table(self, table: str, rows: Iterable[tuple[Any, dict[str, Any]]]) -> None:
        found = self.tables[table] = {}
        for position, (label, cells) in enumerate(rows, 1):
            try:
                index = float(label)
            except (TypeError, ValueError, OverflowError):
                index = math.nan
            if index.is_integer() and index not in found:
                found[int(index)] = ElementRow(self, table, int(index), cells)
            elif not table.startswith("res_"):
                self.fault(
                    f"{table}.{short(label)}.index",
                    f"{table}, entry {position}: the index '{short(label)}' must be a whole "
                    "number that no other row has.",
                )

    def each(self, table: str, read: Callable[["ElementRow"], object]) -> None:
        """Read every row. One whose figures defeat the arithmetic is a fault like any other."""
        for row in self[table].values():
            try:
                read(row)
            except (ArithmeticError, ValueError):
                if not row.faulty:
                    row.fault("", "its figures are too large or too small to compute with")

    def fault(self, field: str, message: str) -> None:
        self._problems.setdefault(field, InputFault(field, f"{self.filename}, {message}"))
        if len(self._problems) >= MAX_FAULTS:
            stop = InputFault("", f"Reading stopped after {MAX_FAULTS} faults; there may be more.")
            raise InputError([*self._problems.values(), stop])

    def raise_faults(self) -> None:
        if self._problems:
            raise InputError(list(self._problems.values()))

    def note(self, kind: Kind, sentence: str, *subjects: object) -> None:
        """The subjects of all notes with the same sentence are listed at its `{}`."""
        self._notes[kind, sentence] += map(str, subjects)

    def warn(self, sentence: str, *subjects: object, kind: Kind = not_applied) -> None:
        """A note about something left out that changes the physics. These come first."""
        self._warnings[kind, sentence] += map(str, subjects)

    def findings(self) -> list[Finding]:
        return [
            kind(sentence.replace("{}", some(list(dict.fromkeys(subjects)))))
            for (kind, sentence), subjects in (self._warnings | self._notes).items()
        ]


class ElementRow:
    """A faulty cell is reported and stands in as a harmless value, so that reading goes on."""

    def __init__(self, file: Tables, table: str, index: int, cells: dict[str, Any]) -> None:
        self.file, self.table, self.index, self.cells = file, table, index, cells
        self.faulty = False

    def __str__(self) -> str:
        return f"{self.table} {self.index}"

    def fault(self, column: str, message: str) -> None:
        self.faulty = True
        place = f"{self}, {column}" if column else str(self)
        self.file.fault(f"{self.table}.{self.index}.{column}".rstrip("."), f"{place}: {message}.")

    def value(self, column: str) -> Any:
        if (value := self.cells.get(column)) is None:
            return None
        if isinstance(value, dict) and "_object" in value:  # a numpy scalar or a tuple
            value = value["_object"]
        if isinstance(value, str) and len(value) <= LONGEST_WORD:
            value = value.strip()
            return None if value.lower() in ("", "nan", "none", "<na>") else value
        return None if isinstance(value, float) and math.isnan(value) else value

    def text(self, column: str) -> str:
        value = self.value(column)
        return "" if value is None else short(value, 100)

    def word(self, column: str, choices: Sequence[str], default: str | None = None) -> str:
        word = self.text(column).lower()
        if not word and default is not None:
            return default
        if word not in choices:
            self.fault(column, f"'{word}' must be one of {', '.join(choices)}")
            return default or ""
        return word

    def flag(self, column: str, default: bool = False) -> bool:
        if isinstance(given := self.cells.get(column, default), bool):
            return given
        word = self.text(column).lower().removesuffix(".0")
        if word and word not in TRUTH:
            self.fault(column, f"'{word}' must be true or false")
        return TRUTH.get(word, default)

    @property
    def in_service(self) -> bool:
        return self.flag("in_service", True)

    def limit(self, column: str) -> float | None:
        """None where the cell is empty or infinite."""
        value = self.value(column)
        if value is None or (isinstance(value, str) and value[:9].lower().lstrip("+-") == "inf"):
            return None
        try:
            is_number = type(value) in (int, float)
            number = float(value) if is_number else read_number(short(value), set())
        except OverflowError:
            return None
        except ValueError as error:
            self.fault(column, str(error).removesuffix("."))
            return 1.0
        return number if math.isfinite(number) else None

    def number(self, column: str, default: float | None = None) -> float:
        given: Any = self.cells.get(column, default)
        if type(given) in (float, int) and -1e300 < given < 1e300:
            return float(given)  # as nearly all are
        number = default if self.value(column) is None else self.limit(column)
        if number is None:
            lack = "give it a finite number" if column in self.cells else "the column is missing"
            self.fault(column, lack)
            return 1.0
        return number

    def positive(self, column: str, default: float | None = None) -> float:
        number = self.number(column, default)
        if number <= 0:
            self.fault(column, f"must be above 0, not {number:g}")
            return 1.0
        return number

    def refers(self, column: str, table: str) -> "ElementRow | None":
        """The row of another table whose index this cell holds."""
        index = self.number(column)
        row = self.file[table].get(int(index)) if float(index).is_integer() else None
        if row is None:
            self.fault(column, f"the {table} table has no index {index:.10g}")
        return row
