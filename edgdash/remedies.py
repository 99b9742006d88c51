"""Changes that would give a failed study a plan. Each is solved before it is offered."""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from edgdash.errors import EdgdashError
from edgdash.quantities import count, power_unit
from edgdash.search.progress import OnProgress, Progress
from edgdash.solve import solve
from edgdash.study.faults import MAX_DGS
from edgdash.study.plan import Breach, NoPlanError, Totals
from edgdash.study.security import Unsecurable, name_outages
from edgdash.study.study import Study

MOST_REMEDIES = 4
MARGIN = 1.02

Idea = tuple[str, dict[str, Any]]  # a label, and the fields of the study that it replaces
Breaches = tuple[Breach, ...]


class Remedy(Totals):
    """`study.replace(**changes)` has a plan with this cost and loss."""

    label: str
    changes: dict[str, Any]


def remedies(
    study: Study, error: NoPlanError, on_progress: OnProgress | None = None
) -> Iterator[Remedy]:
    """The mildest change of each kind that works, as soon as it is found."""
    broken, found, stopped = error.closest.violations if error.closest else (), 0, False
    kinds = [kind(study, broken) for kind in KINDS]
    if error.unsecurable:  # there is a plan without the outages, so it is they that need a change
        kinds = [kind(study, error.unsecurable) for kind in OUTAGE_KINDS]
    for done, ideas in enumerate(kinds):
        for label, changes in ideas:
            progress = Progress(f"Trying: {label}", done / len(kinds), (), None, None)

            def should_stop(_: Progress, progress: Progress = progress) -> bool:
                nonlocal stopped
                return (stopped := stopped or bool(on_progress and on_progress(progress)))

            try:
                plan = solve(study.replace(**changes), should_stop)
            except EdgdashError:
                plan = None
            if stopped:
                return
            if plan:
                yield Remedy(label=label, changes=changes, cost=plan.cost, loss_mw=plan.loss_mw)
                found += 1
                break
        if found == MOST_REMEDIES:
            return


def _own(study: Study, field: str) -> list[Any]:
    return list(study.model_dump(mode="json", include={field})[field])


def _rounded_up(value: float) -> float:
    """To two significant digits."""
    step = 10 ** (math.floor(math.log10(abs(value) or 1)) - 1)
    return float(f"{math.ceil(value / step - 1e-9) * step:.6g}")


def _search(study: Study, broken: Breaches) -> Iterator[Idea]:
    if study.algorithm != "icep-plus":
        yield "Search with ICEP+", {"algorithm": "icep-plus"}


def _tolerance(study: Study, broken: Breaches) -> Iterator[Idea]:
    if broken and not study.tolerate_existing:
        yield "Tolerate the existing breaches", {"tolerate_existing": True}


def _put_back(study: Study, broken: Breaches) -> Iterator[Idea]:
    for field, noun in (("outages", "branch"), ("unit_outages", "unit")):
        for element in reversed(out := _own(study, field)):
            rest = [other for other in out if other != element]
            yield f"Put {noun} {element} back in service", {field: rest}
    if len(study.outages) + len(study.unit_outages) > 1:
        yield "Put everything back in service", {"outages": [], "unit_outages": []}


def _source_voltage(study: Study, broken: Breaches) -> Iterator[Idea]:
    network = study.network
    held = any(network.units[number - 1].holds_voltage for number in network.source_numbers)
    if held and any(breach.kind in ("voltage", "unit_q") for breach in broken):
        yield "Let the source's voltage move", {"source_voltage": "free"}


def _more_dg(study: Study, broken: Breaches) -> Iterator[Idea]:
    network, dgs = study.network, [dg.model_dump(mode="json") for dg in study.fleet]
    have_mw = sum(u.p_max_mw for u in network.units if u.in_service) + sum(
        dg.cap_mw for dg in study.fleet
    )
    load_mw = abs(network.load_mw) or 1
    for share in (0.1, 0.3, 0.6) if len(dgs) < MAX_DGS else ():
        cap_mw = _rounded_up(max(load_mw - have_mw, 0) + share * load_mw)
        label = f"Add a DG of up to {power_unit(network).text(cap_mw)}"
        yield label, {"dgs": [*dgs, {"cap_mw": cap_mw}]}


def _limits(study: Study, broken: Breaches) -> Iterator[Idea]:
    """Wide enough for the closest plan."""
    changes: dict[str, Any] = {}
    labels = []
    buses = [bus for bus in study.network.buses if bus.in_service and not bus.internal]
    if reached := [breach.value for breach in broken if breach.kind == "voltage"]:
        ranged = [bus for bus in buses if bus.vm_min_pu < bus.vm_max_pu] or buses
        low = math.floor(100 * min(*reached, *(bus.vm_min_pu for bus in ranged))) / 100
        high = math.ceil(100 * max(*reached, *(bus.vm_max_pu for bus in ranged)) - 1e-9) / 100
        changes["voltage_limits"] = [low, high]
        labels.append(f"allow voltages from {low:g} to {high:g} p.u.")
    elif sum(bus.vm_min_pu == bus.vm_max_pu for bus in buses) > len(buses) / 2:
        changes["voltage_limits"] = [0.9, 1.1]
        labels.append("allow voltages from 0.9 to 1.1 p.u.")
    if over := {b.element: _rounded_up(MARGIN * b.value) for b in broken if b.kind == "rating"}:
        kept = [each for each in _own(study, "ratings") if each["branch"] not in over]
        changes["ratings"] = kept + [
            {"branch": key, "rating_mva": mva} for key, mva in over.items()
        ]
        (key, mva), *others = over.items()
        one = f"rate branch {key} at {mva:g} MVA"
        labels.append(f"raise the ratings of {len(over)} branches" if others else one)
    if units := _wider_units(study, broken):
        changes["unit_changes"] = units
        number = len({b.element for b in broken if b.kind in ("unit_p", "unit_q")})
        labels.append(f"widen the limits of {count(number, 'unit')}")
    if labels:
        label = " and ".join(labels)
        yield label[0].upper() + label[1:], changes


def _wider_units(study: Study, broken: Breaches) -> list[dict[str, Any]]:
    fields = {"unit_p": ("p_min_mw", "p_max_mw"), "unit_q": ("q_min_mvar", "q_max_mvar")}
    changes = {each["unit"]: each for each in _own(study, "unit_changes")}
    own = [breach for breach in broken if breach.kind in fields]
    for breach in own:
        number, way = int(breach.element), 1 if breach.value > breach.limit else -1
        edge = way * _rounded_up(way * breach.value + (MARGIN - 1) * abs(breach.value))
        changes.setdefault(number, {"unit": number})[fields[breach.kind][way > 0]] = edge
    return list(changes.values()) if own else []


def _less_load(study: Study, broken: Breaches) -> Iterator[Idea]:
    scales = [round(study.load_scale * share, 2) for share in (0.9, 0.8, 0.65, 0.5)]
    if study.load_scale > 1:
        scales = [*(scale for scale in scales if scale > 1), 1.0]
    for scale in scales:
        yield f"Scale all loads by {scale:g}", {"load_scale": scale}


def _secure_the_rest(study: Study, failed: Sequence[Unsecurable]) -> Iterator[Idea]:
    labels = [each.outage for each in failed]
    changes = {"except_outages": [*study.except_outages, *labels]}
    yield f"Secure the rest, leaving out {name_outages(labels)}", changes


def _emergency_limits(study: Study, failed: Sequence[Unsecurable]) -> Iterator[Idea]:
    """Each outage's own cure may not be enough for all at once, so more room is tried too."""
    if not all(each.emergency_rating or each.emergency_voltage for each in failed):
        return
    for room in (0, 1):
        changes, words = {}, []
        if rating := max(each.emergency_rating or 0 for each in failed):
            changes["emergency_rating"] = round(rating + 0.1 * room, 2)
            words.append(f"{changes['emergency_rating']:g} times the ratings")
        if margin_pu := max(each.emergency_voltage or 0 for each in failed):
            changes["emergency_voltage"] = round(margin_pu + 0.02 * room, 3)
            words.append(f"voltages {changes['emergency_voltage']:g} p.u. further out")
        yield f"After an outage, allow {' and '.join(words)}", changes


def _dg_for_outages(study: Study, failed: Sequence[Unsecurable]) -> Iterator[Idea]:
    """A DG can do what shedding load would, if it is all in one place."""
    if len(failed) == 1 and failed[0].shed_mw and len(study.fleet) < MAX_DGS:
        cap_mw, dgs = _rounded_up(2 * failed[0].shed_mw), study.fleet
        label = f"Add a DG of up to {power_unit(study.network).text(cap_mw)}"
        yield label, {"dgs": [*(dg.model_dump(mode="json") for dg in dgs), {"cap_mw": cap_mw}]}


OUTAGE_KINDS = [_secure_the_rest, _emergency_limits, _dg_for_outages]
# In the order in which they are offered
KINDS: list[Callable[[Study, Breaches], Iterator[Idea]]] = [
    _search,
    _tolerance,
    _put_back,
    _source_voltage,
    _more_dg,
    _limits,
    _less_load,
]
