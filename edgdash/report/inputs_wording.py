"""A study's inputs in an operator's words, the same on chips, in comparisons and in reports."""

from collections.abc import Iterator
from typing import NamedTuple

from edgdash.network.emissions import COEFFICIENTS
from edgdash.network.unit_change import UnitChange
from edgdash.quantities import PowerUnit, power_unit
from edgdash.study import outage_options
from edgdash.study.aims import traded
from edgdash.study.dg import DG
from edgdash.study.security import name_outages
from edgdash.study.study import ALGORITHMS, Study
from edgdash.study.whatif import LoadChange, name_buses

VARIANTS = {"basic": "Basic", "zones": "Zones", "valve-point": "Valve-point"}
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
    if study.load_scale != 1:
        yield Change("load_scale", None, f"All loads × {study.load_scale:g}")
    for at, load in enumerate(study.load_changes):
        yield Change("load_changes", at, _load_text(load, power))
    for at, label in enumerate(study.outages):
        yield Change("outages", at, f"Branch {label} out")
    for at, number in enumerate(study.unit_outages):
        yield Change("unit_outages", at, f"Unit {number} out")
    for at, change in enumerate(study.unit_changes):
        yield Change("unit_changes", at, _unit_text(change, power))
    for at, bus in enumerate(study.forbidden_buses):
        yield Change("forbidden_buses", at, f"No DG at bus {bus}")
    yield from _grid_changes(study, power)
    yield from _year_changes(study)
    yield from _outage_changes(study)
    if study.carbon_price:
        yield Change("carbon_price", None, f"Carbon at {study.carbon_price:g} $/t")
    if study.against != "loss":
        yield Change("against", None, f"Cost against {traded(study).noun}")
    own = [DG(cap_mw=cap_mw) for cap_mw in network.default_dg_mw]
    if len(study.fleet) != len(own):
        yield Change("dgs", None, fleet_text(study) if study.fleet else "No DG")
        return
    for at, (dg, default) in enumerate(zip(study.fleet, own, strict=True)):
        if dg != default:
            yield Change("dgs", at, f"DG {at + 1}: {dg_text(dg, power)}")


def _grid_changes(study: Study, power: PowerUnit) -> Iterator[Change]:
    if study.source_voltage:
        held = "held" if study.source_voltage == "hold" else "free"
        yield Change("source_voltage", None, f"Source voltage {held}")
    if study.tolerate_existing:
        yield Change("tolerate_existing", None, "Existing breaches tolerated")
    if limits := study.voltage_limits:
        yield Change("voltage_limits", None, f"Voltages {limits[0]:g} to {limits[1]:g} p.u.")
    for at, rating in enumerate(study.ratings):
        rated = f"rated {rating.rating_mva:g} MVA" if rating.rating_mva else "unrated"
        yield Change("ratings", at, f"Branch {rating.branch} {rated}")
    for at, tap in enumerate(study.taps):
        span = f"{tap.ratio_min:g} to {tap.ratio_max:g}{_steps(tap.step)}"
        yield Change("taps", at, f"Tap {tap.branch} free from {span}")
    for at, shunt in enumerate(study.shunts):
        span = f"{shunt.q_min_mvar:g} to {shunt.q_max_mvar:g} MVAr{_steps(shunt.step_mvar)}"
        yield Change("shunts", at, f"Shunt at bus {shunt.bus} free from {span}")
    if study.import_price is not None:
        yield Change("import_price", None, f"Import at {study.import_price:g} $/MWh")
    if study.export_price is not None:
        yield Change("export_price", None, f"Export at {study.export_price:g} $/MWh")
    if study.export_limit_mw is not None:
        most = f"{study.export_limit_mw * power.per_mw:g} {power.watt}"
        yield Change("export_limit_mw", None, f"Export of at most {most}")


def _year_changes(study: Study) -> Iterator[Change]:
    if profile := study.periods:
        yield Change("profile", None, f"A year: {profile.name or 'your profile'}")
    if study.no_curtailment:
        yield Change("no_curtailment", None, "No curtailment")
    if study.keep_minimums:
        yield Change("keep_minimums", None, "Minimums kept")
    if study.discount_rate != Study.model_fields["discount_rate"].default:
        yield Change("discount_rate", None, f"Discounted at {100 * study.discount_rate:g}%")


def _outage_changes(study: Study) -> Iterator[Change]:
    if study.secure_against:
        which = "every outage" if study.secure_against == "all" else "branch outages"
        yield Change("secure_against", None, f"Secure against {which}")
    for at, label in enumerate(study.except_outages):
        yield Change("except_outages", at, f"Except {name_outages([label])}")
    if study.emergency_rating:
        yield Change("emergency_rating", None, f"Emergency ratings × {study.emergency_rating:g}")
    if margin_pu := study.emergency_voltage:
        yield Change("emergency_voltage", None, f"Emergency voltages ± {margin_pu:g} p.u.")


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


def dg_text(dg: DG, power: PowerUnit) -> str:
    parts = [f"{dg.cap_mw * power.per_mw:g} {power.watt}"]
    if dg.type != "firm":
        parts[0] += f" of {dg.type}"
    if dg.buses:
        parts[0] += f" at {name_buses(set(dg.buses))}".replace(" and ", " or ")
    if dg.power_factor != 1:
        parts.append(f"power factor {dg.power_factor:g}")
    if dg.price:
        parts.append(f"{dg.price:g} $/MWh")
    if dg.emission_rate:
        parts.append(f"{dg.emission_rate:g} t/MWh")
    if dg.capital_cost:
        parts.append(f"{dg.capital_cost:g} $/kW over {dg.life_years:g} years")
    if dg.annual_cost or dg.upkeep:
        parts.append(f"{dg.annual_cost or dg.upkeep:g} $/kW a year")
    return ", ".join(parts)


def fleet_text(study: Study) -> str:
    power = power_unit(study.base_network)
    return "DGs: " + "; ".join(dg_text(dg, power) for dg in study.fleet)


def inputs(study: Study) -> dict[str, str]:
    """Every input under its label; the same labels for every study."""
    found, network = changes(study), study.base_network

    def listed(*fields: str) -> str:
        return "; ".join(change.text for change in found if change.field in fields) or "None"

    priced = study.loss_price is not None

    return {
        "Network": network.title or network.name,
        "Variant": VARIANTS[study.variant],
        "Weight on cost": "None" if priced else f"{study.weight:g}",
        "Traded against": traded(study).title,
        "Price on loss": f"{study.loss_price:g} $/MWh" if priced else "Not set",
        "Carbon price": f"{study.carbon_price:g} $/t" if study.carbon_price else "None",
        "Scaling": "None" if priced else study.scaling.capitalize(),
        "Rules": study.rules.capitalize(),
        "Algorithm": ALGORITHMS[study.algorithm],
        "Seed": str(study.seed),
        "DGs": fleet_text(study).removeprefix("DGs: ") or "None",
        "Buses barred to DG": ", ".join(map(str, study.forbidden_buses)) or "None",
        "Load scale": f"{study.load_scale:g}",
        "Load changes": listed("load_changes"),
        "Branch outages": ", ".join(study.outages) or "None",
        "Unit outages": listed("unit_outages"),
        "Unit data": listed("unit_changes"),
        "Year": listed("profile", "no_curtailment", "keep_minimums", "discount_rate"),
        "Security": listed(*outage_options.FIELDS),
        "Source options": listed(
            "source_voltage", "import_price", "export_price", "export_limit_mw"
        ),
        "Changes to limits": listed("tolerate_existing", "voltage_limits", "ratings"),
        "Taps and shunts freed": listed("taps", "shunts"),
    }
