"""Figures as people type them in tables. A fault is a ValueError that carries a sentence."""

import re
import unicodedata
from collections.abc import Iterable

from edgdash.formats.tables.rows import Cell

_DASHES = str.maketrans(dict.fromkeys("‐‑‒–—−", "-"))
_PLAIN = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?")
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234: a decimal, or a thousand?
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([ '’.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")
_DATE = re.compile(
    r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}.*|\d+/\d+|\d+[-. ]+[^\W\d]{3,}.*"
    r"|[^\W\d]{3,}[-. ]+\d+|\d{5}(\.0)?"  # five digits: a date's serial number
)
LONGEST = 1000


def plain(cell: Cell) -> str:
    """Lower case with ordinary digits, spaces and dashes."""
    text = unicodedata.normalize("NFKC", str(cell)[: LONGEST + 1])
    return text.translate(_DASHES).lower().strip().removeprefix("'")


def shown(cell: Cell) -> str:
    return f"'{' '.join(cell[:40].split())}'" if isinstance(cell, str) else f"'{cell:g}'"


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The marks that these cells use, beyond doubt, for decimals."""
    texts = (plain(cell) for cell in cells if isinstance(cell, str))
    sure = (text for text in texts if not _EITHER_WAY.fullmatch(text))
    found = (re.fullmatch(r"[+-]?\d*([.,])\d+(e[+-]?\d+)?", text) for text in sure)
    return {match[1] for match in found if match}


def read_number(cell: Cell, marks: set[str]) -> float:
    """`marks` are the table's decimal marks, which settle what 1,234 means."""
    if isinstance(cell, float):
        return cell
    text = plain(cell)
    if _EITHER_WAY.fullmatch(text):
        if "," in text and marks == {"."}:
            text = text.replace(",", "")
        elif marks != {","} if "," in text else "," in marks:
            whole, decimal = re.sub("[.,]", "", text), f"{text}0"
            raise ValueError(f"{shown(cell)} can be read two ways; write {whole} or {decimal}.")
    elif grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if text.startswith("="):
        raise ValueError(f"{shown(cell)} is a formula without a saved result; type its value.")
    if len(text) > LONGEST or not _PLAIN.fullmatch(text):
        raise ValueError(f"{shown(cell)} is not a number; write digits only, such as 12.5.")
    return float(text)


def read_ranges(cell: Cell, marks: set[str]) -> tuple[tuple[float, float], ...]:
    """`55-66 80-120`, with any usual mark between the ranges."""
    text = plain(cell)
    for point in ("[.,]", r"\."):  # a comma is a decimal mark, or else it parts two ranges
        edge = rf"(-?\d+(?:{point}\d+)?(?:e[+-]?\d+)?)"
        span = re.compile(rf"(?<![\d.]){edge}\s*(?:-|to|\.\.)\s*{edge}")
        edges = span.findall(text)
        if edges and len(text) <= LONGEST and not span.sub("", text).strip(" \t\r\n,;|/()[]"):
            return tuple((read_number(low, marks), read_number(high, marks)) for low, high in edges)
    if _DATE.fullmatch(text):
        raise ValueError(
            f"{shown(cell)} looks like a range that a spreadsheet turned into a date; "
            "type it again in the form '5 to 10'."
        )
    raise ValueError(f"{shown(cell)} is not a list of ranges; write them as in 55-66 80-120.")
