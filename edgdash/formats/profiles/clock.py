"""Puts a file's rows on one even clock: in order, by their starts, and in standard time."""

from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np

from edgdash.findings import Finding, mended, read_as
from edgdash.formats.profiles.time_columns import DAY, HOUR

_AUTUMN_TO_SPRING_MONTHS = dict.fromkeys((9, 10, 11), (3, 4)) | dict.fromkeys((2, 3, 4), (9, 10))


class Timeline(NamedTuple):
    rows: np.ndarray  # the rows to use, in the order of time
    starts: np.ndarray  # of those rows, in seconds since 1970
    lengths: np.ndarray  # seconds
    stamps_are_ends: bool
    notes: list[Finding]


def moment(seconds: float) -> datetime:
    return datetime(1970, 1, 1) + timedelta(seconds=int(seconds))


def when(seconds: float, has_year: bool = True) -> str:
    time = moment(seconds)
    return f"{time.day} {time:%b}{f' {time.year}' if has_year else ''} at {time:%H:%M}"


def usual_step(seconds: np.ndarray) -> int:
    steps = np.diff(np.unique(seconds))
    return int(np.sort(steps)[(len(steps) - 1) // 2]) if len(steps) else HOUR


def timeline(seconds: np.ndarray, has_values: np.ndarray, headed_as_ends: bool) -> Timeline:
    notes = []
    rows = np.arange(len(seconds))
    if np.sum(np.diff(seconds) < 0) > len(seconds) / 2:
        rows = rows[::-1]  # newest first, and so are the two halves of a doubled hour
    # Spreadsheets drift, so that 13:00 is written as 12:59:59.
    if usual_step(seconds) >= 55:
        seconds = (seconds + 30) // 60 * 60
    rows = rows[np.argsort(seconds[rows], kind="stable")]
    times = seconds[rows]
    first_step = usual_step(times[:12])
    ends = headed_as_ends or bool(
        len(times) > 2 and times[0] % DAY == first_step and times[-1] % DAY == 0
    )
    if ends:
        times = times - _lengths(-times[::-1])[::-1]
        notes.append(read_as("Each time is taken for the end of its interval."))
    summer, changes = _summer_time(times, has_values[rows])
    if changes:
        days = " and ".join(f"{moment(t).day} {moment(t):%b}" for t in changes[:2])
        notes.append(
            mended(
                f"The clocks change on {days}, so one hour is missing and another is doubled. "
                "All hours are put in standard time."
            )
        )
        # Some files keep empty rows for the hour that does not exist.
        unreal = np.any([(times >= t) & (times < t + HOUR) for t in changes], axis=0)
        keep = has_values[rows] | ~unreal | _is_doubled(times)
        times, rows = (times - HOUR * summer)[keep], rows[keep]
        order = np.argsort(times, kind="stable")
        times, rows = times[order], rows[order]
    return Timeline(rows, times, _lengths(times), ends, notes)


def _is_doubled(times: np.ndarray) -> np.ndarray:
    same = np.diff(times) == 0
    return np.append(same, False) | np.append(False, same)


def _lengths(times: np.ndarray) -> np.ndarray:
    """How long each row lasts, where the step may change and rows may be missing."""
    distinct, index = np.unique(times, return_inverse=True)
    if len(distinct) == 1:
        return np.full(len(times), HOUR)
    steps = np.diff(distinct)
    after, before = np.append(steps, steps[-1]), np.append(steps[0], steps)
    steady = after == np.append(after[1:], after[-1])
    steady[-2:] = False
    lengths = np.where(steady, after, np.minimum(after, before))
    return np.minimum(lengths, HOUR)[index]


def _summer_time(times: np.ndarray, has_values: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """Which rows are in summer time, and when the clocks change.

    It takes both an hour doubled in autumn and one missing in spring, each on a Sunday night.
    Either alone may be a fault of the meter, and is mended as one.
    """
    never = np.zeros(len(times), dtype=bool), list[int]()
    again = np.append(False, np.diff(times) == 0)
    doubled = times[again]
    firsts = doubled[np.diff(doubled, prepend=-(2**60)) >= HOUR]
    autumns = [t for t in firsts[:200].tolist() if _is_sunday_night(t)]
    autumns = [t for t in autumns if moment(t).month in _AUTUMN_TO_SPRING_MONTHS]
    if not autumns:
        return never
    known = np.unique(times[has_values])
    ends = known + _lengths(known)
    gaps = ends[:-1][known[1:] - ends[:-1] == HOUR].tolist()
    months = _AUTUMN_TO_SPRING_MONTHS[moment(autumns[0]).month]
    springs = [t for t in gaps if _is_sunday_night(t) and moment(t).month in months]
    changes = sorted(autumns + springs)
    is_spring = np.isin(changes, springs)
    if not springs or np.any(is_spring[1:] == is_spring[:-1]):
        return never
    passed = np.searchsorted(changes, times, side="right")
    summer = np.append(~is_spring[0], is_spring)[passed]
    for start in autumns:
        summer |= (times >= start) & (times < start + HOUR) & ~again
    return summer, changes


def _is_sunday_night(seconds: int) -> bool:
    later = moment(seconds + HOUR)
    return later.weekday() == 6 and later.hour <= 5
