"""Which columns say when each row is, and the moments that they give."""

import calendar
import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from edgdash.errors import InputError
from edgdash.findings import Finding, assumed, mended, read_as
from edgdash.formats.profiles.figures import is_figure
from edgdash.formats.profiles.limits import MAX_DAYS
from edgdash.formats.profiles.options import DateOrder, UnclearProfileError
from edgdash.formats.profiles.stamps import Date, Stamp, read_serial, read_stamp
from edgdash.formats.profiles.table import Body, ProfileTable
from edgdash.formats.tables.numbers import plain, shown
from edgdash.formats.tables.rows import Cell

HOUR, DAY = 3600, 86400
_DAY_0 = datetime.date(1970, 1, 1).toordinal()
_PLAIN_YEAR, _LEAP_YEAR = 2001, 2004  # stand in for a year that the file does not give
_ROWS_A_YEAR = {days * DAY // step: step for days in (365, 366) for step in (300, 600, 900, 1800)}


@dataclass
class TimeColumns:
    places: dict[str, int] = field(default_factory=dict)  # of `stamp`, `clock` and headings' parts
    all_places: set[int] = field(default_factory=set)  # with those that repeat them


class Moments(NamedTuple):
    seconds: np.ndarray  # since 1970 by the file's clock, for each row
    has_year: bool
    has_dates: bool
    offset: int | None  # of that clock from UTC, in seconds
    notes: list[Finding]


def find_time_columns(table: ProfileTable, sample: list[list[Cell]]) -> TimeColumns:
    found = TimeColumns()
    for place, (heading, cells) in enumerate(zip(table.headings, sample, strict=True)):
        is_timed = "time" in heading.traits and not (heading.kinds or heading.unit)
        may_be_serial = is_timed or (place == 0 and not heading.text and len(sample) > 1)
        stamps = [_stamp(cell, table) if may_be_serial else read_stamp(cell) for cell in cells[:9]]
        read = [stamp for stamp in stamps if stamp]
        if 2 * len(read) > len(stamps):
            role = "stamp" if any(stamp.date for stamp in read) else "clock"
        elif heading.part and cells and 2 * sum(map(is_figure, cells)) > len(cells):
            role = heading.part
        elif is_timed and cells and 2 * sum(map(is_figure, cells)) > len(cells):
            role = "hour"
        elif is_timed and cells and place == 0 and re.search(r"\d\D+\d", str(cells[0])):
            role = "stamp"  # in a form that is not known, which reading it will say
        else:
            continue
        if role == "hours" and _counts_up(cells):
            role = "hour"
        found.all_places.add(place)
        # Where a row has both ends of its interval, the start counts.
        earlier = found.places.get(role)
        if earlier is None or "ending" in table.headings[earlier].traits - heading.traits:
            found.places[role] = place
    if "hours" in found.places:
        is_length = "duration" in table.headings[found.places["hours"]].text.lower()
        if is_length and "stamp" in found.places:
            del found.places["hours"]
        else:
            found.places = {"hours": found.places["hours"]}
    found.places.pop("unit", None)
    return found


def _counts_up(cells: list[Cell]) -> bool:
    numbers = np.array([_number(cell) for cell in cells[:10]])
    return len(numbers) > 3 and numbers[0] in (0, 1) and bool(np.all(np.diff(numbers) == 1))


def _number(cell: Cell) -> float:
    try:
        number = cell if isinstance(cell, float) else float(plain(cell).replace(",", "."))
    except ValueError:
        return np.nan
    return number if abs(number) < 1e15 else np.nan


def _stamp(cell: Cell, table: ProfileTable) -> Stamp | None:
    return read_stamp(cell) or read_serial(_number(cell), table.counts_from_1904)


def _stamps_of(cells: list[Cell], table: ProfileTable) -> dict[Cell, Stamp | None]:
    stamps, dates = {}, set()
    for cell in dict.fromkeys(cells):
        stamps[cell] = stamp = _stamp(cell, table)
        dates.add(stamp and stamp.date)
        if len(dates) > MAX_DAYS:  # each new date is slow to read
            raise InputError(
                f"{table.filename} has more than {MAX_DAYS:,} different dates; save the one year "
                "that you need."
            )
    return stamps


class TimeReader:
    """`readable` marks the rows that have a time. `moments` then reads some of those."""

    def __init__(self, table: ProfileTable, time: TimeColumns, body: Body) -> None:
        self.table, self.body, self.places = table, body, dict(time.places)
        self.stamps: dict[str, list[Stamp | None]] = {}
        self.numbers: dict[str, np.ndarray] = {}
        self.readable = np.ones(len(body.numbers), dtype=bool)
        self.faulty: dict[int, Cell] = {}
        if "stamp" in self.places:
            self._read("stamp")
        if not self._stamps_have_times():
            for role in ("clock", "hour", "slot"):
                if role in self.places:
                    self._read(role)
                    break
            by_parts = "stamp" not in self.places and {"month", "day"} <= self.places.keys()
            for role in ("year", "month", "day") * by_parts + ("minute",):
                if role in self.places:
                    self._read(role)

    def _read(self, role: str) -> None:
        cells = self.body.columns[self.places[role]]
        if role == "stamp" and self.places.keys() & {"clock", "hour"}:
            above: Cell = ""
            cells = [above := cell or above for cell in cells]  # a date given once for its day
        if role in ("stamp", "clock"):
            stamps = _stamps_of(cells, self.table)
            self.stamps[role] = [stamps[cell] for cell in cells]
            found = self.stamps[role]
            good = np.array([bool(s and (s.date or role == "clock")) for s in found], dtype=bool)
        else:
            numbers = {cell: _number(cell) for cell in set(cells)}
            self.numbers[role] = np.array([numbers[cell] for cell in cells], dtype=float)
            good = (self.numbers[role] >= 0) & (self.numbers[role] < 1e7)
        self.faulty |= {int(row): cells[row] for row in np.flatnonzero(~good)}
        self.readable &= good

    def _stamps_have_times(self) -> bool:
        stamps = self.stamps.get("stamp", [])
        return len({stamp.seconds or 0 for stamp in stamps if stamp}) > 1

    def fault(self, row: int) -> InputError:
        return InputError(
            f"{self.table.filename}, row {self.body.numbers[row]}: {shown(self.faulty[row])} is "
            "not a date or a time; write it as in 2025-01-31 13:00."
        )

    def moments(self, rows: np.ndarray, order: DateOrder | None) -> Moments:
        stamps = {
            role: [stamp for row in rows.tolist() if (stamp := column[row])]
            for role, column in self.stamps.items()
        }
        numbers = {role: column[rows] for role, column in self.numbers.items()}
        dates = [stamp.date for stamp in stamps.get("stamp", ()) if stamp.date]
        if "month" in numbers:
            years = numbers.get("year", np.full(len(rows), -1))
            parts = np.column_stack([years, numbers["month"], numbers["day"]]).astype(int).tolist()
            dates = [Date(None if y < 0 else y, month, day, True) for y, month, day in parts]
        timed = stamps.get("clock") or stamps.get("stamp") or []
        seconds = np.array([stamp.seconds or 0 for stamp in timed] or [0] * len(rows))
        if counts := [numbers[role] for role in ("hour", "slot") if role in numbers]:
            seconds = _from_counts(counts[0], bool(dates), "minute" in numbers)
        seconds = seconds + 60 * numbers.get("minute", np.zeros(1)).astype(int)
        notes: list[Finding] = []
        if dates:
            seconds = seconds + DAY * self._days(dates, rows, order, notes)
        else:
            seconds = _without_dates(seconds, notes) + DAY * _day(_PLAIN_YEAR, 1, 1)
        offsets = {stamp.offset for stamp in timed}
        offset = None
        # Many different offsets are the ends of ranges, as in 13:00-14:00.
        if timed and None not in offsets and np.ptp([o or 0 for o in offsets]) <= HOUR and dates:
            ahead = np.array([stamp.offset for stamp in timed])
            offset = int(ahead.min())
            seconds = seconds - ahead + offset
            if len(offsets) > 1:
                notes.append(
                    mended("The clocks change in the file. All hours are put in standard time.")
                )
        return Moments(
            seconds, bool(dates and dates[0].year is not None), bool(dates), offset, notes
        )

    def _days(
        self, dates: Sequence[Date], rows: np.ndarray, order: DateOrder | None, notes: list[Finding]
    ) -> np.ndarray:
        distinct = list(dict.fromkeys(dates))
        ways = {way: _day_numbers(distinct, way) for way in ("day-first", "month-first")}
        faults = {way: list(days.values()).count(None) for way, days in ways.items()}
        best = min(faults, key=lambda way: faults[way])
        if ways["day-first"] != ways["month-first"]:
            if not any(faults.values()):
                best = order or self._ask(dates, rows, ways)
            notes.append(read_as(f"Dates are read with the {best.removesuffix('-first')} first."))
        days = [ways[best][date] for date in dates]
        if faults[best]:
            row = int(rows[days.index(None)])
            self.faulty[row] = self.body.columns[self._date_place()][row]
            raise self.fault(row)
        return np.array(days)

    def _date_place(self) -> int:
        return self.places["stamp" if "stamp" in self.places else "day"]

    def _ask(self, dates: Sequence[Date], rows: np.ndarray, ways: dict[str, dict]) -> str:
        at = next(n for n, d in enumerate(dates) if ways["day-first"][d] != ways["month-first"][d])
        cell = self.body.columns[self._date_place()][rows[at]]
        raise UnclearProfileError(
            f"{self.table.filename}, row {self.body.numbers[rows[at]]}: {shown(cell)} could have "
            "the day or the month first. Give --date-order day-first or --date-order month-first.",
            "date_order",
            list(ways),
        )


def _day(year: int, month: int, day: int) -> int:
    return datetime.date(year, month, day).toordinal() - _DAY_0


def _day_numbers(dates: list[Date], way: str) -> dict[Date, int | None]:
    """None for a date that does not exist when it is read this way."""
    short = [date for date in dates if not date.sure and date.year is not None and date.year < 32]
    # In 25-01-31 it is the last number that runs through the days.
    year_first = len({date.year for date in short}) > max(2, len({date.first for date in short}))
    triples = []
    for year, first, second, sure in dates:
        if year_first and not sure:
            triples.append((first, second, year or 0))
        else:
            swap = way == "day-first" and not sure
            triples.append((year, second, first) if swap else (year, first, second))  # type: ignore[arg-type]
    # Without years, a series that passes New Year goes on in the next one.
    months = [month for _, month, _ in triples]
    turns = np.cumsum([0, *(np.diff(months) == -11)]).tolist()
    leap = next((n for n, t in zip(turns, triples, strict=True) if t[1:] == (2, 29)), None)
    first_year = _PLAIN_YEAR if leap is None else _LEAP_YEAR - leap
    days: dict[Date, int | None] = {}
    for date, (year, month, day), turn in zip(dates, triples, turns, strict=True):
        year = first_year + turn if year is None else year
        year += 0 if year >= 100 else 2000 if year < 70 else 1900
        exists = 1900 <= year <= 2200 and 1 <= month <= 12
        exists = exists and 1 <= day <= calendar.monthrange(year, month)[1]
        days[date] = _day(year, month, day) if exists else None
    return days


def _from_counts(counts: np.ndarray, has_dates: bool, has_minutes: bool) -> np.ndarray:
    """Seconds from hours 0 to 23 or 1 to 24, periods of a day, or a spreadsheet's parts of one."""
    is_whole = bool(np.all(counts == np.round(counts)))
    if not is_whole:
        return np.round(counts * (DAY if counts.max() <= 1 else HOUR)).astype(int)
    step = HOUR
    if has_dates or np.any(np.diff(counts) < -20):
        if counts.max() > 300:  # hours of the year, beside their dates
            return (counts - (counts.min() == 1)).astype(int) % 24 * HOUR
        step = next(s for s in (HOUR, 1800, 900, 600, 300) if counts.max() * s <= 25 * HOUR)
    from_one = counts.min() == 1 and not has_minutes
    return (counts.astype(int) - from_one) * step


def _without_dates(seconds: np.ndarray, notes: list[Finding]) -> np.ndarray:
    steps = np.diff(seconds)
    if not steps.any() or (len(seconds) in _ROWS_A_YEAR and np.all(steps == HOUR)):
        step = _ROWS_A_YEAR.get(len(seconds), HOUR)
        length = "an hour" if step == HOUR else f"{step // 60} minutes of one year"
        notes.append(
            assumed(f"There are no dates, so each row is taken for {length}, from 1 January on.")
        )
        return step * np.arange(len(seconds))
    notes.append(assumed("There are no dates, so the rows are taken to run from 1 January on."))
    if seconds.max() > DAY:
        return seconds
    return seconds + DAY * np.cumsum([0, *(steps < -DAY // 2)])
