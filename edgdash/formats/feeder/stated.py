"""What titles, comments and lone cells state: the base voltage, the base power, units and ties."""

import re
from collections.abc import Iterable

from edgdash.formats.feeder.headings import unit_named, words_of
from edgdash.formats.feeder.meanings import IMPEDANCES, MEANINGS, WATTS, fitted
from edgdash.formats.tables.numbers import plain

_NUMBER = r"(?<![\d.,])(\d{1,6}(?:[.,]\d{1,6})?)"
_IS = r"\s*[=:]?\s*"
_LABELS = {
    "kv": r"base ?kv|kv ?b(?:ase)?|kv|[vu] ?(?:b|base|n|nom)"
    r"|(?:base|nominal|rated|system|line)(?: line)? voltage|voltage(?: level| base)?",
    "mva": r"base ?[mk]va|[mk]va ?b(?:ase)?|s ?b(?:ase)?|base power|power base",
    "vm": r"(?:source|slack|substation)(?: bus)? voltage",
    "pf": r"(?:load )?(?:power factor|pf)",
    "source": r"(?:source|slack|swing|substation) (?:bus|node)",
}
_UNIT = r"(?:\s*[(\[]?\s*(?:in )?(kv|v|mva|kva|p\.?u\.?)\b\.?[)\]]?)?"
_LABEL = re.compile(f"(?:{'|'.join(_LABELS.values())}){_UNIT}{_IS}")
_SETTINGS = {
    kind: re.compile(rf"\b(?:{label})\b{_UNIT}{_IS}(?:is |of )?{_NUMBER}(?![\d/-]){_UNIT}")
    for kind, label in _LABELS.items()
}
_KILOVOLTS = re.compile(rf"(?:{_NUMBER} ?/ ?)?{_NUMBER}[ -]?(kv|v)\b")
_MVA_BASE = re.compile(rf"{_NUMBER}[ -]?(mva|kva)\b")
_TIES = re.compile(
    r"(table \w+\W*)?\W*(normally[ -]open( tie)?|open|tie)[ _-]?(lines?|switch(es)?|branch(es)?|s)?"
    r"( data)?( \(.*open.*\))?\W*"
)
TIE_MARK = re.compile(r"(tie|open|normally[ -]open|n[./]o)\b.{0,20}")


def is_label(text: str) -> bool:
    """Whether this cell names a setting, whose figure stands in the next one."""
    return len(text) < 40 and bool(_LABEL.fullmatch(plain(text).replace("_", " ")))


def names_ties(text: str) -> bool:
    """`Tie lines` does, and `Line data with tie lines` does not."""
    return len(text) < 80 and bool(_TIES.fullmatch(plain(text)))


def star_means_tie(texts: Iterable[str]) -> bool:
    return any("*" in text and re.search(r"\b(tie|open)", plain(text)) for text in texts)


def stated_values(texts: Iterable[str]) -> dict[str, list[float]]:
    """Every different value of each setting. One with a label hides those in passing."""
    labelled: dict[str, list[float]] = {kind: [] for kind in _LABELS}
    passing: dict[str, list[float]] = {kind: [] for kind in _LABELS}
    for text in (plain(text).replace("_", " ") for text in texts):
        for first, second, unit in _KILOVOLTS.findall(text):
            passing["kv"] += [_scaled(n, unit) for n in (first, second) if n]
        if re.search(r"base|p\.?u\b|per.unit", text):
            passing["mva"] += [_scaled(*found) for found in _MVA_BASE.findall(text)]
        for kind, pattern in _SETTINGS.items():
            for match in pattern.finditer(text):
                if (value := _setting(kind, match, text)) is not None:
                    labelled[kind].append(value)
    return {kind: list(dict.fromkeys(labelled[kind] or passing[kind])) for kind in _LABELS}


def _setting(kind: str, match: re.Match[str], text: str) -> float | None:
    unit = match[3] or match[1] or next(iter(re.findall("[mk]va?", match[0])), "")
    value = _scaled(match[2], unit)
    if kind == "kv":
        if re.search(r"\d[ -]?$", text[: match.start()]) and match[0].startswith("kv"):
            return None  # as in 11 kV 33 bus
        if unit in ("kv", "v"):
            return value
        # Without a unit, 400 may be volts or kilovolts, and 1 may be per unit.
        return None if unit else value if 2 < value < 100 else value / 1e3 if value > 1e3 else None
    if kind == "mva":
        return value if unit in ("mva", "kva") else value / 1e6 if value >= 1e5 else None
    return value if kind != "vm" or (unit not in ("kv", "v") and 0.5 < value < 1.5) else None


def _scaled(figure: str, unit: str) -> float:
    if unit in ("v", "kva") and re.fullmatch(r"[1-9]\d{0,2},\d{3}", figure):
        figure = figure.replace(",", "")
    return float(figure.replace(",", ".")) / (1000 if unit in ("v", "kva") else 1)


def unit_in_caption(caption: str, meaning: str) -> str:
    """The one unit that a caption gives for this meaning. `3715 kW` is a figure, and gives none."""
    if meaning not in IMPEDANCES and MEANINGS[meaning].units is not WATTS:
        return ""
    words = words_of(caption)
    pairs = zip(["", *words], words, strict=False)
    named = {unit_named(word) for before, word in pairs if not before.isdigit()} - {"%", "W"}
    units = {unit for unit in named if unit and fitted(unit, meaning) == unit}
    if meaning not in IMPEDANCES and len(units) > 1:
        units -= {"pu"}  # which is then about voltages or impedances
    return units.pop() if len(units) == 1 else ""
