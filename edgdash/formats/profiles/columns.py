"""Which column of which table is the load, which the sun and which the wind."""

import re
from dataclasses import dataclass
from pathlib import PurePath

from edgdash.errors import InputError
from edgdash.formats.profiles.figures import is_figure
from edgdash.formats.profiles.headings import KINDS, Heading, Kind, is_unit, kinds_in, unit_in
from edgdash.formats.profiles.options import NO_COLUMN, ProfileOptions, UnclearProfileError, listed
from edgdash.formats.profiles.table import ProfileTable, letter
from edgdash.formats.profiles.time_columns import TimeColumns, find_time_columns

_STATED_SIZE = re.compile(r"(?:nominal power|dc system size).{0,60}?\(kwp?\)\W*?(\d[\d.,]*)", re.I)
_LONGITUDE = re.compile(r"longitude \(decimal degrees\)\W*?(-?\d{1,3}(?:\.\d+)?)", re.I)


@dataclass(eq=False)
class Source:
    """A table, and what its first rows and its title tell."""

    table: ProfileTable
    is_example: bool
    time: TimeColumns
    units: dict[int, str]  # by place, for each column of figures

    @property
    def is_pvgis(self) -> bool:
        texts = {heading.text.lower() for heading in self.table.headings}
        return "p" in texts and bool(texts & {"h_sun", "g(i)", "gb(i)"})

    @property
    def solar_size_kw(self) -> float | None:
        stated = _STATED_SIZE.search(self.table.title)
        try:
            return (float(stated[1].strip(".,").replace(",", ".")) or None) if stated else None
        except ValueError:
            return None

    @property
    def longitude(self) -> float | None:
        stated = _LONGITUDE.search(self.table.title)
        return float(stated[1]) if stated and abs(float(stated[1])) <= 180 else None


@dataclass(frozen=True)
class SourceColumn:
    source: Source
    place: int
    by_default: bool = False  # nothing says that this is load

    @property
    def heading(self) -> Heading:
        return self.source.table.headings[self.place]

    @property
    def unit(self) -> str:
        return self.source.units[self.place]

    @property
    def label(self) -> str:
        return self.source.table.label(self.place)


def survey(table: ProfileTable, is_example: bool) -> Source:
    sample = table.sample()
    time = find_time_columns(table, sample)
    headings = table.headings
    stated = [cells[0] for at, cells in enumerate(sample) if cells and headings[at].part == "unit"]
    for_all = unit_in(str(stated[0])) if len(stated) == 1 and is_unit(stated[0]) else ""
    if in_title := re.search(
        r"(?:\bin |\bunits?\W+|[(\[])([kMG]Wh?)\b(?![)\]]?:? *\d)", table.title
    ):
        for_all = for_all or in_title[1]
    units = {
        place: headings[place].unit or unit_in(str(cells[0])) or for_all
        for place, cells in enumerate(sample)
        if place not in time.all_places
        # A named column is kept so that the fault in its cells is reported.
        and (2 * sum(map(is_figure, cells)) > len(cells) or (cells and _is_plain(headings[place])))
    }
    source = Source(table, is_example, time, units)
    if source.is_pvgis:
        source.units = {place: "W" for place in units if headings[place].text.lower() == "p"}
    return source


def _is_plain(heading: Heading) -> bool:
    return bool(heading.kinds) and (heading.text.lower() in KINDS or bool(heading.unit))


def choose(sources: list[Source], options: ProfileOptions) -> dict[Kind, SourceColumn]:
    columns = [SourceColumn(source, place) for source in sources for place in source.units]
    names = {kind: getattr(options, f"{kind}_column") for kind in KINDS}
    chosen = {
        kind: _named(name, kind, columns)
        for kind, name in names.items()
        if name is not None and name.lower() != NO_COLUMN
    }
    taken = set(chosen.values())
    for kind in (kind for kind, name in names.items() if name is None):
        found = [
            column
            for source in sources
            for column in _candidates(source, kind, taken)
            if not source.is_example
        ] or [c for s in sources if s.is_example for c in _candidates(s, kind, taken)]
        if len(found) > 1 or (found and len(found[0].heading.kinds) > 1):
            several = "Several columns" if len(found) > 1 else "One column of unclear meaning"
            raise question(f"{several} could be the {kind}", kind, found, columns)
        if found:
            chosen[kind] = found[0]
    for source in sources:
        if not source.is_example and all(c.source is not source for c in chosen.values()):
            raise _nothing_in(source, [column for column in columns if column.source is source])
    return {kind: chosen[kind] for kind in KINDS if kind in chosen}


def _candidates(source: Source, kind: Kind, taken: set[SourceColumn]) -> list[SourceColumn]:
    """A measured column goes before a forecast, and a named one before one that only has a unit."""
    every = [SourceColumn(source, place) for place in source.units]
    usable = [column for column in every if "other" not in column.heading.traits]
    free = [column for column in usable if column not in taken]
    found = [column for column in free if kind in column.heading.kinds]
    if not found:
        unnamed = [column for column in free if not column.heading.kinds]
        powers = [column for column in unnamed if column.unit or "power" in column.heading.traits]
        if len(unnamed) == len(usable):
            subject = _subject(source)
            if kind == (subject or "load") and len(free) == len(usable):
                found = [SourceColumn(source, c.place, not subject) for c in powers or unnamed]
        elif kind == "load" and not source.solar_size_kw:
            found = [SourceColumn(source, c.place, True) for c in powers]
        if kind == "load":
            found = [column for column in found if "produced" not in column.heading.traits]
    return [column for column in found if "second" not in column.heading.traits] or found


def _subject(source: Source) -> Kind | None:
    """What the title or the file's name says that a table without telling headings is about."""
    if source.is_pvgis:
        return "solar"
    for text in (source.table.title.partition("\n")[0], PurePath(source.table.filename).stem):
        if len(kinds := kinds_in(text)) == 1:
            return kinds[0]
    return None


def _spellings(column: SourceColumn) -> list[str]:
    """From the simplest to the one that no other column can share."""
    plain, place = column.label, letter(column.place)
    filename = column.source.table.filename
    return [plain, f"{filename}:{plain}", place, f"{filename}:{place}"]


def _name(column: SourceColumn, columns: list[SourceColumn]) -> str:
    elsewhere = [other.label for other in columns if other.source is not column.source]
    others = {*elsewhere, letter(column.place)} if elsewhere else set()
    if [heading.text for heading in column.source.table.headings].count(column.heading.text) > 1:
        others |= set(_spellings(column)[:2])
    return next((name for name in _spellings(column) if name not in others), column.label)


def _named(name: str, kind: Kind, columns: list[SourceColumn]) -> SourceColumn:
    wanted = " ".join(name.lower().split())
    own = [column for column in columns if not column.source.is_example]
    for among in (own, columns):
        for way in range(4):
            found = [column for column in among if _spellings(column)[way].lower() == wanted]
            if len(found) == 1:
                return found[0]
            if found:
                raise question(f"Several columns are called '{name[:80]}'", kind, found, columns)
    found = [column for column in own if wanted and wanted in column.label.lower()]
    if len(found) == 1:
        return found[0]
    if found:
        raise question(f"Several headings contain '{name[:80]}'", kind, found, columns)
    raise question(f"No column of figures is called '{name[:80]}'. There are", kind, own, columns)


def question(
    fact: str, kind: Kind, found: list[SourceColumn], columns: list[SourceColumn]
) -> InputError:
    names = [_name(column, columns) for column in found]
    return UnclearProfileError(
        f"{fact}: {listed(names) or 'none'}. Name the {kind} with --{kind}-column, "
        f"or give --{kind}-column {NO_COLUMN}.",
        f"{kind}_column",
        [*names, NO_COLUMN],
    )


def _nothing_in(source: Source, columns: list[SourceColumn]) -> InputError:
    filename = source.table.filename
    if not columns:
        return InputError(f"{filename} has no column of figures for load, solar or wind; add one.")
    names = [column.label for column in columns]
    return UnclearProfileError(
        f"No column of {filename} is taken for load, solar or wind; it has {listed(names)}. Name "
        "one with --load-column, --solar-column or --wind-column. It must hold power, energy or "
        "shares, and not irradiance or wind speed.",
        "load_column",
        names,
    )
