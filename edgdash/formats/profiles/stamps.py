"""One cell's date and time of day, as it is written."""

import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from edgdash.formats.tables.numbers import plain
from edgdash.formats.tables.rows import Cell

_CLOCK = re.compile(
    r"(?<![\d:])(\d\d?)(?:[:h](\d\d)(?::(\d\d)(?:[.,]\d+)?)?|(?= ?[ap]\.?m\b)|(?<=\dt\d\d)$)"
    r"(?: ?([ap])\.?m\b\.?)?(?: ?(z|utc|gmt)(?![a-z]))?(?: ?([+-])(\d\d)(?::?(\d\d))?(?![\d./]))?"
)
_DOTTED_CLOCK = re.compile(r"(?<=\d{4} )(\d\d?)\.(\d\d)(\.\d\d)?$")
_COMPACT = re.compile(r"((?:19|20)\d\d)([01]\d)([0-3]\d)(?:[:t _]?(\d\d):?(\d\d)?(?::?\d\d)?(z)?)?")
_AFTER_CLOCK = re.compile(r"[ ()\[\]a-z/_]*(?:(?:-|to |bis |/).*)?")  # a zone, or a range's end
_DATE = re.compile(r"(\d{1,4})[-/.年] ?(\d\d?)(?:[-/.月] ?(\d{4}|\d\d?)?)?[.日]?")
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? |^(mo|di|mi|do|fr|sa|so)\.?,? ")
_MONTHS = "jan|jän feb|fév mar|mär|mrz apr|avr may|mai jun|juin jul|juil aug|aoû sep oct|okt nov"
_MONTH_NAMES = [re.compile(names) for names in (*_MONTHS.split(), "dec|dez|déc")]
_NAMED = re.compile(
    r"(?:(\d{1,4})\w{0,2}?[-./ ]*)?([^\W\d]{3,9})[-./, ]*(\d+)?\w{0,2}[-/, ]*(\d+)?"
)
_EXCEL_DAY_0 = datetime(1899, 12, 30)


class Date(NamedTuple):
    """Month and day if `sure`; otherwise `first` and `second` could be either."""

    year: int | None
    first: int
    second: int
    sure: bool


class Stamp(NamedTuple):
    date: Date | None
    seconds: int | None  # since midnight
    offset: int | None = None  # seconds ahead of UTC


def read_stamp(cell: Cell) -> Stamp | None:
    """Of a range, this is the start. A plain number is no stamp: see `read_serial`."""
    if isinstance(cell, float) or not 3 < len(cell) < 90:
        return None
    text = cell.lower().strip("' ") if cell.isascii() else plain(cell)
    if text.isdigit():
        return None
    if compact := _COMPACT.fullmatch(text):
        return _compact(compact)
    clock = _CLOCK.search(text) or _CLOCK.search(text := _DOTTED_CLOCK.sub(r"\1:\2", text))
    if clock is None:
        date = _date(text.partition(" - ")[0])
        return Stamp(date, None) if date and (date.year or date.sure) else None
    before, after = text[: clock.start()], text[clock.end() :]
    date = _date(before or after)
    if (before and date is None) or not ((date and not before) or _AFTER_CLOCK.fullmatch(after)):
        return None
    time = _time(clock.groups())
    return Stamp(date, *time) if time else None


@lru_cache(4096)
def _time(groups: tuple[str | None, ...]) -> tuple[int, int | None] | None:
    hour, minute, second = (int(part or 0) for part in groups[:3])
    half, utc, sign, ahead_hours, ahead_minutes = groups[3:]
    if hour > 24 or minute > 59 or second > 60:
        return None
    if half:
        hour = hour % 12 + 12 * (half == "p")
    ahead = 3600 * int(ahead_hours or 0) + 60 * int(ahead_minutes or 0)
    offset = (-ahead if sign == "-" else ahead) if sign or utc else None
    return 3600 * hour + 60 * minute + second, offset


def _compact(match: re.Match[str]) -> Stamp:
    year, month, day, hour, minute, utc = match.groups()
    seconds = 3600 * int(hour) + 60 * int(minute or 0) if hour else None
    return Stamp(Date(int(year), int(month), int(day), True), seconds, 0 if utc else None)


@lru_cache(4096)
def _date(text: str) -> Date | None:
    text = _WEEKDAY.sub("", re.sub(r"(?<=\d)t$| at $", "", text).strip(" ,_-"))
    if compact := _COMPACT.fullmatch(text):
        return _compact(compact).date
    if match := _DATE.fullmatch(text):
        first, second, last = int(match[1]), int(match[2]), match[3] and int(match[3])
        if len(match[1]) <= 2:
            return Date(last if match[3] else None, first, second, False)  # type: ignore[arg-type]
        return Date(first, second, int(last), True) if last and len(match[1]) == 4 else None
    if match := _NAMED.fullmatch(text):
        months = [n for n, name in enumerate(_MONTH_NAMES, 1) if name.match(match[2])]
        numbers = [int(number) for number in match.group(1, 3, 4) if number]
        if months and len(numbers) in (1, 2):
            day, *year = numbers[::-1] if numbers[0] > 31 else numbers
            return Date(year[0] if year else None, months[0], day, True)
    return None


def read_serial(number: float, from_1904: bool = False) -> Stamp | None:
    """A spreadsheet's count of days, digits such as 202501011300, or Unix time."""
    if 10_000 < number < 110_000:
        moment = _EXCEL_DAY_0 + timedelta(1462 * from_1904, round(number * 86400))
        offset = None
    elif not 1e7 < number < 1e14:
        return None
    elif compact := _COMPACT.fullmatch(f"{number:.0f}"):
        return _compact(compact)
    elif 6e8 < (seconds := number / 1000 if number > 1e11 else number) < 4e9:
        moment, offset = datetime(1970, 1, 1) + timedelta(seconds=round(seconds)), 0
    else:
        return None
    date = Date(moment.year, moment.month, moment.day, True)
    return Stamp(date, 3600 * moment.hour + 60 * moment.minute + moment.second, offset)
