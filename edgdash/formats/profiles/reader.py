"""One or more files as a Profile, whose notes say how they were understood."""

import os
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

import numpy as np

from edgdash.errors import InputError
from edgdash.findings import Finding, assumed, left_out, mended, read_as
from edgdash.formats.profiles import hourly
from edgdash.formats.profiles.by_day import unstacked
from edgdash.formats.profiles.clock import moment, when
from edgdash.formats.profiles.columns import Source, SourceColumn, choose, survey
from edgdash.formats.profiles.headings import Kind
from edgdash.formats.profiles.joining import join
from edgdash.formats.profiles.limits import MAX_BYTES, MAX_FILES, Allowance
from edgdash.formats.profiles.options import (
    DateOrder,
    DecimalMark,
    ProfileOptions,
    UnclearProfileError,
    counted,
    listed,
)
from edgdash.formats.profiles.scaling import is_share, scaled
from edgdash.formats.profiles.series import FileSeries, read_series
from edgdash.formats.profiles.table import find_table
from edgdash.formats.profiles.time_columns import HOUR
from edgdash.network.profile import Profile
from edgdash.resources import CASES

BUNDLED_NAME = "year"
MOST_MISSING = 0.2
_MOSTLY_IDLE = 0.3


class ProfileFile(NamedTuple):
    data: bytes
    filename: str
    is_example: bool = False  # it then gives only what the other files lack


def load_profile(
    path: str | os.PathLike[str],
    *more_paths: str | os.PathLike[str],
    load_column: str | None = None,
    solar_column: str | None = None,
    wind_column: str | None = None,
    date_order: DateOrder | None = None,
    decimal_mark: DecimalMark | None = None,
    solar_size_kw: float | None = None,
    wind_size_kw: float | None = None,
    calendar_year: int | None = None,
    utc_offset: int | None = None,
) -> Profile:
    """The profile in CSV or .xlsx files, joined by the hour of the year. "year" is the example.

    Its `notes` say how the files were understood. Where they can be read in two ways, this
    raises an InputError that names the argument to give.
    """
    options = ProfileOptions(
        load_column=load_column,
        solar_column=solar_column,
        wind_column=wind_column,
        date_order=date_order,
        decimal_mark=decimal_mark,
        solar_size_kw=solar_size_kw,
        wind_size_kw=wind_size_kw,
        calendar_year=calendar_year,
        utc_offset=utc_offset,
    )
    _check_count(1 + len(more_paths))
    return _profile(_surveyed(map(open_file, (path, *more_paths))), options)


def open_file(path: str | os.PathLike[str]) -> ProfileFile:
    if path == BUNDLED_NAME:
        return ProfileFile((CASES / "profiles" / "year.csv").read_bytes(), BUNDLED_NAME, True)
    try:
        with Path(path).open("rb") as file:
            return ProfileFile(file.read(MAX_BYTES + 1), Path(path).name)
    except OSError as error:
        raise InputError(
            f"Cannot read the profile '{path}': {error.strerror}. Give the path of a CSV or .xlsx "
            f"file, or '{BUNDLED_NAME}' for the example."
        ) from None


def read_profile(data: bytes, filename: str, **options: Any) -> Profile:
    return read_profiles([ProfileFile(data, filename)], ProfileOptions(**options))


def read_profiles(files: Sequence[ProfileFile], options: ProfileOptions) -> Profile:
    _check_count(len(files))
    return _profile(_surveyed(files), options)


def _surveyed(files: Iterable[ProfileFile]) -> list[Source]:
    """A step of its own, so that a large file's bytes can be freed before its columns are read."""
    allowance, sources = Allowance(), []
    for file in files:
        table = find_table(file.data, _tidy(file.filename), allowance)
        sources.append(survey(unstacked(table, allowance), file.is_example))
    return sources


def _profile(sources: list[Source], options: ProfileOptions) -> Profile:
    columns = choose(sources, options)
    if not columns:
        raise InputError("The profile has no column left; name one for load, solar or wind.")
    every = [
        read_series(source, own, options)
        for source in dict.fromkeys(column.source for column in columns.values())
        if (own := {kind: c for kind, c in columns.items() if c.source is source})
    ]
    lead = min(every, key=lambda series: series.source.is_example)
    join(lead, [series for series in every if series is not lead], options)

    fields: dict[str, Any] = {"load": [1.0] * len(lead.hours)}
    notes = []
    if "load" not in columns:
        notes.append(assumed("No column is the load, so it is the same in every hour."))
    for kind in ("solar", "wind"):
        is_sizable = kind in columns and not is_share(columns[kind].unit)
        if getattr(options, f"{kind}_size_kw") and not is_sizable:
            raise InputError(f"No {kind} column is in kW or the like; leave out --{kind}-size-kw.")
    for series in every:
        taken = []
        for kind in series.values:
            fields[kind], note = _finished(series, kind, columns[kind], options)
            taken.append(read_as(note))
        notes += _notes(series, taken, columns, len(every) > 1)
    notes.append(read_as(_extent(lead)))
    return Profile(
        name=" + ".join(PurePosixPath(series.source.table.filename).stem for series in every),
        hours=None if lead.weights is None else lead.weights.tolist(),
        start=moment(HOUR * lead.first_hour) if lead.has_year else None,
        findings=tuple(notes),
        **fields,
    )


def _check_count(files: int) -> None:
    if not 1 <= files <= MAX_FILES:
        raise InputError(f"A profile is read from 1 to {MAX_FILES} files, not from {files}.")


def _tidy(filename: str) -> str:
    printable = "".join(filter(str.isprintable, filename[-200:]))
    return PurePosixPath(printable.replace("\\", "/")).name or "The file"


def _finished(
    series: FileSeries, kind: Kind, column: SourceColumn, options: ProfileOptions
) -> tuple[list[float], str]:
    """The values for the Profile, and the note that says where they are from."""
    what = f"'{column.label}' in {series.source.table.filename}"
    values = _without_gaps(series, kind, what)
    if column.by_default and np.mean(values == 0) > _MOSTLY_IDLE:
        raise UnclearProfileError(
            f"{what} is often 0, so it may not be load. Say what it is with --load-column, "
            "--solar-column or --wind-column.",
            "load_column",
            [column.label],
        )
    size_kw = getattr(options, f"{kind}_size_kw", None)
    if kind == "solar" and column.unit and not size_kw:
        size_kw = series.source.solar_size_kw
    is_energy = kind in series.registers or "energy" in column.heading.traits
    noun = "hour" if series.weights is None else "period"
    values, how, notes = scaled(values, kind, column.unit, size_kw, what, noun, is_energy)
    series.notes += notes
    return values.tolist(), f"The {kind} is '{column.label}', {how}."


def _without_gaps(series: FileSeries, kind: Kind, what: str) -> np.ndarray:
    values = series.values[kind]
    if kind == "solar" and (nights := hourly.darken_nights(values, series.first_hour)):
        series.notes.append(
            mended(f"The solar is set to 0 in {counted(nights, 'empty hour')} at night.")
        )
    missing = np.flatnonzero(np.isnan(values))
    if not missing.size:
        return values
    first = when(HOUR * (series.first_hour + missing[0]), series.has_year)
    if missing.size > max(MOST_MISSING * len(values), 1) or missing.size == len(values):
        raise InputError(
            f"{what} has no value for {missing.size:,} of the profile's {len(values):,} hours, "
            f"first on {first}. At most {MOST_MISSING:.0%} are filled in; give a fuller series."
        )
    longest = max(end - start for start, end in hourly.gaps(values))
    how = "from the hours on either side"
    if longest > hourly.LONGEST_STRAIGHT_GAP_HOURS:
        how = f"from nearby hours and days; the longest gap is {longest:,} hours"
    series.notes.append(
        mended(
            f"The {kind} is missing in {counted(missing.size, 'hour')}, first on {first}, and is "
            f"filled in {how}."
        )
    )
    return hourly.filled(values, kind)


def _notes(
    series: FileSeries,
    taken: list[Finding],
    columns: dict[Kind, SourceColumn],
    is_one_of_several: bool,
) -> list[Finding]:
    source = series.source
    if source.is_example:
        *most, last = series.values
        kinds = f"{', '.join(most)} and {last} are" if most else f"{last} is"
        return [
            assumed(
                f"The {kinds} from the example year, which is made of German standard load "
                "profiles and typical weather in North Carolina."
            ),
            *series.notes,
        ]
    used = {column.place for column in columns.values() if column.source is source}
    unused = [source.table.label(place) for place in source.units if place not in used]
    notes = taken + [left_out(f"Not used: {listed(unused, 4)}.")] * bool(unused) + series.notes
    start = f"{source.table.filename}: " if is_one_of_several else ""
    return [note.replace(message=start + note.message) for note in notes]


def _extent(lead: FileSeries) -> str:
    count = len(lead.hours)
    if lead.weights is not None:
        return f"The profile has {counted(count, 'period')}, for {lead.weights.sum():,.6g} hours."
    start = f", from {when(HOUR * lead.first_hour, lead.has_year)}" if lead.has_dates else ""
    short = " That is less than a year." if count < 364 * 24 else ""
    return f"The profile has {counted(count, 'hour')}{start}.{short}"
