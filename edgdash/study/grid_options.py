"""What a study may move on a real grid, and the limits and prices that replace the file's."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, Self, TypeVar

from pydantic import Field, model_validator

from edgdash.errors import InputFault
from edgdash.findings import Finding, doubtful, not_applied
from edgdash.network.checks import MAX_STEPS
from edgdash.network.costs import slope_from
from edgdash.network.elements import SwitchedShunt, TapChanger, Unit
from edgdash.network.model import Network
from edgdash.record import Input
from edgdash.study.circuits import Circuits
from edgdash.study.whatif import unknown_bus

SourceVoltage = Literal["hold", "free"]


class RatingChange(Input):
    """A branch that is rated by current stays so. 0 takes the rating away."""

    branch: str
    rating_mva: float = Field(ge=0, le=1e9)  # at nominal voltage


class TapRange(Input):
    """Frees a transformer's ratio. Steps count from the minimum; without one it is continuous."""

    branch: str
    ratio_min: float = Field(ge=0.5, le=2)
    ratio_max: float = Field(ge=0.5, le=2)
    step: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        _check_range(f"The tap of {self.branch[:40]}", self.ratio_min, self.ratio_max, self.step)
        return self


class ShuntRange(Input):
    """Frees a bus's shunt, in place of its own. Positive MVAr is a capacitor's, at 1 p.u."""

    bus: int
    q_min_mvar: float = Field(ge=-1e6, le=1e6)
    q_max_mvar: float = Field(ge=-1e6, le=1e6)
    step_mvar: float | None = Field(default=None, gt=0)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        span = self.q_min_mvar, self.q_max_mvar, self.step_mvar
        _check_range(f"The shunt at bus {self.bus}", *span)
        return self


def _check_range(name: str, low: float, high: float, step: float | None) -> None:
    if low > high:
        raise ValueError(f"{name} has a range of {low:g} to {high:g}; give the lower end first.")
    if step and low < high and not 1 - 1e-6 <= (high - low) / step <= MAX_STEPS:
        raise ValueError(
            f"{name} has a step of {step:g}; its range of {low:g} to {high:g} must hold from 1 to "
            f"{MAX_STEPS:,} steps."
        )


OnBranch = TypeVar("OnBranch", RatingChange, TapRange)


def on_own_branches(
    network: Network, field: str, changes: Sequence[OnBranch]
) -> tuple[tuple[OnBranch, ...], list[InputFault]]:
    """The sound changes, each with the network's own label for its branch, and the faults."""
    found: dict[str, OnBranch] = {}
    faults, circuits = [], Circuits(network)
    for index, change in enumerate(changes):
        try:
            label, branch = circuits.in_service(change.branch)
            if label in found:
                raise ValueError(f"Branch {label} is named twice among the {field}; keep one.")
            if field == "taps" and not branch.transformer and branch.tap == 1:
                raise ValueError(f"Branch {label} is a line, so it has no tap; name a transformer.")
        except ValueError as error:
            faults.append(InputFault(f"{field}.{index}.branch", str(error)))
        else:
            found[label] = change.replace(branch=label)
    return tuple(found.values()), faults


def shunt_problems(network: Network, shunts: Sequence[ShuntRange]) -> Iterator[InputFault]:
    live, seen = {bus.id: bus.in_service for bus in network.buses}, set()
    for index, shunt in enumerate(shunts):
        field = f"shunts.{index}.bus"
        if shunt.bus not in live:
            yield InputFault(field, unknown_bus(network, shunt.bus, "to put a shunt at"))
        elif not live[shunt.bus]:
            yield InputFault(field, f"Bus {shunt.bus} is out of service; put the shunt elsewhere.")
        elif shunt.bus in seen:
            yield InputFault(field, f"Bus {shunt.bus} has two shunts to free; merge the two.")
        seen.add(shunt.bus)


def with_branch_changes(
    network: Network, ratings: Sequence[RatingChange], taps: Sequence[TapRange]
) -> Network:
    if not ratings and not taps:
        return network
    branches = dict(zip(network.branch_labels(), network.branches, strict=True))
    for rating in ratings:
        changes = {"rating_mva": rating.rating_mva, "emergency_rating_mva": 0}
        branches[rating.branch] = branches[rating.branch].replace(**changes)
    for tap in taps:
        branch = branches[tap.branch]
        own = branch.tap_changer or TapChanger(ratio=branch.tap, ratio_min=1, ratio_max=1)
        span = {"ratio_min": tap.ratio_min, "ratio_max": tap.ratio_max, "step": tap.step or 0}
        branches[tap.branch] = branch.replace(tap_changer=own.replace(free=True, **span))
    return network.replace(branches=list(branches.values()))


def with_shunts(network: Network, shunts: Sequence[ShuntRange]) -> Network:
    if not shunts:
        return network
    buses = {bus.id: bus for bus in network.buses}
    for shunt in (shunt for shunt in shunts if shunt.bus in buses):
        bus = buses[shunt.bus]
        freed = SwitchedShunt(
            q_mvar=bus.shunt_mvar - bus.equipment_mvar,
            q_min_mvar=shunt.q_min_mvar,
            q_max_mvar=shunt.q_max_mvar,
            step_mvar=shunt.step_mvar or 0,
            band=bus.switched_shunt.band if bus.switched_shunt else None,
        )
        buses[bus.id] = bus.replace(switched_shunt=freed)
    return network.replace(buses=list(buses.values()))


def _with_sources(network: Network, changes: dict[int, dict[str, Any]]) -> Network:
    numbered = enumerate(network.units, 1)
    units = tuple(unit.replace(**changes[n]) if changes.get(n) else unit for n, unit in numbered)
    return network if units == network.units else network.replace(units=units)


def _sources(network: Network) -> dict[int, Unit]:
    return {number: network.units[number - 1] for number in network.source_numbers}


def with_source_voltage(network: Network, choice: SourceVoltage | None) -> Network:
    """Unless they are freed, sources that share an island each hold their voltage."""
    sources = _sources(network)
    if choice is not None:
        return _with_sources(network, {n: {"holds_voltage": choice == "hold"} for n in sources})
    if len(sources) < 2:
        return network
    slacks = {unit.bus for unit in sources.values()}
    shared = set[int]().union(*(each for each in network.islands() if len(each & slacks) > 1))
    held = {n: {"holds_voltage": True} for n, unit in sources.items() if unit.bus in shared}
    return _with_sources(network, held)


def with_voltage_limits(
    network: Network, limits_pu: tuple[float, float] | None, sources_freed: bool
) -> Network:
    """A source whose bus is limited to one voltage counts as held, unless it was freed."""
    if limits_pu is None:
        return network
    pinned = {bus.id for bus in network.buses if bus.vm_min_pu == bus.vm_max_pu}
    held = {
        unit.bus
        for unit in _sources(network).values()
        if not sources_freed and (unit.holds_voltage or unit.bus in pinned)
    }
    new = {"vm_min_pu": limits_pu[0], "vm_max_pu": limits_pu[1]}
    buses = [bus if bus.id in held or bus.internal else bus.replace(**new) for bus in network.buses]
    return network.replace(buses=buses)


def with_trade(
    network: Network,
    import_price: float | None,
    export_price: float | None,
    export_limit_mw: float | None,
) -> Network:
    """Each applies to every source. A new import price leaves the file's price for export."""
    changes: dict[int, dict[str, Any]] = {}
    for number, unit in _sources(network).items():
        new = changes[number] = {}
        if export_limit_mw is not None and unit.p_min_mw <= 0:
            new["p_min_mw"] = min(0.0 - export_limit_mw, unit.p_max_mw)
        may_export = new.get("p_min_mw", unit.p_min_mw) < 0
        if import_price is not None:
            new |= {"cost_polynomial": (0, import_price, 0), "cost_points": (), "valve_e": 0}
            if unit.has_cost and may_export:
                new["export_price"] = round(slope_from(unit, 0, -1e-3), 6)
        if export_price is not None and may_export:
            new["export_price"] = export_price
    return _with_sources(network, changes)


def trade_problems(
    network: Network, export_price: float | None, export_limit_mw: float | None
) -> Iterator[InputFault]:
    """`network` has the prices and the limit applied."""
    sources = _sources(network).values()
    if sources and all(unit.p_min_mw > 0 for unit in sources) and export_limit_mw is not None:
        yield InputFault(
            "export_limit_mw",
            f"No source of {network.name} can export, since each has a minimum output above 0; "
            "drop the export limit, or lower that minimum in a unit table.",
        )
    if export_price is not None and not all(unit.has_cost for unit in sources):
        yield InputFault(
            "export_price",
            f"{network.name} has no price for imported energy; give one beside the export price.",
        )


def option_findings(
    network: Network, source_voltage: SourceVoltage | None, export_price: float | None
) -> Iterator[Finding]:
    """Where an option, or the file itself, cannot have the effect that a user may expect."""
    sources, buses = _sources(network).values(), {bus.id: bus for bus in network.buses}
    for unit in sources:
        low, high = buses[unit.bus].vm_min_pu, buses[unit.bus].vm_max_pu
        if unit.holds_voltage and not low - 1e-6 <= unit.vm_pu <= high + 1e-6:
            yield doubtful(
                f"The source at bus {unit.bus} holds {unit.vm_pu:g} p.u., outside its bus's limits "
                f"of {low:g} to {high:g}. That does not count as a breach."
            )
        if source_voltage == "free" and low == high:
            yield not_applied(
                f"The source at bus {unit.bus} was freed, but its bus is limited to exactly "
                f"{low:g} p.u.; give voltage limits (--voltage-limits) to let it move.",
                element=str(unit.bus),
            )
    if export_price is not None and all(unit.p_min_mw >= 0 for unit in sources):
        yield not_applied(
            "No source may export, so the export price plays no part; give an export limit "
            "(--export-limit) to allow it."
        )
