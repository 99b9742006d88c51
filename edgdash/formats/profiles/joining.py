"""Puts the series of several files on the hours of the leading one."""

import numpy as np

from edgdash.errors import InputError
from edgdash.findings import assumed, left_out, read_as
from edgdash.formats.profiles.clock import moment
from edgdash.formats.profiles.options import ProfileOptions, UnclearProfileError
from edgdash.formats.profiles.series import FileSeries
from edgdash.formats.profiles.time_columns import HOUR
from edgdash.network.profile import MAX_PERIODS

_FEBRUARY_28 = (31 + 27) * 24  # hours since New Year, as `_hour_of_year` counts them


def join(lead: FileSeries, others: list[FileSeries], options: ProfileOptions) -> None:
    """Changes the series in place, so that all have the same hours."""
    every = [lead, *others]
    name = lead.source.table.filename
    if weighted := [series for series in every if series.weights is not None]:
        if not all(np.array_equal(series.weights, lead.weights) for series in every):  # type: ignore[arg-type]
            raise InputError(
                f"{weighted[0].source.table.filename} has weighted periods, which cannot be "
                "joined to other hours; put load, solar and wind in one table."
            )
    else:
        _to_one_clock(every, options.utc_offset)
    if options.utc_offset is not None and not any(s.utc_offset is not None for s in every):
        raise InputError(f"No time in {name} is marked as UTC; leave out --utc-offset.")
    if options.calendar_year is not None:
        _keep_year(lead, options.calendar_year)
    if len(lead.hours) > MAX_PERIODS:
        if not lead.has_year:
            raise InputError(f"{name} has over {MAX_PERIODS:,} rows and no dates; keep one year.")
        years = [str(year) for year in np.unique(_years(lead.hours))]
        raise UnclearProfileError(
            f"{name} runs from {years[0]} to {years[-1]}, and a profile holds three years at most. "
            "Choose one with --calendar-year.",
            "calendar_year",
            years,
        )
    for series in others if not weighted else ():
        _onto(series, lead)


def _to_one_clock(every: list[FileSeries], stated: int | None) -> None:
    """The sun must rise at the same hour in all files."""
    offsets = [series.utc_offset for series in every]
    local = stated if stated is not None else next((offset for offset in offsets if offset), None)
    if local is None and None not in offsets:
        return
    for series in every:
        if series.utc_offset is None or (local is None and len(every) == 1):
            continue
        longitude = series.source.longitude
        if local is None and longitude is None:
            series.notes.append(
                assumed(
                    "Its times are in UTC, and are taken for local time. If that differs, give "
                    "--utc-offset."
                )
            )
            continue
        offset = local if local is not None else round((longitude or 0) / 15)
        shift = round(offset - series.utc_offset)
        if shift or local is None:
            reason = (
                "" if local is not None else ", going by the longitude; --utc-offset corrects that"
            )
            series.notes.append(read_as(f"Its times are moved to UTC{offset:+g}{reason}."))
        series.first_hour += shift


def _years(hours: np.ndarray) -> np.ndarray:
    return hours.astype("datetime64[h]").astype("datetime64[Y]").astype(int) + 1970


def _keep_year(lead: FileSeries, year: int) -> None:
    name = lead.source.table.filename
    inside = _years(lead.hours) == year
    if not (lead.has_year and inside.any()):
        raise InputError(f"{name} has no dates in {year}; correct --calendar-year.")
    lead.first_hour = int(lead.hours[inside][0])
    lead.values = {kind: values[inside] for kind, values in lead.values.items()}
    lead.notes.append(left_out(f"Only {year} is used."))


def _hour_of_year(hours: np.ndarray) -> np.ndarray:
    """The same number for the same date and hour in any year. Every month has room for 31 days."""
    times = hours.astype("datetime64[h]")
    months = times.astype("datetime64[M]")
    return months.astype(int) % 12 * 31 * 24 + (times - months).astype(int)


def _onto(series: FileSeries, lead: FileSeries) -> None:
    hours, wanted = series.hours, lead.hours
    index = wanted - series.first_hour
    shared = (index >= 0) & (index < len(hours))
    if not (series.has_dates or lead.has_dates) and len(hours) == len(wanted):
        index = np.arange(len(hours))
    elif not (series.has_year and lead.has_year and shared.all()):
        latest = np.full(12 * 31 * 24, -1)
        np.maximum.at(latest, _hour_of_year(hours), np.arange(len(hours)))
        leap_day = latest[_FEBRUARY_28 + 24 : _FEBRUARY_28 + 48]
        leap_day[leap_day < 0] = latest[_FEBRUARY_28 : _FEBRUARY_28 + 24][leap_day < 0]
        same_date = shared & series.has_year & lead.has_year
        index = np.where(same_date, index, latest[_hour_of_year(wanted)])
        if same_date.mean() < 0.99:
            used = hours[index[index >= 0]]
            year = f", mostly from {moment(HOUR * np.median(used)).year}" if used.size else ""
            series.notes.append(
                read_as(
                    f"It is joined to {lead.source.table.filename} by the hour of the year"
                    f"{year if series.has_year and not series.source.is_example else ''}."
                )
            )
    series.values = {
        kind: np.where(index >= 0, values[index], np.nan) for kind, values in series.values.items()
    }
    series.first_hour, series.has_year = lead.first_hour, lead.has_year
