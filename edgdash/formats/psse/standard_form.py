"""A RAW file written out again in the one form that powerio reads rightly.

powerio needs version 32 or later, finds the sections by their comments, takes an omitted limit
for 0, and refuses the minus sign that marks a line's metered end.
"""

from collections.abc import Iterator

from edgdash.formats.psse.sections import RawFile, RawLine

Record = list[str]
_NO_LIMIT = "9999"
_RATINGS = 12  # of a branch, from version 34 on


def standard_text(raw: RawFile) -> str:
    sections = {
        "BUS": _buses(raw),
        "LOAD": _loads(raw),
        "FIXED SHUNT": _fixed_shunts(raw),
        "GENERATOR": _generators(raw),
        "BRANCH": _branches(raw),
        "TRANSFORMER": _transformers(raw),
        "SWITCHED SHUNT": _switched_shunts(raw),
    }
    lines = [f"0, {raw.head.at(1, '100')}, {max(raw.version, 32)}, 0, 0, 50", "case", ""]
    before = "SYSTEM-WIDE"
    for name, records in sections.items():
        lines.append(f"0 / END OF {before} DATA, BEGIN {name} DATA")
        lines += (",".join(map(_quoted, record)) for record in records)
        before = name
    return "\n".join([*lines, f"0 / END OF {before} DATA", "Q", ""])


def _quoted(field: str) -> str:
    return "'" + field[1:-1].replace("'", " ") + "'" if field.startswith('"') else field


def _padded(line: RawLine, width: int) -> Record:
    return line.fields + [""] * (width - len(line.fields))


def _buses(raw: RawFile) -> Iterator[Record]:
    for line in raw.lines("bus"):
        yield line.fields if raw.version > 30 else line.fields[:4] + ["1"] * 3 + line.fields[8:10]


def _loads(raw: RawFile) -> Iterator[Record]:
    for line in raw.lines("load"):
        yield line.fields[:14]
        if raw.version >= 34 and raw.figure(line, 16):  # generation behind the meter
            p_mw, q_mvar = raw.figure(line, 14), raw.figure(line, 15)
            yield [line.at(0), "'DG'", line.at(2), "1", "1", str(-p_mw), str(-q_mvar)]


def _fixed_shunts(raw: RawFile) -> Iterator[Record]:
    yield from (line.fields for line in raw.lines("fixed_shunt"))
    for line in raw.lines("bus") if raw.version <= 30 else ():
        if raw.figure(line, 4) or raw.figure(line, 5):
            yield [line.at(0), "'1'", "1", line.at(4), line.at(5)]


def _generators(raw: RawFile) -> Iterator[Record]:
    p_max = 17 if raw.version >= 35 else 16
    for line in raw.lines("generator"):
        record = _padded(line, p_max + 2)
        for upper in (4, p_max):
            record[upper : upper + 2] = line.at(upper, _NO_LIMIT), line.at(upper + 1, "-9999")
        yield record


def _branches(raw: RawFile) -> Iterator[Record]:
    for line in raw.lines("branch"):
        record = [line.at(0).removeprefix("-"), line.at(1).removeprefix("-"), *line.fields[2:]]
        yield record[:14] if raw.version < 34 else _with_three_ratings(record[:24], 7)
    for line in raw.lines("switch"):  # a breaker is a short line
        record = _padded(line, 5 + _RATINGS)
        ratings, status = record[4 : 4 + _RATINGS], record[4 + _RATINGS]
        short = [*record[:3], "0", record[3], "0", "''", *ratings, *["0"] * 4, status]
        yield _with_three_ratings(short, 7)


def _with_three_ratings(record: Record, first: int) -> Record:
    """The other nine are not read, and would double the size of powerio's model."""
    unread = range(first + 3, first + _RATINGS)
    return ["0" if at in unread else field for at, field in enumerate(record)]


def _transformers(raw: RawFile) -> Iterator[Record]:
    lines, at = raw.lines("transformer"), 0
    while at < len(lines):
        end = at + (5 if raw.figure(lines[at], 2) else 4)
        yield from (line.fields for line in lines[at : at + 2])
        for winding in lines[at + 2 : end]:
            yield winding.fields if raw.version < 34 else _with_three_ratings(winding.fields, 3)
        at = end


def _switched_shunts(raw: RawFile) -> Iterator[Record]:
    for line in raw.lines("switched_shunt"):
        if raw.version >= 32:
            yield line.fields
        else:
            record, start = _padded(line, 8), 7 if raw.version > 29 else 6
            yield [*record[:2], "0", "1", *record[2:5], "100", "''", *record[start:]]
