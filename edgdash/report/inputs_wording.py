"""A study's inputs in an operator's words, the same on chips, in comparisons and in reports."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from edgdash.network.emissions import COEFFICIENTS
from edgdash.network.unit_change import UnitChange
from edgdash.options.declaration import Option
from edgdash.quantities import PowerUnit, power_unit
from edgdash.study.dg import DG
from edgdash.study.dg_options import DG_OPTIONS
from edgdash.study.grid_options import RatingChange, ShuntRange, TapRange
from edgdash.study.options import OPTIONS
from edgdash.study.security import name_outages
from edgdash.study.study import Study
from edgdash.study.whatif import LoadChange, name_buses

_UNIT_FIELDS = {
    "p_min_mw": "min {power:g} {watt}",
    "p_max_mw": "max {power:g} {watt}",
    "q_min_mvar": "min {power:g} {var}",
    "q_max_mvar": "max {power:g} {var}",
    **{term: term + " = {value:g}" for term in (*"abcef", *COEFFICIENTS)},
}


class Change(NamedTuple):
    """One what-if: an item of a study's field, or the whole field if `position` is None."""

    field: str
    position: int | None
    text: str


def changes(study: Study) -> list[Change]:
    """How the study departs from its case."""
    return list(_changes(study))


def _changes(study: Study) -> Iterator[Change]:
    network = study.base_network
    power = power_unit(network)
    for field, option in OPTIONS.items():
        value: Any = study.periods if field == "profile" else getattr(study, field)
        if field == "dgs" or option.chip is None or value == option.default:
            continue
        items: Any = enumerate(value) if option.is_list else [(None, value)]
        for at, item in items:
            own_words = _OWN_WORDS.get(field)
            text = own_words(item, power) if own_words else _chip_text(option, item, power)
            yield Change(field, at, text)
    own = [DG(cap_mw=cap_mw) for cap_mw in network.default_dg_mw]
    if len(study.fleet) != len(own):
        yield Change("dgs", None, fleet_text(study) if study.fleet else "No DG")
        return
    for at, (dg, default) in enumerate(zip(study.fleet, own, strict=True)):
        if dg != default:
            yield Change("dgs", at, f"DG {at + 1}: {dg_text(dg, power)}")


def _chip_text(option: Option, value: Any, power: PowerUnit) -> str:
    chip = option.chip if isinstance(option.chip, str | None) else option.chip.get(value)
    text = _value_text(option, value, power)
    return chip.format(text, value=value) if chip else f"{option.label}: {text}"


def _value_text(option: Option, value: Any, power: PowerUnit) -> str:
    if option.choices:
        return option.choices[value]
    if option.is_switch:
        return "Yes" if value else "No"
    if option.unit == "MW":
        return f"{value * power.per_mw:g} {power.watt}"
    ends = value if isinstance(value, tuple) else (value,)  # of a range
    text = " to ".join(f"{end:g}" if isinstance(end, float) else str(end) for end in ends)
    return f"{text} {option.unit}".strip()


def _rating_text(rating: RatingChange, _: PowerUnit) -> str:
    rated = f"rated {rating.rating_mva:g} MVA" if rating.rating_mva else "unrated"
    return f"Branch {rating.branch} {rated}"


def _tap_text(tap: TapRange, _: PowerUnit) -> str:
    return f"Tap {tap.branch} free from {tap.ratio_min:g} to {tap.ratio_max:g}{_steps(tap.step)}"


def _shunt_text(shunt: ShuntRange, _: PowerUnit) -> str:
    span = f"{shunt.q_min_mvar:g} to {shunt.q_max_mvar:g} MVAr{_steps(shunt.step_mvar)}"
    return f"Shunt at bus {shunt.bus} free from {span}"


def _steps(step: float | None) -> str:
    return f" in steps of {step:g}" if step else ""


def _load_text(load: LoadChange, power: PowerUnit) -> str:
    parts = [(load.p_mw, power.watt), (load.q_mvar, power.var)]
    added = [f"{value * power.per_mw:+g} {measure}" for value, measure in parts if value]
    return f"Bus {load.bus} load {', '.join(added) or 'unchanged'}"


def _unit_text(change: UnitChange, power: PowerUnit) -> str:
    scale, measures = power.per_mw, {"watt": power.watt, "var": power.var}
    given = {name: getattr(change, name) for name in change.given(*_UNIT_FIELDS)}
    parts = [
        _UNIT_FIELDS[name].format(value=value, power=value * scale, **measures)
        for name, value in given.items()
    ]
    if change.zones_mw is not None:
        zones = " ".join(f"{low * scale:g}-{high * scale:g}" for low, high in change.zones_mw)
        parts.append(f"zones {zones} {power.watt}" if zones else "no zones")
    return f"Unit {change.unit}: {', '.join(parts) or 'unchanged'}"


# For the values that no template can word
_OWN_WORDS: dict[str, Callable[[Any, PowerUnit], str]] = {
    "load_changes": _load_text,
    "unit_changes": _unit_text,
    "ratings": _rating_text,
    "taps": _tap_text,
    "shunts": _shunt_text,
    "profile": lambda profile, _: f"A year: {profile.name or 'your profile'}",
    "discount_rate": lambda rate, _: f"Discounted at {100 * rate:g}%",
    "except_outages": lambda label, _: f"Except {name_outages([label])}",
}


def dg_text(dg: DG, power: PowerUnit) -> str:
    parts = [f"{dg.cap_mw * power.per_mw:g} {power.watt}"]
    if dg.type != "firm":
        parts[0] += f" of {dg.type}"
    if dg.buses:
        parts[0] += f" at {name_buses(set(dg.buses))}".replace(" and ", " or ")
    for field, option in DG_OPTIONS.items():
        if (value := getattr(dg, field)) == option.default:
            continue
        if field == "capital_cost":
            parts.append(f"{value:g} {option.unit} over {dg.life_years:g} years")
        elif option.chip is not None:
            parts.append(_chip_text(option, value, power))
    return ", ".join(parts)


def fleet_text(study: Study) -> str:
    power = power_unit(study.base_network)
    return "DGs: " + "; ".join(dg_text(dg, power) for dg in study.fleet)


def inputs(study: Study) -> dict[str, str]:
    """Every input under its label; the same labels for every study."""
    found, rows = changes(study), {}
    for field, option in OPTIONS.items():
        if row := option.group.row:
            texts = (change.text for change in found if OPTIONS[change.field].group.row == row)
            rows[row] = "; ".join(texts) or "None"
        elif field in _OWN_WORDS:
            rows[option.label] = "; ".join(c.text for c in found if c.field == field) or "None"
        else:
            rows[option.label] = _input_text(study, field) or "None"
    return rows


def _input_text(study: Study, field: str) -> str:
    """Empty where the input is not set, or plays no part."""
    option, value, network = OPTIONS[field], getattr(study, field), study.base_network
    if field == "case":
        return network.title or network.name
    if field == "dgs":
        return fleet_text(study).removeprefix("DGs: ")
    if field in ("weight", "scaling") and study.loss_price is not None:
        return ""
    if value is None or (option.unset and value == option.default):
        return ""
    items = value if option.is_list else [value]
    return ", ".join(_value_text(option, item, power_unit(network)) for item in items)
