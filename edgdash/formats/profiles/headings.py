"""What a column's heading says that it holds."""

import re
import unicodedata
from functools import lru_cache
from typing import Literal, NamedTuple

from edgdash.formats.tables.rows import Cell

Kind = Literal["load", "solar", "wind"]
KINDS: tuple[Kind, ...] = ("load", "solar", "wind")

KILOWATTS = {"W": 1e-3, "kW": 1.0, "MW": 1e3, "GW": 1e6, "kVA": 1.0, "MVA": 1e3}
KILOWATT_HOURS = {"Wh": 1e-3, "kWh": 1.0, "MWh": 1e3, "GWh": 1e6}
_UNITS = {unit.lower(): unit for unit in (*KILOWATTS, *KILOWATT_HOURS)} | {
    **dict.fromkeys(("watt", "watts"), "W"),
    **dict.fromkeys(("pct", "percent", "prozent"), "%"),
    **dict.fromkeys(("pu", "factor", "multiplier", "share", "cf"), "pu"),
}
_WORDS = {
    "solar": r"solar\w*|pv\w{0,9}|photovolta\w+|fotovolta\w+|sun|sonne|solaire|zon|system output"
    r"|array output",
    "wind": r"wind(?!ow)\w*|wp|wt|wtg|eolien\w*|eolic[ao]|onshore|offshore",
    "load": r"p?loads?|demand[ae]?|consum\w+|usage|imports?|\w{0,9}last(?<!^last)|lastgang"
    r"|lastprofil|\w*verbrauch|\w*bezug|consommation|charge|carga|carico|verbruik|forbru[gk]"
    r"|last(?! \w{4})",
    "power": r"p|power|energy|values?|output|electricity|\w*leistung|\w*energie|\w*wert|puissance"
    r"|potencia|readings?|register|zahlerstand|zaehlerstand|meter|cumulative|generation|production",
    "other": r"q|qload|reactive|blind\w*|[km]?varh?|speed|direction|\w*geschwindigkeit|irradia\w+"
    r"|radiation|ghi|dni|dhi|temp|temperature?|price|preis|cost|eur|usd|voltage|volts?|height"
    r"|elevation|zenith|azimuth|status|quality|flag|id|number|storage|capacity(?! factor)"
    r"|installed|power factor|pf|m s|w m|kw m|wh m|kwh m|mph|km h|curtail\w+|shed\w*",
    "produced": r"generation|production|aggregated|exports?|\w*einspeisung|erzeugung",
    "second": r"forecast\w*|prognose|prevision|day ahead|dayahead|dc|residual\w*|net",
    "cumulative": r"cumul\w+|kumul\w+|readings?|register|zahlerstand|zaehlerstand|counter|index",
    "energy": r"usage|energy|\w*energie|\w*verbrauch",
    "time": r"\w*time\w*|date\w*|datum|\w*zeit\w*|mtu|utc|stamp|ts|start|end|from|to|von|bis"
    r"|fecha|data|horodate|tijd|snapshots?|epoch",
    "ending": r"end|ending|ende|to|bis|he",
}
_PATTERNS = {name: re.compile(rf"\b(?:{words})\b") for name, words in _WORDS.items()}
_PARTS = {
    "year": r"year|yr|jahr|annee|ano",
    "month": r"month|mo|monat|mois|mes",
    "day": r"day|dy|tag|jour|dia|day of month",
    "hour": r"hour( ending| beginning| of( the)? (day|year))?|hr|he|h|t|stunde|heure|hora|ora",
    "slot": r"(settlement )?period|interval",
    "minute": r"minutes?|min",
    "hours": r"(number of |no of |n )?(hours|hrs|stunden)( (per|a) year| year| yr)?|duration"
    r"|weights?|weighting|probability",
    "unit": r"units?|uom|einheit",
}


class Heading(NamedTuple):
    text: str
    kinds: tuple[Kind, ...]
    part: str  # of a date, or `hours` or `unit`
    unit: str
    traits: frozenset[str]  # keys of _WORDS

    @property
    def known(self) -> bool:
        return bool(self.kinds or self.part or self.unit or self.traits & {"time", "power"})


def words_of(text: str) -> str:
    """Lower-case words without accents, digits or marks."""
    text = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[MG]W|kW)", " ", text[:200])
    text = unicodedata.normalize("NFKD", text).lower().replace("p.u", "pu")
    return " ".join(re.findall(r"[^\W\d_]+", re.sub("[\u0300-\u036f]", "", text)))


def unit_in(text: str) -> str:
    words = words_of(text)
    if per_size := re.search(r"\b(k?)wh? (per )?kwp?\b", words):
        return "pu" if per_size[1] else "W/kW"
    units = [_UNITS[word] for word in words.split() if word in _UNITS]
    return "%" if "%" in text else units[-1] if units else ""


def is_unit(cell: Cell) -> bool:
    """Whether the cell holds a unit and nothing else."""
    return bool(unit_in(str(cell))) and len(words_of(str(cell)).removeprefix("in ")) <= 7


def kinds_in(text: str) -> tuple[Kind, ...]:
    return tuple(kind for kind in KINDS if _PATTERNS[kind].search(words_of(text)))


@lru_cache(4096)
def read_heading(cell: Cell) -> Heading:
    text = " ".join(cell[:200].split()) if isinstance(cell, str) else f"{cell:.15g}"
    words = words_of(text)
    traits = frozenset(name for name, pattern in _PATTERNS.items() if pattern.search(words))
    bare = words_of(re.sub(r"[(\[].*", "", text)).removesuffix(" h")
    part = next((name for name, pattern in _PARTS.items() if re.fullmatch(pattern, bare)), "")
    kinds = tuple(kind for kind in KINDS if kind in traits)
    if "load factor" in words and len(kinds) > 1:
        kinds = kinds[1:]  # a wind farm's load factor is its share
    return Heading(text, kinds, part, unit_in(text), traits)
