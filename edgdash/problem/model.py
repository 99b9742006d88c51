"""A study's physics: settings go in; flows, cost and broken limits come out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from edgdash.arrays import Complexes, Floats, Ints
from edgdash.network.costs import Piece, curvature, unit_cost
from edgdash.network.model import Network
from edgdash.powerflow.grid import Grid
from edgdash.powerflow.solver import Flows, PowerFlow
from edgdash.problem import limits
from edgdash.study.plan import (
    BranchResult,
    BusResult,
    Decisions,
    DGResult,
    OperatingPoint,
    UnitResult,
)
from edgdash.study.study import Study


@dataclass(frozen=True)
class Settings:
    """Decisions as arrays: a row for each unit, held bus or DG, a column for each candidate."""

    unit_p_mw: Floats
    vm_set_pu: Floats
    dg_site: Ints
    dg_p_mw: Floats
    start_v_pu: Complexes | None = None  # a known solution nearby, for heavily loaded networks

    def column(self, index: int) -> "Settings":
        at = np.s_[:, [index]]
        return Settings(self.unit_p_mw[at], self.vm_set_pu[at], self.dg_site[at], self.dg_p_mw[at])


@dataclass(frozen=True)
class Scores:
    """`violation_pu` is 0 for a feasible candidate, and infinite where the flow diverged."""

    cost: Floats
    loss_mw: Floats
    violation_pu: Floats


@lru_cache(maxsize=8)
def _power_flow(network: Network, secure: bool) -> PowerFlow:
    return PowerFlow(Grid(network, all_regulate=secure))


class Model:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.secure = study.rules == "secure"
        self.power_flow = _power_flow(study.network, self.secure)
        self.grid = self.power_flow.grid
        self.dgs = study.fleet
        self.dg_cap_mw = np.array([dg.cap_mw for dg in self.dgs])
        self.dg_price = np.array([dg.price for dg in self.dgs])
        self.dg_mvar_per_mw = np.array([dg.mvar_per_mw for dg in self.dgs])
        self.dg_sites = [self.grid.positions(study.allowed_buses(dg)) for dg in self.dgs]

    def flows(self, settings: Settings) -> Flows:
        count = settings.unit_p_mw.shape[1]
        dg_mva = np.zeros((self.grid.n_bus, count), dtype=complex)
        for dg, site in enumerate(settings.dg_site):
            output_mva = settings.dg_p_mw[dg] * (1 + 1j * self.dg_mvar_per_mw[dg])
            dg_mva[site, np.arange(count)] += output_mva
        return self.power_flow.solve(
            settings.unit_p_mw, settings.vm_set_pu, dg_mva, settings.start_v_pu
        )

    def unit_costs(self, unit_p_mw: Floats) -> Floats:
        outputs = zip(self.grid.units, unit_p_mw, strict=True)
        return np.array([unit_cost(unit, self.study.variant, p_mw) for unit, p_mw in outputs])

    def cost_curvature(self, unit_p_mw: Floats, pieces: Sequence[Piece]) -> Floats:
        outputs = zip(self.grid.units, unit_p_mw.tolist(), pieces, strict=True)
        return np.array([curvature(unit, p_mw, piece) for unit, p_mw, piece in outputs])

    def enforced_limits(self, flows: Flows) -> Iterator[limits.Limits]:
        yield from limits.dispatch_limits(flows, zones=self.study.variant == "zones")
        if self.secure:
            yield from limits.network_limits(flows)

    def score(self, settings: Settings) -> Scores:
        flows = self.flows(settings)
        excess_pu = np.concatenate([found.excess_pu for found in self.enforced_limits(flows)])
        # Well inside the tolerance, so that the search gains nothing by leaning on it.
        broken = excess_pu.max(axis=0) > limits.FEASIBLE_PU / 4
        violation_pu = np.where(flows.converged, broken * excess_pu.sum(axis=0), np.inf)
        cost = self.unit_costs(flows.unit_p_mw).sum(axis=0) + self.dg_price @ settings.dg_p_mw
        return Scores(cost, flows.loss_mw, violation_pu)

    def settings(self, decisions: Decisions) -> Settings:
        grid = self.grid
        vm_pu = np.ones(grid.n_bus)
        vm_pu[grid.unit_bus[grid.regulates]] = np.array(decisions.unit_vm_pu)[grid.regulates]
        return Settings(
            np.array(decisions.unit_p_mw)[:, None],
            vm_pu[grid.held, None],
            grid.positions(decisions.dg_buses)[:, None],
            np.array(decisions.dg_p_mw)[:, None],
        )

    def decisions(self, settings: Settings) -> Decisions:
        vm_pu = np.ones(self.grid.n_bus)
        vm_pu[self.grid.held] = settings.vm_set_pu[:, 0]
        return Decisions(
            unit_p_mw=settings.unit_p_mw[:, 0].tolist(),
            unit_vm_pu=vm_pu[self.grid.unit_bus].tolist(),
            dg_buses=tuple(self.grid.bus_ids[site] for site in settings.dg_site[:, 0]),
            dg_p_mw=settings.dg_p_mw[:, 0].tolist(),
        )

    def operating_point(self, settings: Settings) -> OperatingPoint | None:
        """One candidate in full, or None if its power flow has no solution."""
        grid, flows = self.grid, self.flows(settings)
        if not flows.converged[0]:
            return None
        costs = self.unit_costs(flows.unit_p_mw)[:, 0]
        dg_p_mw = settings.dg_p_mw[:, 0]
        violations = limits.breaches(grid, self.enforced_limits(flows))
        return OperatingPoint(
            feasible=not violations,
            cost=costs.sum() + self.dg_price @ dg_p_mw if grid.network.has_costs else None,
            loss_mw=flows.loss_mw[0],
            units=tuple(
                UnitResult(
                    unit=grid.unit_numbers[index],
                    bus=unit.bus,
                    p_mw=flows.unit_p_mw[index, 0],
                    q_mvar=flows.unit_q_mvar[index, 0],
                    vm_pu=flows.vm_pu[grid.unit_bus[index], 0],
                    cost=costs[index] if unit.has_cost else None,
                )
                for index, unit in enumerate(grid.units)
            ),
            dgs=tuple(
                DGResult(
                    bus=grid.bus_ids[site], p_mw=p, q_mvar=p * dg.mvar_per_mw, cap_mw=dg.cap_mw
                )
                for dg, site, p in zip(self.dgs, settings.dg_site[:, 0], dg_p_mw, strict=True)
                if site >= 0
            ),
            violations=violations,
            warnings=() if self.secure else limits.breaches(grid, limits.network_limits(flows)),
            buses=bus_results(flows),
            branches=branch_results(flows),
        )


def bus_results(flows: Flows) -> tuple[BusResult, ...]:
    vm_pu, va_deg = flows.vm_pu[:, 0].tolist(), np.angle(flows.v_pu[:, 0], deg=True).tolist()
    rows = zip(flows.grid.bus_ids, vm_pu, va_deg, strict=True)
    return tuple(BusResult(bus=bus, vm_pu=vm, va_deg=va) for bus, vm, va in rows)


def branch_results(flows: Flows) -> tuple[BranchResult, ...]:
    grid = flows.grid
    s_from, s_to = (s_mva[:, 0].tolist() for s_mva in flows.branch_mva)
    return tuple(
        BranchResult(
            branch=label,
            from_bus=grid.bus_ids[grid.from_bus[k]],
            to_bus=grid.bus_ids[grid.to_bus[k]],
            p_from_mw=s_from[k].real,
            q_from_mvar=s_from[k].imag,
            p_to_mw=s_to[k].real,
            q_to_mvar=s_to[k].imag,
            loading_percent=(
                100 * max(abs(s_from[k]), abs(s_to[k])) / rating_mva
                if rating_mva < np.inf
                else None
            ),
        )
        for k, (label, rating_mva) in enumerate(
            zip(grid.branch_labels, grid.rating_mva.tolist(), strict=True)
        )
    )
