"""A study as mathematics. Its rules and its variant are resolved here, once."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from edgdash.arrays import Bools, Floats, Ints
from edgdash.network.costs import Piece, Span, in_variant, pieces, spans_outside
from edgdash.network.elements import Unit
from edgdash.network.model import Network
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.solver import Flows, PowerFlow
from edgdash.problem import controls
from edgdash.problem.assets import KINDS
from edgdash.problem.assets.asset import Asset
from edgdash.problem.breaches import check_limits, widened
from edgdash.problem.controls import Control, Range
from edgdash.problem.limits import Limit, limits_on
from edgdash.problem.quantities import UNIT_MW, Quantity
from edgdash.problem.states import States, states_of
from edgdash.problem.variables import NO_SITE, Candidates, Design, Operation
from edgdash.study.dg import DG
from edgdash.study.study import Study


def _by_asset(figure: str) -> cached_property[Floats]:
    return cached_property(lambda problem: np.array([getattr(a, figure) for a in problem.assets]))


@dataclass(frozen=True, eq=False)
class Problem:
    study: Study
    power_flow: PowerFlow
    units: tuple[Unit, ...]  # those in service, with the cost curves of the study's variant
    dgs: tuple[DG, ...]
    limits: tuple[Limit, ...]
    controls: tuple[Control, ...]
    allowed: dict[Quantity, Range]

    @property
    def grid(self) -> Grid:
        return self.power_flow.grid

    @cached_property
    def assets(self) -> list[Asset]:
        return [KINDS[type(dg)](dg, self.study) for dg in self.dgs]

    @cached_property
    def states(self) -> States:
        return states_of(self.grid, self.study.periods, self.assets)

    @cached_property
    def linked(self) -> Bools:
        """The assets whose output in one state depends on their other states."""
        return np.array([bool(asset.links()) for asset in self.assets], bool)

    @cached_property
    def enforced(self) -> list[Limit]:
        return [limit for limit in self.limits if limit.enforced]

    @cached_property
    def spans(self) -> list[list[Span]]:
        """The stretches of output that each unit may run in."""
        ranges = (edge.tolist() for edge in self.allowed[UNIT_MW])
        return list(map(spans_outside, *ranges, controls.gaps_by_unit(self.grid, self.limits)))

    @cached_property
    def pieces(self) -> list[list[Piece]]:
        """Those stretches, split until each has a smooth cost."""
        return list(map(pieces, self.units, self.spans))

    @cached_property
    def regulators(self) -> list[Control]:
        return [control for control in self.controls if control.kind in ("taps", "shunts")]

    @cached_property
    def stepped(self) -> list[Control]:
        """The taps and shunts that move in whole steps."""
        return [control for control in self.regulators if control.step]

    @cached_property
    def is_smooth(self) -> bool:
        """Whether the DGs' sites are its only discrete choice."""
        return not self.stepped and all(len(own) == 1 for own in self.pieces)

    @cached_property
    def has_rising_price(self) -> bool:
        """Whether a unit saves more a MW the further it backs off, as with a feed-in tariff."""
        own = zip(self.units, self.pieces, self.spans, strict=True)
        return any(len(a) > len(b) and not unit.has_valve_points for unit, a, b in own)

    @cached_property
    def dg_sites(self) -> list[Ints]:
        return [np.array(each.sites) for each in self.controls if each.kind == "dg-buses"]

    @cached_property
    def dg_allowed(self) -> Bools:
        """The same by DG and bus."""
        return np.array([np.isin(np.arange(self.grid.n_bus), own) for own in self.dg_sites])

    dg_cap_mw, dg_price, dg_hourly_cost = map(_by_asset, ("cap_mw", "price", "hourly_cost"))
    dg_emission_rate, dg_mvar_per_mw = map(_by_asset, ("emission_rate", "mvar_per_mw"))

    @cached_property
    def unmoved(self) -> Candidates:
        """Everything as the network gives it, with no DG built."""
        grid, count = self.grid, len(self.dgs)
        low_mw, high_mw = self.allowed[UNIT_MW]
        p_mw = np.where(low_mw == high_mw, low_mw, grid.case_p_mw)
        given = p_mw, grid.case_vm_set_pu, grid.case_tap_ratio, grid.case_shunt_mvar
        design = Design(np.full((count, 1), NO_SITE), np.zeros((count, 1)))
        return Candidates(design, Operation(*(own[:, None] for own in (*given, np.zeros(count)))))

    @cached_property
    def pinned_operation(self) -> Operation | None:
        """The one way to run the network, the DGs aside; None if there is a choice."""
        arrays = self.unmoved.repeated(1)
        for control in self.controls:
            if control.kind not in ("dg-buses", "dg-sizes"):
                if control.low < control.high:
                    return None
                arrays[control.kind][control.row] = control.low
        has_zones = any(limit.gaps for limit in self.limits)
        return None if has_zones else Candidates.from_kinds(arrays).operation


def build_problem(study: Study) -> Problem:
    """Classic rules keep the set-points, and enforce only some of the limits."""
    secure = study.rules == "secure"
    power_flow = _power_flow(study.network, secure)
    grid = power_flow.grid
    units = tuple(in_variant(unit, study.variant) for unit in grid.units)
    limits = _stated_limits(study, grid, units)
    if study.tolerate_existing and (given := flows_as_given(study)):
        checks = check_limits(limits, given)
        limits = tuple(widened(each) if each.limit.enforced else each.limit for each in checks)
    allowed = controls.allowed_ranges(grid, limits)
    decisions = (
        *controls.outputs(grid, limits, allowed),
        *(controls.set_points(grid, allowed) if secure else ()),
        *controls.taps_and_shunts(grid),
        *controls.dg_sites_and_sizes(grid, study),
    )
    return Problem(study, power_flow, units, study.fleet, limits, decisions, allowed)


def stated_limits(problem: Problem) -> tuple[Limit, ...]:
    """The problem's limits with no breach tolerated."""
    if not problem.study.tolerate_existing:
        return problem.limits
    return _stated_limits(problem.study, problem.grid, problem.units)


def _stated_limits(study: Study, grid: Grid, units: tuple[Unit, ...]) -> tuple[Limit, ...]:
    """In a year units may run down to 0, since their minimums can exceed its light loads."""
    limits = limits_on(grid, units, study.rules == "secure")
    if study.periods is None or study.keep_minimums:
        return limits
    can_move = grid.p_min_mw < grid.p_max_mw
    low_mw = np.where(can_move, np.minimum(grid.p_min_mw, 0), grid.p_min_mw)
    return tuple(replace(own, low=low_mw) if own.kind.name == "unit_p" else own for own in limits)


def flows_as_given(study: Study) -> Flows | None:
    """The network's own dispatch, with MVAr limits not enforced; None if it has no solution.

    For a year it is solved at the peak and at the least load.
    """
    power_flow = _power_flow(study.network, False)
    states = states_of(grid := power_flow.grid, study.periods, ())
    states = states.at(list(dict.fromkeys([states.peak, int(states.load_share.argmin())])))
    p_mw = outputs_as_given(states)
    flows = power_flow.solve(p_mw, grid.case_vm_set_pu[:, None], states.relief_mva)
    return flows if flows.converged.all() else None


def outputs_as_given(states: States) -> Floats:
    """A file has one dispatch. Over a year, the units that can move follow the load from there."""
    can_move = (states.grid.p_min_mw < states.grid.p_max_mw)[:, None]
    return states.grid.case_p_mw[:, None] * np.where(can_move, states.load_share, 1)


@lru_cache(maxsize=8)
def _power_flow(network: Network, secure: bool) -> PowerFlow:
    grid = Grid(network, all_regulate=secure)
    if secure:  # most networks solve alike under both rules, and can then share all that is cached
        classic = _power_flow(network, False)
        if grid.regulates.all() and classic.grid.regulates.all():
            return classic
    return PowerFlow(grid)
