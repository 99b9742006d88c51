"""pandapower re-solves a plan's decisions and must arrive at the same operating point.

A network from a pandapower file is solved as the file has it. Any other is rebuilt in pandapower.
"""

import threading
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import get_args

from edgdash.analysis.outside_flow import OutsideFlow, Start, compared
from edgdash.analysis.own_net_flow import OwnNetFlow
from edgdash.analysis.rebuilt_flow import RebuiltFlow
from edgdash.errors import VerificationError
from edgdash.formats.pandapower.origin import NotInFileError
from edgdash.powerflow.grid import Grid
from edgdash.problem.problem import Problem
from edgdash.study.plan import OperatingPoint, Verification

VOLTAGE_TOLERANCE_PU = 1e-6
POWER_TOLERANCE_PU = 1e-5
MOST_BUSES_AT_ONCE = 3000  # beyond this, pandapower's overhead for each call no longer matters

_nets_in_use = threading.Lock()
_rebuilt_flow = lru_cache(maxsize=6)(RebuiltFlow)
_own_net_flow = lru_cache(maxsize=4)(OwnNetFlow)


def verify(problem: Problem, point: OperatingPoint) -> Verification:
    """Raises VerificationError unless pandapower agrees."""
    grid, study, how = problem.grid, problem.study, ""
    with _nets_in_use:
        if study.base_network.origin:
            try:
                own = _own_net_flow(study.base_network, grid, study.load_scale)
                return _confirmed(grid, point, own.solve, " (on the file's own net)")
            except NotInFileError as reason:
                how = f" (on a rebuilt net, because {reason})"
        alone = _rebuilt_flow(grid, 1)
        return _confirmed(grid, point, lambda point, start: alone.solve([point], start)[0], how)


def verify_all(problem: Problem, points: Sequence[OperatingPoint]) -> list[Verification]:
    """`verify` for each. A small network's plans are solved in one call, which is much faster."""
    grid = problem.grid
    together: Sequence[OutsideFlow | None] = [None] * len(points)
    is_small = len(points) > 1 and len(points) * grid.n_bus <= MOST_BUSES_AT_ONCE
    if is_small and not problem.study.base_network.origin:
        with _nets_in_use:
            together = _rebuilt_flow(grid, len(points)).solve(points, "cold")
    verified = []
    for point, theirs in zip(points, together, strict=True):
        found = compared(grid, point, theirs, "") if theirs else None
        verified.append(found if found and _agrees(found) else verify(problem, point))
    return verified


def _confirmed(
    grid: Grid,
    point: OperatingPoint,
    solve: Callable[[OperatingPoint, Start], OutsideFlow | None],
    how: str,
) -> Verification:
    found = None
    for start in get_args(Start):
        if theirs := solve(point, start):
            found = compared(grid, point, theirs, how)
            if _agrees(found):
                return found
    if found is None:
        raise VerificationError(
            "pandapower finds no power flow for this plan, so it is withheld. "
            "Check the case for extreme impedances or taps."
        )
    raise VerificationError(
        f"pandapower disagrees with this plan, so it is withheld: loss {found.loss_mw:.6f} MW "
        f"against {point.loss_mw:.6f} MW, voltages up to {found.voltage_error_pu:.1e} p.u. and "
        f"powers up to {found.power_error_pu:.1e} p.u. apart. Please report the study."
    )


def _agrees(found: Verification) -> bool:
    voltages_agree = found.voltage_error_pu <= VOLTAGE_TOLERANCE_PU
    return voltages_agree and found.power_error_pu <= POWER_TOLERANCE_PU
