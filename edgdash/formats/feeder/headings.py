"""Column headings as people spell them. A heading with any unknown word has no meaning."""

import re
from collections.abc import Iterator
from functools import lru_cache

from edgdash.formats.feeder.meanings import MEANINGS, fitted
from edgdash.formats.tables.numbers import plain

LONGEST = 80
MOST_WORDS = 12
_UNITS = {unit.lower(): unit for meaning in MEANINGS.values() for unit in meaning.units}
_UNITS |= {"kv": "kV", "deg": "deg"}
_RESPELLED = [
    (re.compile(pattern), word)
    for pattern, word in (
        (r"[ω]|ohms?|î©|â„¦|\\omega", "ohm"),
        (r"\bp ?\.? ?u\b\.?|per[ -]unit", "pu"),
        (r" ?(/|\bper\b) ?", "/"),
        (r"\b(m|milli[ -]?)ohm", "milliohm"),
        (r"μs|micro[ -]?(siemens|mho)", "us"),
        (r"\b(siemens|mho)\b", "s"),
        (r"\bmiles?\b", "mi"),
        (r"\b(feet|foot)\b", "ft"),
        (r"\b1000 ?ft\b", "kft"),
        (r"\bmet(er|re)s?\b", "m"),
        (r"\bamp(ere)?s?\b", "a"),
        (r"\bdegrees?\b|°", "deg"),
        (r"[φϕ]", "phi"),
        (r"\b([km]) (w|var?|v)\b", r"\1\2"),
        (r"(?<=[a-z])(?=[km]va|[km]w\b|ohm|pu\b)(?<!milli)", " "),
    )
]
_WORD = re.compile(r"[^\W_]+(?:/[a-z]+)?|%")

_BUS = "bus(?:bar)?|node|nd|end|no|nr|number|num|id|name|the"
_AT_BUS = "loads?|demand|power|at|of|the|receiving|to|end|bus|node|nominal|peak|total|in|l|d|i|j"
_OF_LINE = "line|branch|br|series|total|of|in|ij"
_GENERATED = "g|gen|generation|generated|generator|dg"
_REMARKS = "notes?|remarks?|comments?|description|conductor|cable|angle|theta|delta|va"
# For each meaning, the words that name it, and the words that may stand beside them.
_SPELLINGS = {
    "ends": ("(?:from|sending)(?:bus|node)?(?:to|receiving)|between|buses|ij", f"{_BUS}|line"),
    "from": (
        "from|fr|f|send(?:ing)?|se|sn(?=nd)|start|source|origin|parent|von|(?:bus|node)[1ia]|nl",
        _BUS,
    ),
    "to": (
        "to|t|rec(?:eiving|eive|v)?|re|rc|destination|target|child|nach|(?:bus|node)[2jb]|^end",
        _BUS,
    ),
    "name": ("^(?:bus|node)?(?:name|label)$", ""),
    "bus": ("bus(?:bar)?|node", "no|nr|number|num|id|index|load|at"),
    "number": ("line|branch|br|section|segment|no|nr|number|id|index|sn", "s|sl|sr|serial|name"),
    "r": ("r1?|res|resistance", _OF_LINE),
    "x": ("x[1l]?|reac(?:tance)?", f"{_OF_LINE}|inductive"),
    "z": ("z|impedance|rjx", _OF_LINE),
    "length": ("length|len|distance", f"{_OF_LINE}|l"),
    "half_b": ("b2|12b|half(?:line)?(?:b|charging)", f"{_OF_LINE}|susceptance|charging"),
    "b": ("bc?|susceptance|charging", _OF_LINE),
    "tap": ("tap|ratio", "transformer|tr|setting|turns"),
    "ampacity": ("ampacity|imax|maxi|irated|(?:max(?:imum)?|rated)current", f"{_OF_LINE}|limit"),
    "rating": (
        "rating|ratea?|capacity|limit|smax",
        f"{_OF_LINE}|thermal|current|max(?:imum)?|carrying",
    ),
    "status": ("status|state|closed|inservice", f"{_OF_LINE}|switch|initial|normally"),
    "open": ("tie|open", f"{_OF_LINE}|switch|normally|is"),
    "pf": ("pf|powerfactor|cosphi", "load|lag(?:ging)?"),
    "p_gen": (f"p(?:{_GENERATED})|(?:{_GENERATED})p", "i"),
    "q_gen": (f"q(?:{_GENERATED})|(?:{_GENERATED})q", "i"),
    "q_min": ("qg?min", _GENERATED),
    "q_max": ("qg?max", _GENERATED),
    "q_injected": ("qinj|injected", "q"),
    "capacitor": ("qc|qsh|cap|capacitors?", "q|shunt|bank|size"),
    "p": ("p|active|real", _AT_BUS),
    "q": ("q|reactive", _AT_BUS),
    "s": ("s|apparent", _AT_BUS),
    "type": ("type|code", "bus|node"),
    "vm_min": ("vm?min|min(?:imum)?(?:v|vm|voltage)", "pu"),
    "vm_max": ("vm?max|max(?:imum)?(?:v|vm|voltage)", "pu"),
    "vm": ("vm?|vsp|voltage", "mag(?:nitude)?|bus|set|point|pu"),
    "skip": (_REMARKS, "voltage|type|deg"),
}
_PATTERNS = {
    meaning: re.compile(f"(?:{beside}){{0,5}}(?:{own})(?:{own}|{beside}){{0,5}}")
    for meaning, (own, beside) in _SPELLINGS.items()
}
# Where the words leave it open, the unit decides.
_BY_UNIT = [
    (re.compile(f"(?:{_AT_BUS}){{0,6}}"), ("p", "q", "s")),
    (re.compile(f"(?:{_GENERATED}|power){{1,2}}"), ("p_gen", "q_gen")),
    (re.compile("l?"), ("length",)),
]
_VOLTAGE = re.compile("(?:base|nominal|rated|bus|system|line|voltage|level|[vu][nb]?){0,3}")
_BARE = {"i": "from", "j": "to", "n1": "from", "n2": "to"}


def words_of(text: str) -> list[str]:
    """In lower case, with each unit in one spelling."""
    text = " ".join(plain(text).replace("_", " ").split())
    for pattern, word in _RESPELLED:
        text = pattern.sub(word, text)
    return _WORD.findall(text)


def unit_named(word: str) -> str:
    return _UNITS.get(word, "")


@lru_cache(maxsize=2048)
def read_heading(heading: str) -> tuple[str, str]:
    """The meaning and the unit. Either is empty if the heading does not give it."""
    if len(heading) > LONGEST:
        return "", ""
    if heading.strip() == "#":
        return "number", ""
    words = words_of(heading)
    for letters, unit in _splits(words) if len(words) <= MOST_WORDS else ():
        if (found := _read(re.sub("[/%]", "", letters), unit))[0]:
            return found
    return "", ""


def _splits(words: list[str]) -> Iterator[tuple[str, str]]:
    """Each way to take one word for the unit, and then the heading as one without a unit."""
    for at in reversed(range(len(words))):
        stem, _, last = words[at].partition("/")  # as in P/kW
        if unit := unit_named(words[at]) or unit_named(last):
            stem = "" if unit_named(words[at]) else stem
            yield "".join([*words[:at], stem, *words[at + 1 :]]), unit
    yield "".join(words), ""


def _read(letters: str, unit: str) -> tuple[str, str]:
    if unit == "kV":
        return ("base_kv", "") if _VOLTAGE.fullmatch(letters) else ("", "")
    if not unit and letters in _BARE:
        return _BARE[letters], ""
    for meaning, pattern in _PATTERNS.items() if letters else ():
        if pattern.fullmatch(letters):
            if meaning == "rating" and (unit in ("A", "kA") or "current" in letters):
                meaning = "ampacity"
            is_implied = (meaning[:2], unit) in (("vm", "pu"), ("ta", "pu"), ("sk", "deg"))
            if not unit or is_implied or fitted(unit, meaning):
                return meaning, fitted(unit, meaning)
    for pattern, meanings in _BY_UNIT if unit not in ("", "pu") else ():
        for meaning in meanings:
            if unit in MEANINGS[meaning].units and pattern.fullmatch(letters):
                return meaning, unit
    return "", ""
