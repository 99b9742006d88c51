"""A long column of cells as numbers, with NaN where a value is missing."""

import math
import re
from collections.abc import Callable, Sequence

import numpy as np

from edgdash.errors import InputError
from edgdash.formats.profiles.options import DecimalMark, UnclearProfileError
from edgdash.formats.tables.numbers import plain, read_number, shown
from edgdash.formats.tables.rows import Cell

_MISSING = {"", "-", "--", "---", "?", ".", "n/a", "n/e", "n.a.", "n.a", "na", "nan", "nd", "null"}
_MISSING |= {"none", "#n/a", "#nv", "missing", "no data"}
_STANDS_FOR_MISSING = (-999, -9999, -99999, -999.9, -9999.9)
_UNIT = re.compile(r"\s?(%|[kmg]?wh?)$", re.IGNORECASE)
_FIGURE = re.compile(
    r"'?[-+−–]?[.,]?\d[\d.,'’\s]{0,30}(e[-+]?\d+)?\s?(%|[kmg]?wh?)?", re.IGNORECASE
)
_GROUPED = {
    mark: re.compile(rf"-?[1-9]\d{{0,2}}(?:[{other}'’\s]\d{{3}})+(?:[{mark}]\d*)?")
    for mark, other in (".,", ",.")
}
_SURELY_DECIMAL = {
    mark: re.compile(
        rf"[{mark}](?:\d\d?|\d{{4,}})(?!\d)|[{mark}](?:(?<!\d.)|(?<=\D0.)|(?<=\d{{4}}.)"
        rf"|(?<=[{other}'’ ]\d{{3}}.))\d|[{other}]\d{{3}}[{other}]"
    )
    for mark, other in (".,", ",.")
}


def is_figure(cell: Cell) -> bool:
    if isinstance(cell, float):
        return True
    return bool(_FIGURE.fullmatch(cell)) and not re.match(r"\d+\.\d\d?\.", cell)


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and plain(cell) in _MISSING


def decimal_mark(
    cells: Sequence[Cell], separator: str, stated: DecimalMark | None, filename: str
) -> str:
    """Empty if the cells use both marks for decimals."""
    text = "\n".join(["", *(cell[:40] for cell in cells if isinstance(cell, str))])
    sure = [mark for mark, pattern in _SURELY_DECIMAL.items() if pattern.search(text)]
    if sure:
        return sure[0] if len(sure) == 1 else ""
    if stated:
        return "," if stated == "comma" else "."
    doubtful = re.search(r"(?<!\d)\d{1,3}([.,])\d{3}", text)
    if doubtful is None:
        return "."
    has_hundreds = re.search(r"\n\d{3}(?![\d.,])", text)  # as in 987 beside 1.012
    if not has_hundreds and (doubtful[1] == ",") == (separator == ";"):
        return doubtful[1]
    raise UnclearProfileError(
        f"In {filename}, '{doubtful[0]}' can be read two ways. Name the mark before decimals, "
        "with --decimal-mark point or --decimal-mark comma.",
        "decimal_mark",
        ("point", "comma"),
    )


def read_figures(cells: Sequence[Cell], mark: str, where: Callable[[int], str]) -> np.ndarray:
    """`where` names the cell of an index in a message."""
    known: dict[Cell, float] = {}
    for cell in dict.fromkeys(cells):
        try:
            known[cell] = _figure(cell, mark)
        except ValueError as error:
            raise InputError(f"{where(cells.index(cell))}: {error}") from None
    values = np.array([known[cell] for cell in cells], dtype=float)
    if (huge := np.flatnonzero(np.abs(values) > 1e15)).size:
        raise InputError(f"{where(huge[0])}: {shown(cells[huge[0]])} is too large; correct it.")
    return np.where(np.isin(values, _STANDS_FOR_MISSING), np.nan, values)


def _figure(cell: Cell, mark: str) -> float:
    if isinstance(cell, float):
        return cell
    text = cell if cell[-1:].isdigit() else _UNIT.sub("", cell[:100])
    text = text.replace("−", "-").replace("–", "-").removeprefix("'")
    other = "," if mark == "." else "."
    if mark and _GROUPED[mark].fullmatch(text):
        text = "".join(text.split()).replace(other, "").replace("'", "").replace("’", "")
    if mark and other not in text and "_" not in text:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            pass
    return math.nan if is_missing(cell) else read_number(text or cell, set(mark or ".,"))
