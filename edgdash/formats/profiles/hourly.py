"""One column's readings as a mean for each hour, without gaps."""

import numpy as np

from edgdash.formats.profiles.clock import Timeline
from edgdash.formats.profiles.headings import KILOWATT_HOURS, Heading, Kind
from edgdash.formats.profiles.time_columns import HOUR

LONGEST_STRAIGHT_GAP_HOURS = 3
_LONGEST_NIGHT_HOURS = 20


def is_cumulative(values: np.ndarray, heading: Heading, unit: str) -> bool:
    """Whether these are the readings of a meter's register, which only counts up."""
    known = values[values > 0]
    steps = np.diff(known)
    if len(known) < 3 or (unit and unit not in KILOWATT_HOURS) or not np.any(steps > 0):
        return False
    falls, rises = np.sum(steps < 0), np.sum(steps > 0)
    if "cumulative" in heading.traits:
        return bool(falls <= rises / 5)
    if len(known) < 24:
        return bool(unit and not falls and known[0] > 20 * steps.max())
    return bool((unit or known.max() > 2) and rises >= 10 and falls <= rises / 20)


def means(values: np.ndarray, line: Timeline, edges: np.ndarray) -> np.ndarray:
    """`edges` are the hours' starts and the last one's end. An hour without values is NaN."""
    known = ~np.isnan(values) & (line.starts < edges[-1])
    hours = (line.starts[known] - edges[0]) // HOUR
    # Rows that share a time count as one.
    _, index, copies = np.unique(line.starts[known], return_inverse=True, return_counts=True)
    weights = line.lengths[known] / HOUR / copies[index]
    total = np.bincount(hours, values[known] * weights, len(edges) - 1)
    return _ratio(total, np.bincount(hours, weights, len(edges) - 1))


def means_of_register(
    values: np.ndarray, line: Timeline, edges: np.ndarray
) -> tuple[np.ndarray, int]:
    """The rise in each hour, and how often the register falls."""
    known = ~np.isnan(values)
    known &= (values != 0) | (np.fmax.accumulate(values) == 0)  # a later 0 is a failed reading
    read_at = line.starts + line.lengths * line.stamps_are_ends
    times, first = np.unique(read_at[known], return_index=True)
    rises, spans = np.diff(values[known][first]), np.diff(times)
    falls = rises < 0
    # A fall is a new meter or a wrong reading, which also spoils the step before or after it.
    leaps = rises > 0.5 * -(
        np.append(np.minimum(rises, 0)[1:], 0) + np.append(0, np.minimum(rises, 0)[:-1])
    )
    spoilt = falls | (leaps & (np.append(falls[1:], False) | np.append(False, falls[:-1])))
    good = ~spoilt & (spans <= (LONGEST_STRAIGHT_GAP_HOURS + 1) * HOUR)

    def per_hour(amounts: np.ndarray) -> np.ndarray:
        return np.diff(np.interp(edges, times, np.append(0, np.cumsum(amounts * good))))

    return _ratio(per_hour(rises), per_hour(spans) / HOUR), int(falls.sum())


def _ratio(total: np.ndarray, weight: np.ndarray) -> np.ndarray:
    return np.divide(total, weight, out=np.full(len(total), np.nan), where=weight > 0)


def gaps(values: np.ndarray) -> list[tuple[int, int]]:
    """The start and the end of each run of NaN."""
    turns = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False))
    return list(zip(turns[::2].tolist(), turns[1::2].tolist(), strict=True))


def darken_nights(values: np.ndarray, first_hour: int) -> int:
    """Inverters log nothing at night. Sets such hours to 0, and counts them."""
    dim, count = np.nanmax(values, initial=0) / 3, 0
    for start, end in gaps(values):
        has_midnight = (-(first_hour + start)) % 24 <= end - start
        beside = values[[max(start - 1, 0), min(end, len(values) - 1)]]
        if has_midnight and 4 <= end - start <= _LONGEST_NIGHT_HOURS and not np.any(beside > dim):
            values[start:end] = 0
            count += end - start
    return count


def filled(values: np.ndarray, kind: Kind) -> np.ndarray:
    """A short gap gets a straight line. A long one gets the same hours of the nearest day."""
    known = np.flatnonzero(~np.isnan(values))
    result = np.interp(np.arange(len(values)), known, values[known])
    is_long = np.zeros(len(values), dtype=bool)
    for start, end in gaps(values):
        is_long[start:end] = end - start > LONGEST_STRAIGHT_GAP_HOURS
    # Load follows the week, so the same weekday goes first.
    for period in (168, 24) if kind == "load" else (24,):
        for phase in np.unique(np.flatnonzero(is_long) % period):
            hours = np.arange(phase, len(values), period)
            donors, wanting = hours[~np.isnan(values[hours])], hours[is_long[hours]]
            if len(donors):
                nearest = np.searchsorted((donors[1:] + donors[:-1]) / 2, wanting)
                result[wanting], is_long[wanting] = values[donors[nearest]], False
    return result
