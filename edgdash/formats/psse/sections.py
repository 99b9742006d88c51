"""A RAW file as sections of records. Their order names them, since the comments are optional."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from edgdash.errors import InputError
from edgdash.network.size_limits import MAX_BUSES, MAX_ROWS

VERSIONS = range(29, 36)
MAX_LINES = 150_000
MAX_FIELDS = 1_000_000
LONGEST_LINE = 1_000
_MIDDLE = "impedance_correction multi_terminal_dc multi_section zone transfer owner facts"
_ORDER_FROM = {
    34: "bus load fixed_shunt generator branch switch transformer area two_terminal_dc vsc_dc "
    f"{_MIDDLE} switched_shunt gne induction_machine",
    31: "bus load fixed_shunt generator branch transformer area two_terminal_dc vsc_dc "
    f"{_MIDDLE} switched_shunt gne induction_machine",
    29: "bus load generator branch transformer area two_terminal_dc vsc_dc switched_shunt "
    + _MIDDLE,
}
_LIMITS = {"bus": MAX_BUSES, "generator": MAX_ROWS["units"], "switched_shunt": MAX_BUSES}
_LINE = re.compile(rf"(?=.)([^\r\n]{{0,{LONGEST_LINE}}})[^\r\n]*\r?\n?", re.DOTALL)
_FIELD = re.compile(r"""[ \t]*+('[^']*+'|"[^"]*+"|[^\s,/]*+)[ \t]*+(,?)""")
_FIRST_LINE = re.compile(r"\s*[01][ \t]*[, \t][ \t]*\d+(\.\d*)?[ \t]*(,[\d., \t]*)?(/.*)?")


class RawLine(NamedTuple):
    number: int
    fields: list[str]

    def at(self, index: int, default: str = "") -> str:
        return self.fields[index] if index < len(self.fields) and self.fields[index] else default


@dataclass
class RawFile:
    filename: str
    version: int
    head: RawLine
    sections: dict[str, list[RawLine]] = field(default_factory=dict)
    is_whole: bool = True

    def lines(self, section: str) -> list[RawLine]:
        return self.sections.get(section, [])

    def figure(self, line: RawLine, index: int, default: float = 0.0) -> float:
        try:
            if abs(value := float(line.at(index) or default)) < 1e15:
                return value
        except ValueError:
            pass
        raise self.fault(line, f"field {index + 1}, {line.at(index)[:20]!r}, is not a number")

    def fault(self, line: RawLine, text: str) -> InputError:
        return InputError(f"{self.filename}, line {line.number}: {text}; correct it.")


def looks_like_raw(text: str) -> bool:
    """For a file with another ending: its first line is a RAW file's, and it ends its buses."""
    first = next((line for line in text[:2000].splitlines() if not line.startswith("@!")), "")
    return bool(_FIRST_LINE.fullmatch(first) and re.search("(?i)END OF BUS DATA", text))


def _fields(text: str) -> list[str]:
    """Commas or spaces part the fields, and a slash starts a comment."""
    fields, at = [], 0
    while (match := _FIELD.match(text, at)) and (match[1] or match[2]):
        fields.append(match[1])
        at = match.end()
    return fields


def _lines(text: str, filename: str) -> Iterator[tuple[int, str]]:
    for number, match in enumerate(_LINE.finditer(text), 1):
        if number > MAX_LINES:
            raise _too_large(filename)
        if not match[1].startswith("@!"):
            yield number, match[1].rstrip()


def _too_large(filename: str) -> InputError:
    return InputError(
        f"{filename} holds far more than a network of {MAX_BUSES:,} buses, which is the limit; "
        "reduce the network to the part that you study."
    )


def read_sections(text: str, filename: str) -> RawFile:
    lines = _lines(text, filename)
    number, first = next((line for line in lines if line[1]), (1, ""))
    head = RawLine(number, _fields(first))
    if head.at(0) not in ("0", "1") or not re.fullmatch(r"[\d.Ee+]*", head.at(1)):
        raise InputError(
            f"{filename} is not a PSS/E RAW case: its first line should give 0, the base MVA and "
            "the version, as in '0, 100.0, 33'. Save the case again as RAW."
        )
    if head.at(0) == "1":
        raise InputError(f"{filename} holds only changes to another case (IC is 1); save it whole.")
    for _ in range(2):  # the title
        next(lines, None)
    records = _records(lines, filename)
    # Newer files have solver settings here, and a line of 0 after them.
    bus = next((line for line in records if re.fullmatch(r"[1-9]\d*", line.at(0))), None)
    if bus is None:
        raise InputError(f"{filename} has no buses; save the whole case again from PSS/E.")
    raw = RawFile(filename, _version(head, first, bus, filename), head, {"bus": [bus]})
    order = next(names for version, names in _ORDER_FROM.items() if raw.version >= version)
    for section in order.split():
        if (end := _read_section(raw, section, records)) == "0":
            continue
        if not end and section not in ("gne", "induction_machine"):
            if "area" not in raw.sections:
                raise InputError(
                    f"{filename} ends within its {section.replace('_', ' ')} data; the file may "
                    "be cut short, or lack the line of 0 that ends each section."
                )
            raw.is_whole = False
        break
    return raw


def _records(lines: Iterator[tuple[int, str]], filename: str) -> Iterator[RawLine]:
    fields_left = MAX_FIELDS
    for number, text in lines:
        if fields := _fields(text):
            if (fields_left := fields_left - len(fields)) < 0:
                raise _too_large(filename)
            yield RawLine(number, fields)


def _version(head: RawLine, first_line: str, bus: RawLine, filename: str) -> int:
    """Old files state it only in a comment, or not at all; their buses have 10 or 11 fields."""
    comment = re.search(r"PSS\S{0,6}E[- ]?(\d\d)", first_line, re.I)
    unstated = "30" if len(bus.fields) in (10, 11) else "33"
    version = head.at(2, comment[1] if comment else unstated).removesuffix(".0")
    if version not in map(str, VERSIONS):
        raise InputError(
            f"{filename} is in version {version[:10]} of the PSS/E RAW format, and versions "
            f"{VERSIONS[0]} to {VERSIONS[-1]} are read; save it as version 33."
        )
    return int(version)


def _read_section(raw: RawFile, section: str, records: Iterator[RawLine]) -> str:
    """Returns what ended it: 0, Q, or nothing at the end of the file."""
    lines, count = raw.sections.setdefault(section, []), int(section == "bus")
    for line in records:
        if line.at(0) == "Q" or (line.at(0) == "0" and len(line.fields) == 1):
            return line.at(0)
        lines.append(line)
        if section == "transformer":  # its further lines may well start with 0
            for _ in range(4 if raw.figure(line, 2) else 3):
                if (further := next(records, None)) is None:
                    return ""
                lines.append(further)
        if (count := count + 1) > (limit := _LIMITS.get(section, MAX_ROWS["branches"])):
            raise InputError(
                f"{raw.filename} has more than {limit:,} records of {section.replace('_', ' ')} "
                "data, which is the limit; reduce the network to the part that you study."
            )
    return ""
