"""The chosen columns of one file as hourly series, or as weighted periods."""

import re
from dataclasses import dataclass, field

import numpy as np

from edgdash.errors import InputError
from edgdash.findings import Finding, left_out, mended, read_as
from edgdash.formats.profiles import hourly
from edgdash.formats.profiles.clock import Timeline, timeline, usual_step, when
from edgdash.formats.profiles.columns import Source, SourceColumn
from edgdash.formats.profiles.figures import decimal_mark, is_figure, read_figures
from edgdash.formats.profiles.headings import KILOWATT_HOURS, Kind
from edgdash.formats.profiles.options import ProfileOptions, counted
from edgdash.formats.profiles.table import Body
from edgdash.formats.profiles.time_columns import DAY, HOUR, Moments, TimeReader

_MOST_DOUBLED = 0.1
_LONGEST_EMPTY_END_HOURS = 24


@dataclass
class FileSeries:
    source: Source
    values: dict[Kind, np.ndarray]  # in each column's unit, with NaN in gaps
    notes: list[Finding]
    weights: np.ndarray | None = None  # hours, for periods
    first_hour: int = 0  # since 1970
    has_year: bool = False
    has_dates: bool = False
    utc_offset: float | None = None  # hours
    registers: set[Kind] = field(default_factory=set)

    @property
    def hours(self) -> np.ndarray:
        return self.first_hour + np.arange(len(next(iter(self.values.values()))))


def read_series(
    source: Source, columns: dict[Kind, SourceColumn], options: ProfileOptions
) -> FileSeries:
    table = source.table
    places = {column.place for column in columns.values()}
    body = table.body(places | set(source.time.places.values()))
    notes = [left_out(f"Left out: {counted(body.totals, 'row')} of totals.")] if body.totals else []
    if "hours" in source.time.places:
        return _periods(source, columns, body, options, notes)
    reader = TimeReader(table, source.time, body)
    rows = _rows_of_the_table(reader, body, places, notes)
    figures = _figures(source, body, places, rows, options)
    values = {kind: figures[column.place] for kind, column in columns.items()}
    moments = reader.moments(rows, options.date_order)
    headings = [table.headings[reader.places[role]] for role in reader.stamps]
    says_ends = any(
        "ending" in h.traits and not re.search("(?i)from|start|von", h.text) for h in headings
    )
    has_values = np.any([~np.isnan(column) for column in values.values()], axis=0)
    if not has_values.any():
        raise InputError(f"{table.filename} has no values in the columns that were chosen.")
    line = timeline(moments.seconds, has_values, says_ends)
    values = {kind: column[line.rows] for kind, column in values.items()}
    series = FileSeries(source, {}, notes + moments.notes + line.notes)
    series.has_year, series.has_dates = moments.has_year, moments.has_dates
    says_utc = any(re.search(r"(?i)(utc|gmt)(?! ?[+-])", heading.text) for heading in headings)
    if moments.offset is not None:
        series.utc_offset = moments.offset / HOUR
    elif says_utc or source.is_pvgis or "time in utc" in table.title.lower():
        series.utc_offset = 0
    series.notes += _check_steps(line, values, moments, table.filename)
    _to_hours(series, columns, values, line)
    return series


def _rows_of_the_table(
    reader: TimeReader, body: Body, places: set[int], notes: list[Finding]
) -> np.ndarray:
    """Remarks are passed over, but figures without a time are a fault."""

    def has_figure(row: int) -> bool:
        return any(is_figure(body.columns[place][row]) for place in places)

    keep = reader.readable.copy()
    if not (reader.stamps or reader.numbers):
        last = next((row for row in reversed(range(len(keep))) if has_figure(row)), len(keep))
        keep[last + 1 :] = False
    for row in np.flatnonzero(~reader.readable).tolist():
        is_sum = row == len(keep) - 1 and not re.search(r"\d", str(reader.faulty[row]))
        if (has_figure(row) and not is_sum) or not keep.any():
            raise reader.fault(row)
    if not keep.any():
        raise InputError(f"{reader.table.filename} has no rows below its headings; add them.")
    if not keep.all():
        notes.append(left_out(f"Left out: {counted(int(np.sum(~keep)), 'line')} without a time."))
    return np.flatnonzero(keep)


def _figures(
    source: Source, body: Body, places: set[int], rows: np.ndarray, options: ProfileOptions
) -> dict[int, np.ndarray]:
    table = source.table
    cells = {place: [body.columns[place][row] for row in rows.tolist()] for place in places}
    every = [cell for column in cells.values() for cell in column]
    mark = decimal_mark(every, table.separator, options.decimal_mark, table.filename)
    return {
        place: read_figures(
            column,
            mark,
            lambda n, place=place: (  # type: ignore[misc]
                f"{table.filename}, row {body.numbers[rows[n]]}, '{table.label(place)}'"
            ),
        )
        for place, column in cells.items()
    }


def _periods(
    source: Source,
    columns: dict[Kind, SourceColumn],
    body: Body,
    options: ProfileOptions,
    notes: list[Finding],
) -> FileSeries:
    table, at = source.table, source.time.places["hours"]
    rows = np.flatnonzero(
        [any(map(is_figure, row)) for row in zip(*body.columns.values(), strict=True)]
    )
    if not rows.size:
        raise InputError(f"{table.filename} has no rows below its headings; add them.")
    figures = _figures(source, body, set(body.columns), rows, options)
    weights = figures[at]
    for place, values in figures.items():
        wrong = np.isnan(values) | ((place == at) & ((values < 0) | (values > 1e6)))
        if wrong.any():
            raise InputError(
                f"{table.filename}, row {body.numbers[rows[np.argmax(wrong)]]}: "
                f"'{table.label(place)}' is missing or out of range; give each period a value."
            )
    if not weights.any():
        raise InputError(f"{table.filename}: every period lasts 0 hours; give their lengths.")
    whole = 100 if table.headings[at].unit == "%" else 1
    if len(rows) > 1 and abs(weights.sum() / whole - 1) < 0.01:
        weights = weights * 8760 / weights.sum()
        notes.append(read_as(f"'{table.label(at)}' is taken for shares of a year."))
    if unused := int(np.sum(weights == 0)):
        notes.append(left_out(f"Left out: {counted(unused, 'period')} of 0 hours."))
    values_of = {kind: figures[column.place][weights > 0] for kind, column in columns.items()}
    return FileSeries(source, values_of, notes, weights[weights > 0])


def _check_steps(
    line: Timeline, values: dict[Kind, np.ndarray], moments: Moments, filename: str
) -> list[Finding]:
    notes = []
    again = np.flatnonzero(np.diff(line.starts) == 0)
    if again.size:
        first = when(line.starts[again[0]], moments.has_year)
        differ = np.any([np.abs(v[again] - v[again + 1]) > 0 for v in values.values()], axis=0)
        if differ.sum() > max(12, _MOST_DOUBLED * len(line.starts)):
            raise InputError(
                f"{filename} has several rows for most times, first on {first}. Give each row its "
                "time of day, and each meter, area or kind of plant a column of its own."
            )
        notes.append(
            mended(
                f"A time is repeated in {counted(again.size, 'row')}, first on {first}. "
                "Rows with the same time are averaged."
            )
        )
    if (step := usual_step(line.starts)) > HOUR:
        raise InputError(
            f"The rows of {filename} are {step / HOUR:.4g} hours apart. Give a row for each hour "
            "or less, or a column 'hours' that says how long each row lasts."
        )
    lengths, counts = np.unique(line.lengths, return_counts=True)
    usual = lengths[counts * lengths >= 0.02 * np.sum(counts * lengths)][::-1][:3]
    if usual.size and usual.min() < HOUR:
        steps = " and ".join(f"{length / 60:.3g}" for length in usual)
        notes.append(read_as(f"Steps of {steps} minutes are averaged to hours."))
    return notes


def _to_hours(
    series: FileSeries,
    columns: dict[Kind, SourceColumn],
    values: dict[Kind, np.ndarray],
    line: Timeline,
) -> None:
    series.registers = {
        kind
        for kind, column in columns.items()
        if hourly.is_cumulative(values[kind], column.heading, column.unit)
    }
    first, last = int(line.starts[0] // HOUR), int(line.starts[-1] // HOUR)
    if series.registers and line.starts[-1] % DAY == 0 and last > first:
        last -= 1  # the closing reading opens no hour
    edges = HOUR * np.arange(first, last + 2)
    for kind, column in columns.items():
        readings = values[kind]
        if kind in series.registers:
            means, falls = hourly.means_of_register(readings, line, edges)
            note = f"'{column.label}' only counts up, so the {kind} is its rise in each hour."
            series.notes.append(
                read_as(note + f" Left out: {counted(falls, 'fall')}." * bool(falls))
            )
        else:
            is_energy = "energy" in column.heading.traits and not column.unit
            if column.unit in KILOWATT_HOURS or (is_energy and np.ptp(line.lengths)):
                readings = readings * (HOUR / line.lengths)
            means = hourly.means(readings, line, edges)
        series.values[kind] = means
        hours = np.unique(line.starts[np.isnan(readings)] // HOUR) - first
        if partial := int(np.sum(~np.isnan(means[hours[hours < len(means)]]))):
            series.notes.append(
                mended(
                    f"The {kind} lacks readings within {counted(partial, 'hour')}; the rest "
                    "are used."
                )
            )
    series.first_hour = first
    _trim(series)


def _trim(series: FileSeries) -> None:
    """A download of this year has empty rows for the months to come."""
    known = np.flatnonzero(np.any([~np.isnan(v) for v in series.values.values()], axis=0))
    count = len(series.hours)
    if not known.size:
        return
    start = known[0] if known[0] > _LONGEST_EMPTY_END_HOURS else 0
    end = known[-1] + 1 if count - known[-1] - 1 > _LONGEST_EMPTY_END_HOURS else count
    if empty := int(count - end + start):
        series.notes.append(
            left_out(f"Left out: {counted(empty, 'empty hour')} at the start or the end.")
        )
        series.values = {kind: values[start:end] for kind, values in series.values.items()}
        series.first_hour += int(start)
