"""The real-grid options and the price on loss as text, for their controls and the page's address.

What cannot be read stays in the draft as typed, so that the user can correct it.
"""

import re
from collections.abc import Mapping
from typing import Any

from edgdash.formats.tables.numbers import read_number, shown
from edgdash.study import outage_options
from edgdash.web.shared.draft import Draft

# The parts of an item, which are written with colons between them. A step may be left out.
PARTS = {
    "ratings": ("branch", "rating_mva"),
    "taps": ("branch", "ratio_min", "ratio_max", "step"),
    "shunts": ("bus", "q_min_mvar", "q_max_mvar", "step_mvar"),
}
OPTIONS = (
    *("source_voltage", "tolerate_existing", "voltage_limits", *PARTS),
    *("import_price", "export_price", "export_limit_mw", "loss_price", "carbon_price", "against"),
    *outage_options.FIELDS,
)
_WHEN_EMPTY = {
    "tolerate_existing": False,
    "carbon_price": 0,
    "against": "loss",
    "emergency_voltage": 0,
}
_WORDS = ("source_voltage", "against", "secure_against", "except_outages")
_FORMS = {
    "ratings": "a rating; write the branch and its MVA, as in 2-6:40",
    "taps": "a tap's range; write the branch, both ratios and any step, as in 6-9:0.9:1.1:0.0125",
    "shunts": "a shunt's range; write the bus, both MVAr and any step, as in 10:0:5:1",
    "voltage_limits": "a range of voltages; write both limits in p.u., as in 0.95:1.05",
    "tolerate_existing": "a choice of whether to tolerate breaches; write 1 or 0",
}
FOLD = "Limits, taps and trade"
OUTAGE_FOLD = "Survive outages"
_FLAG = r"--(?:source-voltage|tolerate-existing|voltage-limits|export-limit|(?:im|ex)port-price)"
_SWITCH = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}


def _number(text: str) -> float:
    return read_number(text, set())


def _item(field: str, text: str) -> dict[str, Any]:
    (element, *names), (first, *numbers) = PARTS[field], text.split(":")
    if len(numbers) not in (min(len(names), 2), len(names)):
        raise ValueError
    named = {element: int(first) if element == "bus" else first}
    return named | dict(zip(names, map(_number, numbers), strict=False))


def _strictly(field: str, text: str) -> Any:
    """A setting, or one item of a list. Raises ValueError with a sentence."""
    if field not in _FORMS:
        return text if field in _WORDS else _number(text)
    try:
        if field == "tolerate_existing":
            return _SWITCH[text.lower()]
        if field == "voltage_limits":
            low, high = re.split(r"\s*(?:[:–-]|to|\s)\s*", text)
            return [_number(low), _number(high)]
        return _item(field, text)
    except (KeyError, ValueError):
        raise ValueError(f"{shown(text)} is not {_FORMS[field]}.") from None


def _or_as_typed(field: str, text: str) -> Any:
    try:
        return _strictly(field, text)
    except ValueError:
        return text


def read(field: str, text: str) -> Any:
    """The draft's value for this text."""
    if field in PARTS:
        tight = re.sub(r"\s*([:#–-])\s*", r"\1", text)
        return [_or_as_typed(field, item) for item in re.findall(r"[^\s,;]+", tight)]
    if field == "except_outages":  # a unit's name has a space in it
        return [item.strip() for item in re.split(r"[,;]|(?<=\d)\s+(?=\w)", text) if item.strip()]
    if not text.strip():
        return _WHEN_EMPTY.get(field)
    return _or_as_typed(field, text.strip())


def why_unread(field: str, value: Any) -> str:
    """Empty unless this setting or item stayed as typed."""
    try:
        if isinstance(value, str):
            _strictly(field, value)
    except ValueError as error:
        return str(error)
    return ""


def written(field: str, value: Any) -> str:
    if field in PARTS:
        return ", ".join(_item_text(field, item) for item in value or ())
    if field == "except_outages":
        return ", ".join(map(str, value or ()))
    if isinstance(value, list):
        return ":".join(map(_text, value))
    return "" if value in (None, _WHEN_EMPTY.get(field)) else _text(value)


def _item_text(field: str, item: str | Mapping[str, Any]) -> str:
    if isinstance(item, str):
        return item
    return ":".join(_text(item[part]) for part in PARTS[field] if item.get(part) is not None)


def _text(value: str | float) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"


def without_flags(sentence: str) -> str:
    """Sentences that are shared with the terminal name its flags; here they name the controls."""
    sentence = re.sub(
        r"\(--(?:secure-against|except-outage)[^)]*\)", f"under “{OUTAGE_FOLD}”", sentence
    )
    sentence = re.sub(rf"\({_FLAG}[^)]*\)", f"under “{FOLD}”", sentence)
    return re.sub(rf"{_FLAG} ([\d.:]*\d)", rf"\1 under “{FOLD}”", sentence)


def in_address(query: Mapping[str, str]) -> Draft:
    return {field: read(field, query[field]) for field in OPTIONS if field in query}
