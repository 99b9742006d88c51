"""The equipment in a RAW file that is not modelled."""

from collections.abc import Iterator

from edgdash.errors import InputError
from edgdash.findings import Finding, doubtful, not_applied
from edgdash.formats.psse.sections import RawFile
from edgdash.quantities import count

# Without DC lines that carry more of the load than this, the rest is another network.
LARGEST_DC_SHARE = 0.1


def dc_line_notes(raw: RawFile, load_mw: float) -> Iterator[Finding]:
    if not (set_mw := [*_two_terminal_mw(raw), *_vsc_mw(raw), *_multi_terminal_mw(raw)]):
        return
    lines = f"{count(len(set_mw), 'DC line')}, set to carry {sum(set_mw):,.1f} MW"
    fix = "block each one (MDC = 0), and enter what its converters draw or supply as loads"
    if sum(set_mw) > LARGEST_DC_SHARE * load_mw:
        raise InputError(
            f"{raw.filename} has {lines} beside {load_mw:,.1f} MW of load. DC lines are not "
            f"modelled, and these are too large to leave out; {fix}."
        )
    yield not_applied(
        f"Left out, so that flows differ from those in PSS/E: {lines}. To keep their MW, {fix}."
    )


def _two_terminal_mw(raw: RawFile) -> Iterator[float]:
    for line in raw.lines("two_terminal_dc")[::3]:
        if mode := raw.figure(line, 1):  # 2 sets amperes, at the scheduled kV
            yield abs(raw.figure(line, 3) * (raw.figure(line, 4) / 1000 if mode == 2 else 1))


def _vsc_mw(raw: RawFile) -> Iterator[float]:
    lines = raw.lines("vsc_dc")
    for at in range(0, len(lines), 3):
        if raw.figure(lines[at], 1):  # a converter of type 2 sets MW
            ends = (end for end in lines[at + 1 : at + 3] if raw.figure(end, 1) == 2)
            yield sum(abs(raw.figure(end, 3)) for end in ends)


def _multi_terminal_mw(raw: RawFile) -> Iterator[float]:
    lines, at = raw.lines("multi_terminal_dc"), 0
    while at < len(lines):
        converters, buses, links = (abs(int(raw.figure(lines[at], index))) for index in (1, 2, 3))
        if raw.figure(lines[at], 4):  # all but one converter set MW
            ends = (e for e in lines[at + 1 : at + 1 + converters] if e.at(0) != lines[at].at(5))
            yield sum(max(raw.figure(end, 12), 0) for end in ends)
        at += 1 + converters + buses + links


def left_out_notes(raw: RawFile) -> Iterator[Finding]:
    found = {
        "FACTS devices": [line for line in raw.lines("facts") if raw.figure(line, 3, 1)],
        "induction machines": [m for m in raw.lines("induction_machine") if raw.figure(m, 2, 1)],
        "GNE devices": raw.lines("gne"),
        "the transformers' impedance correction tables": raw.lines("impedance_correction"),
    }
    if kinds := [kind for kind, lines in found.items() if lines]:
        yield not_applied(
            f"Left out, so that flows differ from those in PSS/E: {', '.join(kinds)}."
        )
    if not raw.is_whole:
        yield doubtful(
            "The file ends before its last sections, so it may lack its switched shunts."
        )
