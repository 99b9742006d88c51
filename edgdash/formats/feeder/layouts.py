"""The usual order of the columns in a table without headings."""

from collections.abc import Sequence
from itertools import chain, repeat

from edgdash.formats.tables.rows import Cell

Cells = Sequence[Cell]
# Two textbook programs have set how people type transmission systems.
_BUSES_BY_WIDTH = {
    3: "bus p q",
    10: "bus type vm skip p_gen q_gen p q q_min q_max",
    11: "bus type vm skip p q p_gen q_gen q_min q_max q_injected",
}


def _figures(cells: Cells) -> list[float]:
    try:
        return [float(str(cell).replace(",", ".")) for cell in cells]
    except ValueError:
        return [0.5]


def _is_whole(cells: Cells) -> bool:
    return all(figure.is_integer() for figure in _figures(cells))


def _counts_up(cells: Cells) -> bool:
    figures = _figures(cells)
    return _is_whole(cells) and figures == sorted(set(figures))


def _padded(meanings: list[str], columns: Sequence[Cells]) -> list[str]:
    return [meaning for meaning, _ in zip(chain(meanings, repeat("")), columns, strict=False)]


def line_layout(columns: Sequence[Cells], has_load_table: bool) -> list[str]:
    """A meaning for each column, which is empty where no usual layout gives one."""
    if len(columns) < 4 or not all(map(_is_whole, columns[:2])):
        return _padded([], columns)
    is_numbered = len(columns) > 4 and _counts_up(columns[0]) and _is_whole(columns[2])
    meanings = ["number"] * is_numbered + ["from", "to", "r", "x"]
    rest = columns[len(meanings) :]
    if len(rest) == 2 and not has_load_table:
        meanings += ["p", "q"]
    elif len(rest) == 2 and all(0.7 < tap < 1.3 or tap == 0 for tap in _figures(rest[1])):
        meanings += ["half_b", "tap"]
    return _padded(meanings, columns)


def bus_layout(columns: Sequence[Cells]) -> list[str]:
    if len(columns) == 4 and _counts_up(columns[0]):
        if set(_figures(columns[1])) <= {0, 1, 2, 3} and not _counts_up(columns[1]):
            return ["bus", "type", "p", "q"] if _has_one_slack(columns[1]) else ["bus", "", "", ""]
        if _counts_up(columns[1]) and max(_figures(columns[1])) <= len(columns[1]) + 1:
            return ["number", "bus", "p", "q"]
        return ["bus", "p", "q", ""]
    return _padded(_BUSES_BY_WIDTH.get(len(columns), "bus").split(), columns)


def _has_one_slack(cells: Cells) -> bool:
    """Or else these small whole numbers may as well be loads in MW."""
    figures = _figures(cells)
    return figures[0] in (1, 3) and figures.count(figures[0]) == 1
