"""Candidates go through the batch power flow, and come out scored or as operating points."""

from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.powerflow.l_index import l_indices
from edgdash.powerflow.solver import Flows
from edgdash.powerflow.varying import Regulation
from edgdash.problem.breaches import breaches, check_limits
from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.objectives import COST, EMISSION, aims, unit_costs, unit_emissions
from edgdash.problem.problem import Problem, State, load_relief_mva
from edgdash.problem.quantities import loading_percent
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


class Scores(NamedTuple):
    totals: dict[str, Floats]  # by objective: its mean over the states' hours
    violation_pu: Floats  # 0 for a feasible candidate, and infinite where a flow diverged


def solve_flows(problem: Problem, state: State, candidates: Candidates) -> Flows:
    design, operation = candidates.design, candidates.operation
    count = operation.unit_p_mw.shape[1]
    dg_mva = np.zeros((problem.grid.n_bus, count), dtype=complex)
    if state.load_factor is not None:
        dg_mva += load_relief_mva(problem.grid, state.load_factor)
    outputs = zip(design.dg_site, candidates.dg_p_mw, problem.dg_mvar_per_mw, strict=True)
    for site, p_mw, mvar_per_mw in outputs:
        dg_mva[site, np.arange(count)] += p_mw * (1 + 1j * mvar_per_mw)
    regulation = Regulation(operation.tap_ratio, operation.shunt_mvar)
    return state.power_flow.solve(
        operation.unit_p_mw, operation.vm_set_pu, dg_mva, candidates.start_v_pu, regulation
    )


def score(problem: Problem, candidates: Candidates) -> Scores:
    hours, zeros = sum(state.hours for state in problem.states), np.zeros(1)
    totals, violation_pu = {objective.name: zeros for objective in aims(problem)}, zeros
    for state in problem.states:
        flows = solve_flows(problem, state, candidates)
        excess_pu = np.concatenate(
            [each.excess_pu for each in check_limits(problem.enforced, flows)]
        )
        # Well inside the tolerance, so that the search gains nothing by leaning on it.
        broken = excess_pu.max(axis=0) > FEASIBLE_PU / 4
        violation_pu = violation_pu + np.where(flows.converged, broken * excess_pu.sum(0), np.inf)
        for name, read, *_ in aims(problem):
            totals[name] = totals[name] + state.hours / hours * read(problem, candidates, flows)
    return Scores(totals, violation_pu)


def candidate_of(problem: Problem, decisions: Decisions) -> Candidates:
    grid = problem.grid
    vm_pu = np.ones(grid.n_bus)
    vm_pu[grid.unit_bus[grid.regulates]] = np.array(decisions.unit_vm_pu)[grid.regulates]
    design = grid.positions(decisions.dg_buses), decisions.dg_p_mw
    operation = decisions.unit_p_mw, vm_pu[grid.held], decisions.tap_ratios, decisions.shunt_mvar
    return Candidates(
        Design(*(np.array(values)[:, None] for values in design)),
        Operation(*(np.array(values)[:, None] for values in operation)),
    )


def decisions_of(problem: Problem, candidate: Candidates) -> Decisions:
    grid, (design, operation) = problem.grid, (candidate.design, candidate.operation)
    vm_pu = np.ones(grid.n_bus)
    vm_pu[grid.held] = operation.vm_set_pu[:, 0]
    return Decisions(
        unit_p_mw=operation.unit_p_mw[:, 0].tolist(),
        unit_vm_pu=vm_pu[grid.unit_bus].tolist(),
        dg_buses=tuple(grid.bus_ids[site] for site in design.dg_site[:, 0]),
        dg_p_mw=design.dg_size_mw[:, 0].tolist(),
        tap_ratios=operation.tap_ratio[:, 0].tolist(),
        shunt_mvar=operation.shunt_mvar[:, 0].tolist(),
    )


def operating_point(problem: Problem, candidate: Candidates) -> OperatingPoint | None:
    """One candidate in full, or None if its power flow has no solution."""
    flows = solve_flows(problem, problem.states[0], candidate)
    return described(problem, candidate, flows) if flows.converged[0] else None


def described(problem: Problem, candidate: Candidates, flows: Flows) -> OperatingPoint:
    grid, found = flows.grid, check_limits(problem.limits, flows)
    buses, emits = bus_results(flows), grid.network.has_emissions
    emissions = unit_emissions(problem, flows.unit_p_mw)[:, 0]
    costs = unit_costs(problem, flows.unit_p_mw)[:, 0]
    violations = breaches(each for each in found if each.limit.enforced)
    columns = (values[:, 0] for values in (*candidate.design, candidate.dg_p_mw))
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
