"""A power flow by pandapower, and how far it lies from one of ours."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandapower as pp

from edgdash.arrays import Bools, Complexes
from edgdash.powerflow.grid import Grid
from edgdash.study.plan import OperatingPoint, Verification

# Reusing its matrices from the last plan makes pandapower several times as fast. Stressed
# networks defeat a cold start, but pandapower's own equations must still hold at our voltages.
Start = Literal["last", "cold", "ours"]
RUNPP_STARTS: dict[Start, dict[str, Any]] = {
    "last": {"recycle": {"bus_pq": True, "gen": True, "trafo": False}},
    "cold": {"init": "dc"},
}


class Loading(NamedTuple):
    """Of one element, which is several branches if it has three windings."""

    percent: float
    full_load_mva: dict[int, float]  # by the position of each branch


class OutsideFlow(NamedTuple):
    v_pu: Complexes  # by bus; 0 where pandapower reports none
    holding: Bools  # the units that were given a voltage, and not their MVAr
    held_mva: Complexes  # by bus, since how its units share its MVAr is only a convention
    loss_mw: float
    loadings: Sequence[Loading] = ()


def converges(net: Any, grid: Grid, **start: Any) -> bool:
    noise_pu = 4e-15 * float(np.abs(grid.y_bus.data).max()) * grid.base_mva / net.sn_mva
    try:
        with warnings.catch_warnings(action="ignore"):
            pp.runpp(
                net,
                numba=False,
                lightsim2grid=False,
                max_iteration=40 if len(grid.dependent) else 20,  # its Jacobian omits the shares
                tolerance_mva=max(1e-8 * min(1, grid.base_mva / net.sn_mva), noise_pu),
                **start,
            )
    except (pp.LoadflowNotConverged, FloatingPointError):
        return False
    return True


def compared(grid: Grid, point: OperatingPoint, theirs: OutsideFlow, how: str) -> Verification:
    our_v_pu = np.array([bus.vm_pu * np.exp(1j * np.radians(bus.va_deg)) for bus in point.buses])
    first_slack = grid.unit_bus[[island.slack_units[0] for island in grid.islands]]
    turn = np.exp(-1j * np.angle(theirs.v_pu[first_slack]))[grid.island_of]
    errors_mva = [
        np.abs(theirs.held_mva - _held_mva(grid, point, theirs.holding, np.abs(our_v_pu))).max(),
        abs(theirs.loss_mw - point.loss_mw),
        *(_loading_error_mva(grid, point, loading) for loading in theirs.loadings),
    ]
    error_pu = np.where(theirs.v_pu == 0, 0, np.abs(theirs.v_pu * turn - our_v_pu)).max()
    return Verification(
        solver=f"pandapower {pp.__version__}{how}",
        loss_mw=theirs.loss_mw,
        voltage_error_pu=np.nan_to_num(error_pu, nan=1),
        power_error_pu=np.nan_to_num(np.max(errors_mva) / grid.base_mva, nan=1),
    )


def _held_mva(grid: Grid, point: OperatingPoint, holding: Bools, vm_pu: Any) -> Complexes:
    """As pandapower reports it, which is as if the load on the same bus were at 1 p.u."""
    unit_mva = np.array([complex(unit.p_mw, unit.q_mvar) for unit in point.units])
    held_mva: Complexes = grid.units_at_bus @ (unit_mva * holding)
    at = np.intersect1d(grid.dependent, grid.unit_bus[holding])
    if len(at):
        drawn_mva = grid.load_mw + 1j * grid.load_mvar - grid.units_at_bus @ (unit_mva * ~holding)
        for dg in point.dgs:
            drawn_mva[grid.position[dg.bus]] -= complex(dg.p_mw, dg.q_mvar)
        p_factor, q_factor = (factor[:, 0] for factor in grid.load_factors(vm_pu[at, None], at))
        held_mva[at] -= drawn_mva[at].real * (p_factor - 1) * np.isin(at, grid.slacks)
        held_mva[at] -= 1j * drawn_mva[at].imag * (q_factor - 1)
    return held_mva


def _loading_error_mva(grid: Grid, point: OperatingPoint, theirs: Loading) -> float:
    our_percent = []
    for at, full_load_mva in theirs.full_load_mva.items():
        if (of_rating := point.branches[at].loading_percent) is None:
            return 0
        our_percent.append(of_rating * grid.rating_mva[at] / full_load_mva)
    return float(abs(max(our_percent) - theirs.percent) / 100 * min(theirs.full_load_mva.values()))
