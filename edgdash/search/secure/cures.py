"""What would let a plan survive one outage that it cannot: less load after it, or wider limits."""

import math

import numpy as np

from edgdash.arrays import Floats
from edgdash.opf.blocks.block import GRADIENT
from edgdash.opf.optimum import Optimum, Request, Target
from edgdash.opf.solver import OpfSolver
from edgdash.problem.outages import COLLAPSES, Outage, OutageRules
from edgdash.quantities import power_unit
from edgdash.study.plan import Breach
from edgdash.study.security import Unsecurable, after_outage
from edgdash.study.whatif import name_buses

SHED_PRICE = 30 * GRADIENT  # far above that of energy, and far below that of an overrun
LEAST_SHARE = 1e-4  # of a bus's load; less is the solver's noise


def unsecurable(solver: OpfSolver, target: Target, closest: Optimum, outage: Outage) -> Unsecurable:
    """`solver` holds this outage alone, or along with those that `closest` survives."""
    assert solver.securer
    rules, alone = solver.securer.rules, len(solver.securer.outages) == 1
    broken = rules.breaches(outage, closest.states, closest.candidate)
    shed_mw = _least_shed_mw(solver, target, closest, outage)
    buses = {rules.grid.bus_ids[at] for at in np.flatnonzero(shed_mw).tolist()}
    rating, voltage_pu = _limits_that_do(rules, broken)

    cures = []
    if buses:
        power = power_unit(rules.grid.network)
        step_mw = 0.01 if power.per_mw == 1 else 1e-4  # rounded up, so that what is shown will do
        load = power.text(math.ceil(shed_mw.sum() / step_mw) * step_mw, 2)
        cures.append(f"by shedding {load} at {name_buses(buses)} after the outage")
    wider = [f"an emergency rating of {rating}"] * bool(rating)
    wider += [f"an emergency voltage margin of {voltage_pu} p.u."] * bool(voltage_pu)
    cures += [f"with {' and '.join(wider)}"] * bool(wider)
    cure = f" It can be survived {', or '.join(cures).removesuffix('.')}." if cures else ""
    state = broken[0].message if broken else COLLAPSES
    plan = "the best plan found for it" if alone else "the plan that secures the others"
    return Unsecurable(
        outage=outage.label,
        alone=alone,
        shed_mw=shed_mw.sum() if buses else None,
        shed_buses=tuple(sorted(buses)),
        emergency_rating=rating,
        emergency_voltage=voltage_pu,
        message=after_outage(outage.label, state + cure, f" of {plan}"),
    )


def _limits_that_do(
    rules: OutageRules, broken: tuple[Breach, ...]
) -> tuple[float | None, float | None]:
    """The emergency rating and voltage margin under which these are no breaches."""
    if any(each.kind not in ("rating", "voltage") for each in broken):
        return None, None
    grid, study = rules.grid, rules.problem.study
    rating_mva = dict(zip(grid.branch_labels, grid.rating_mva.tolist(), strict=True))
    factors = [each.value / rating_mva[each.element] for each in broken if each.kind == "rating"]
    excess_pu = [each.excess_pu for each in broken if each.kind == "voltage"]
    rating = math.ceil(100 * max(factors)) / 100 if factors else None
    margin_pu = study.emergency_voltage + max(excess_pu, default=0)
    return rating, math.ceil(200 * margin_pu) / 200 if excess_pu else None


def _least_shed_mw(solver: OpfSolver, target: Target, near: Optimum, outage: Outage) -> Floats:
    """By bus, at each load's own power factor. All 0 unless the power flow confirms it."""
    assert solver.securer
    solver.securer.shed_prices = {outage: SHED_PRICE}
    found = solver.solve(Request(target, near.choice, near))
    load_mw = near.states.load_mva[:, 0].real
    if not (found and found.feasible and (0, outage) in found.outages):
        return 0 * load_mw
    share = solver.securer.layout.shed_share(found.outages[0, outage])
    return np.where(share > LEAST_SHARE, share, 0) * load_mw
