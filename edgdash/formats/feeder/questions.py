"""What the columns leave in doubt, and an account of how they were read."""

from collections.abc import Iterator

from edgdash.findings import Finding, left_out, read_as
from edgdash.formats.feeder.columns import UNREAD, is_read, used_columns
from edgdash.formats.feeder.meanings import IMPEDANCES, MEANINGS, POWERS, described
from edgdash.formats.feeder.table import FoundTable, in_words, is_blank
from edgdash.formats.reading import FileOptions


def questions(tables: list[FoundTable], options: FileOptions) -> Iterator[str]:
    """What the columns leave in doubt, each with its fix."""
    unknown = [c for table in tables for c in table.columns if not c.meaning]
    hint = f". Not recognised: {in_words(c.title for c in unknown)}" if unknown else ""

    def lacks(what: str, example: str, meaning: str) -> str:
        how = f"or say which it is (--column HEADING={meaning})"
        return f"{what}; head a column {example}, {how}{hint}"

    if not tables:
        yield "there are no rows of figures; give each line and each load a row below the headings"
        return
    read = [table for table in tables if is_read(table)]
    if not any(table.has("from", "to", "ends") for table in read):
        what = "there is no table of lines, which has to be in the same file as the loads"
        yield lacks(what, "From and one To", "from")
        return
    if not any(table.has("p", "s") for table in read):
        what = (
            "there are no loads, which go beside each line or in a second table with a Bus column"
        )
        yield lacks(what, "P (kW)", "p:kW")
    for table in read:
        yield from _twice(table)
        needs = []
        if table.has("from", "to", "ends"):
            needs += [] if table.has("ends") else [("from", "From"), ("to", "To")]
            needs += [] if table.has("z") else [("r", "R (ohm)"), ("x", "X (ohm)")]
        if any("/" in column.unit for column in table.columns):
            needs.append(("length", "Length (km)"))
        if table.has("q") and not table.has("s"):
            needs.append(("p", "P (kW)"))
        for meaning, example in needs:
            if not table.has(meaning):
                yield lacks(f"{table.title} has no {MEANINGS[meaning].label}", example, meaning)
        loads = sum(map(table.has, ("p", "q", "s", "pf")))
        if table.has("p", "s") and loads < 2 and not options.load_power_factor:
            yield (
                f"{table.title} gives no reactive load; add a column Q (kVAr) or PF, or give the "
                "loads' power factor (--load-power-factor)"
            )
    yield from _without_units(read)


def _twice(table: FoundTable) -> Iterator[str]:
    for meaning in dict.fromkeys(c.meaning for c in table.columns if c.meaning not in UNREAD):
        if len(same := [column for column in table.columns if column.meaning == meaning]) > 1:
            yield (
                f"{same[0].title} and {same[1].title} both give the {MEANINGS[meaning].label}; "
                f"remove one, or skip it (--column {same[1].place}=skip)"
            )


def _without_units(tables: list[FoundTable]) -> Iterator[str]:
    fixes: dict[str, list[str]] = {}
    for table in tables:
        for column in used_columns(table):
            if column.unit or not (units := MEANINGS[column.meaning].units):
                continue
            if column.meaning in IMPEDANCES:
                fix = "ohm, ohm/km, pu or %", "--impedance-unit"
            elif units in POWERS and column.meaning != "rating":
                fix = "kW, MW, W or pu", "--power-unit"
            else:
                fix = ", ".join(units), f"--column {column.place}={column.meaning}:UNIT"
            text = "it may be {}, so write it in the heading or give it ({})".format(*fix)
            fixes.setdefault(text, []).append(column.title)
    for text, titles in fixes.items():
        yield f"no unit is stated for {in_words(dict.fromkeys(titles))}; {text}"


def notes_on(tables: list[FoundTable]) -> Iterator[Finding]:
    told = set()
    for table in tables:
        if not is_read(table):
            yield left_out(f"Not read, since no column names a bus: {table.title}.")
            continue
        used = used_columns(table)
        account = ", ".join(f"{c.title} as {described(c.meaning, c.unit)}" for c in used)
        places = {column.place for column in used}
        others = [c for c in table.columns if c.place not in places and c.meaning != "number"]
        if idle := [column.title for column in others if not all(map(is_blank, column.cells))]:
            account += f". Not read: {in_words(idle)}"
        if account not in told:
            told.add(account)
            yield read_as(f"Columns were read as follows: {account}.")
