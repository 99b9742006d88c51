"""Meters' tables with a row for each day, and a column for each hour or quarter of an hour."""

import re
from dataclasses import replace

from edgdash.formats.profiles.headings import read_heading
from edgdash.formats.profiles.limits import Allowance
from edgdash.formats.profiles.stamps import Date, read_serial, read_stamp
from edgdash.formats.profiles.table import ProfileTable
from edgdash.formats.profiles.time_columns import DAY
from edgdash.formats.tables.rows import Cell

_NUMBERED = re.compile(r"(?:h|he|hr|hour)? ?(\d\d?)", re.IGNORECASE)
_DAY_COUNT = re.compile(r"\d{5}(\.0+)?")
_WHOLE = re.compile(r"\d\d?\.0+|\d(\.\d+)?[eE]\+0?[01]")
_FEWEST_COLUMNS = 24


def unstacked(table: ProfileTable, allowance: Allowance) -> ProfileTable:
    """The same table with a row for each time. Any other kind of table is returned as it is."""
    names: list[Cell] = [heading.text for heading in table.headings]
    first_line = table.first_line
    if not any(names):  # times of day look like data, and were not taken for headings
        names, first_line = table.split(table.lines[first_line], None), first_line + 1
    clocks = _clocks(names)
    if not clocks:
        return table
    dated = [at for at in range(min(clocks)) if "time" in read_heading(names[at]).traits]

    def cells_of(line: str) -> list[Cell]:
        """A spreadsheet may save a date as its count of days."""
        cells = table.split(line, None)
        for at in dated:
            if at < len(cells) and _DAY_COUNT.fullmatch(str(cells[at])):
                cells[at] = float(cells[at])
        return cells

    # With several rows to a day, columns 1 to 24 are buses or meters, and not hours.
    top = [cells_of(line) for line in table.lines[first_line : first_line + 4]]
    days = [day for cells in top for day in [*filter(None, map(_day, cells[: min(clocks)]))][:1]]
    if not days or len(set(days)) < len(days):
        return table
    allowance.spend(table.filename, rows=len(clocks) * (len(table.lines) - first_line))
    rows: dict[str, list[Cell]] = {}
    numbers = []
    for number, line in enumerate(table.lines[first_line:], first_line + 1):
        cells = cells_of(line)
        if not any(cells):
            continue
        # Without a date, the first cell says that this is a total, or shows what is wrong.
        date = next(filter(_day, cells[: min(clocks)]), cells[0])
        for place, clock in clocks.items():
            rows[f"{number}:{place}"] = [date, clock, cells[place] if place < len(cells) else ""]
            numbers.append(number)
    return replace(
        table,
        lines=list(rows),
        split=lambda line, places: rows[line],
        headings=[read_heading(name) for name in ("date", "time", "energy")],
        first_line=0,
        row_numbers=numbers,
    )


def _day(cell: Cell) -> Date | None:
    stamp = read_serial(cell) if isinstance(cell, float) else read_stamp(cell)
    return stamp.date if stamp else None


def _clocks(names: list[Cell]) -> dict[int, str]:
    """The time of day of each column, if they run evenly through one day."""
    seconds: dict[int, int] = {}
    for place, name in enumerate(names):
        text = f"{name:.15g}" if isinstance(name, float) else name
        text = f"{float(text):.15g}" if _WHOLE.fullmatch(text) else text
        if (stamp := read_stamp(name)) and stamp.date is None:
            seconds[place] = stamp.seconds or 0
        elif numbered := _NUMBERED.fullmatch(text):
            seconds[place] = -int(numbered[1])
        elif re.fullmatch(r"0\.\d+", text):  # a spreadsheet's time of day
            seconds[place] = round(float(text) * DAY)
    count, given = len(seconds), list(seconds.values())
    if count < _FEWEST_COLUMNS or DAY % (60 * count):
        return {}
    step = DAY // count
    starts = [step * index for index in range(count)]
    # They are numbered from 0 or 1, or give the starts or the ends of their intervals.
    ways = ([-n for n in range(count)], [-n - 1 for n in range(count)], starts)
    if given not in ways and given[:-1] != starts[1:]:
        return {}
    return {at: f"{s // 3600}:{s // 60 % 60:02}" for at, s in zip(seconds, starts, strict=True)}
