"""Candidates go through the batch power flow, and come out scored or as operating points."""

from typing import NamedTuple

import numpy as np

from edgdash.arrays import Complexes, Floats
from edgdash.powerflow.l_index import l_indices
from edgdash.powerflow.solver import Flows
from edgdash.powerflow.varying import Regulation
from edgdash.problem.breaches import breaches, check_limits
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.objectives import COST, EMISSION, aims, unit_costs, unit_emissions
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import loading_percent
from edgdash.problem.states import States
from edgdash.problem.variables import NO_SITE, Candidates, Design, Operation
from edgdash.study.element_results import (
    BranchResult,
    BusResult,
    DGResult,
    ShuntResult,
    TapResult,
    UnitResult,
)
from edgdash.study.plan import Decisions, OperatingPoint
from edgdash.study.year import Hourly


class Scores(NamedTuple):
    totals: dict[str, Floats]  # by objective
    violation_pu: Floats  # 0 for a feasible candidate, and infinite where a flow diverged


def bus_injections_mva(problem: Problem, states: States, candidates: Candidates) -> Complexes:
    """What each bus injects beyond its units and the study's load."""
    p_mw = candidates.operation.dg_p_mw
    bus_mva = states.relief_mva + np.zeros(p_mw.shape[1])
    outputs = zip(candidates.design.dg_site, p_mw, problem.dg_mvar_per_mw, strict=True)
    for site, own_mw, mvar_per_mw in outputs:
        bus_mva[site, np.arange(len(own_mw))] += own_mw * (1 + 1j * mvar_per_mw)
    return bus_mva


def solve_flows(problem: Problem, states: States, candidates: Candidates) -> Flows:
    """With one state for all columns of operation, or one for each."""
    operation, bus_mva = candidates.operation, bus_injections_mva(problem, states, candidates)
    regulation = Regulation(operation.tap_ratio, operation.shunt_mvar)
    return problem.power_flow.solve(
        operation.unit_p_mw, operation.vm_set_pu, bus_mva, candidates.start_v_pu, regulation
    )


def score(problem: Problem, state: States, candidates: Candidates) -> Scores:
    flows = solve_flows(problem, state, candidates)
    excess_pu = np.concatenate([each.excess_pu for each in check_limits(problem.enforced, flows)])
    # Well inside the tolerance, so that the search gains nothing by leaning on it.
    broken = excess_pu.max(axis=0) > FEASIBLE_PU / 4
    totals = {each.name: each.read(problem, candidates, flows) for each in aims(problem)}
    return Scores(totals, np.where(flows.converged, broken * excess_pu.sum(axis=0), np.inf))


def candidate_of(
    problem: Problem, decisions: Decisions, hourly: Hourly | None = None
) -> Candidates:
    """With `hourly`, it has a column for each of a year's hours. DGs that it lacks are unbuilt."""
    grid, design, run = problem.grid, problem.unmoved.design, hourly or decisions
    count = len(hourly.loss_mw) if hourly else 1

    def rows(values: object) -> Floats:
        return np.array(values, float).reshape(-1, count)

    vm_pu, dg_p_mw = np.ones((grid.n_bus, count)), np.zeros((len(problem.dgs), count))
    vm_pu[grid.unit_bus[grid.regulates]] = rows(run.unit_vm_pu)[grid.regulates]
    if decisions.dg_buses:
        sizes_mw, dg_p_mw = np.array(decisions.dg_size_mw or decisions.dg_p_mw), rows(run.dg_p_mw)
        design = Design(grid.positions(decisions.dg_buses)[:, None], sizes_mw[:, None])
    ratios = hourly.tap_ratio if hourly else decisions.tap_ratios
    settings = run.unit_p_mw, vm_pu[grid.held], ratios, run.shunt_mvar
    return Candidates(design, Operation._make([*map(rows, settings), dg_p_mw]))


def decisions_of(problem: Problem, candidate: Candidates) -> Decisions:
    """In its first state."""
    grid, (design, operation) = problem.grid, (candidate.design, candidate.operation)
    vm_pu = np.ones(grid.n_bus)
    vm_pu[grid.held] = operation.vm_set_pu[:, 0]
    return Decisions(
        unit_p_mw=operation.unit_p_mw[:, 0].tolist(),
        unit_vm_pu=vm_pu[grid.unit_bus].tolist(),
        dg_buses=tuple(grid.bus_ids[site] for site in design.sites),
        dg_p_mw=operation.dg_p_mw[:, 0].tolist(),
        tap_ratios=operation.tap_ratio[:, 0].tolist(),
        shunt_mvar=operation.shunt_mvar[:, 0].tolist(),
        dg_size_mw=design.dg_size_mw[:, 0].tolist() if problem.study.profile else (),
    )


def operating_point(
    problem: Problem, candidate: Candidates, state: States | None = None
) -> OperatingPoint | None:
    """One candidate in full, or None if its power flow has no solution."""
    flows = solve_flows(problem, state or problem.states, candidate)
    return described(problem, candidate, flows) if flows.converged[0] else None


def described(problem: Problem, candidate: Candidates, flows: Flows) -> OperatingPoint:
    grid, found = flows.grid, check_limits(problem.limits, flows)
    buses, emits = bus_results(flows), grid.network.has_emissions
    emissions = unit_emissions(problem, flows.unit_p_mw)[:, 0]
    costs = unit_costs(problem, flows.unit_p_mw)[:, 0]
    violations = breaches(each for each in found if each.limit.enforced)
    columns = (values[:, 0] for values in (*candidate.design, candidate.operation.dg_p_mw))
    built = zip(problem.dgs, *columns, strict=True)
    return OperatingPoint(
        feasible=not violations,
        cost=COST.read(problem, candidate, flows)[0] if grid.network.has_costs else None,
        loss_mw=flows.loss_mw[0],
        emission_t_per_h=EMISSION.read(problem, candidate, flows)[0] if emits else None,
        l_index=max(bus.l_index or 0.0 for bus in buses),
        units=tuple(
            UnitResult(
                unit=grid.unit_numbers[index],
                bus=unit.bus,
                p_mw=flows.unit_p_mw[index, 0],
                q_mvar=flows.unit_q_mvar[index, 0],
                vm_pu=flows.vm_pu[grid.unit_bus[index], 0],
                cost=costs[index] if unit.has_cost else None,
                emission_t_per_h=emissions[index] if unit.emission else None,
            )
            for index, unit in enumerate(grid.units)
        ),
        dgs=tuple(
            DGResult(
                bus=grid.bus_ids[site],
                p_mw=p,
                q_mvar=p * dg.mvar_per_mw,
                cap_mw=dg.cap_mw,
                size_mw=size_mw,
            )
            for dg, site, size_mw, p in built
            if site != NO_SITE
        ),
        violations=violations,
        warnings=breaches(each for each in found if not each.limit.enforced),
        buses=buses,
        branches=branch_results(flows),
        taps=tap_results(flows),
        shunts=shunt_results(flows),
    )


def bus_results(flows: Flows) -> tuple[BusResult, ...]:
    vm_pu, va_deg = flows.vm_pu[:, 0].tolist(), np.angle(flows.v_pu[:, 0], deg=True).tolist()
    l_index = l_indices(flows)[:, 0].astype(object)
    l_index[flows.grid.held] = None
    rows = zip(flows.grid.bus_ids, vm_pu, va_deg, l_index, strict=True)
    return tuple(BusResult(bus=bus, vm_pu=vm, va_deg=va, l_index=own) for bus, vm, va, own in rows)


def branch_results(flows: Flows) -> tuple[BranchResult, ...]:
    grid, loading = flows.grid, loading_percent(flows)[:, 0].tolist()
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
            loading_percent=loading[k] if grid.rating_mva[k] < np.inf else None,
        )
        for k, label in enumerate(grid.branch_labels)
    )


def tap_results(flows: Flows) -> tuple[TapResult, ...]:
    grid, ratios = flows.grid, flows.regulation.tap_ratio[:, 0].tolist()
    return tuple(
        TapResult(branch=grid.branch_labels[branch], ratio=ratio, position=tap.position(ratio))
        for tap, branch, ratio in zip(grid.taps, grid.tap_branch, ratios, strict=True)
    )


def shunt_results(flows: Flows) -> tuple[ShuntResult, ...]:
    grid = flows.grid
    rows = zip(grid.shunt_bus, flows.regulation.shunt_mvar[:, 0].tolist(), strict=True)
    return tuple(ShuntResult(bus=grid.bus_ids[at], q_mvar=q_mvar) for at, q_mvar in rows)
