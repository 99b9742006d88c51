"""Whether an amount of generation is certainly too little, without solving a power flow."""

import math

from edgdash.problem.limits import FEASIBLE_PU
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import VOLTAGE


def falls_short(problem: Problem, supply_mw: float, load_mw: float) -> bool:
    grid = problem.grid
    lacking_mw = load_mw - supply_mw - FEASIBLE_PU * grid.base_mva * grid.n_unit
    return bool(lacking_mw > 0 and lacking_mw > _most_gain_mw(problem))


def _most_gain_mw(problem: Problem) -> float:
    """Negative resistance and conductance give power back, and loads may fall with the voltage."""
    grid = problem.grid
    if len(grid.dependent) or grid.shunt_mw_per_mvar.any():
        return math.inf
    if any(b.in_service and min(b.r_pu, b.g_pu) < 0 for b in grid.network.branches):
        return math.inf
    giving = grid.shunt_mw < 0
    vm_max_pu = problem.allowed[VOLTAGE].high[giving] + FEASIBLE_PU
    return float(-grid.shunt_mw[giving] @ vm_max_pu**2)
