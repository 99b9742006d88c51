"""pandapower re-solves a plan's decisions and must arrive at the same operating point."""

import threading
import warnings
from functools import lru_cache
from typing import Any

import numpy as np
import pandapower as pp

from edgdash.errors import VerificationError
from edgdash.formats.pandapower_out import to_pandapower
from edgdash.grid.arrays import Complexes, Grid
from edgdash.search.plan import OperatingPoint, Verification

VOLTAGE_TOLERANCE_PU = 1e-6
POWER_TOLERANCE_PU = 1e-5
RECYCLE = {"bus_pq": True, "gen": True, "trafo": False}

_net_in_use = threading.Lock()


@lru_cache(maxsize=4)
def _net(grid: Grid) -> Any:
    """Built once, since that takes longer than solving. Each bus gets an idle DG."""
    regulates = dict(zip(grid.unit_numbers, grid.regulates.tolist(), strict=True))
    numbered = enumerate(grid.network.units, 1)
    units = [unit.replace(regulates=regulates.get(number, True)) for number, unit in numbered]
    net = to_pandapower(grid.network.replace(units=units))
    pp.create_sgens(net, grid.bus_ids, 0.0, index=_dg_rows(grid))
    return net


def _dg_rows(grid: Grid) -> Any:
    return len(grid.network.units) + 1 + np.arange(grid.n_bus)


def verify(grid: Grid, point: OperatingPoint) -> Verification:
    """Raises VerificationError unless pandapower agrees."""
    with _net_in_use:
        net = _net(grid)
        _set_decisions(net, grid, point)
        # Reusing its own matrices from the last plan makes pandapower several times as fast.
        found = _solve(net, grid, point, recycle=RECYCLE) if net.converged else None
        if not _agrees(found):
            found = _solve(net, grid, point, init="dc")
        if not _agrees(found):
            # Stressed networks defeat a cold start. pandapower's own equations still must hold.
            start = net.bus[[]].assign(vm_pu=1.0, va_deg=0.0)
            start.loc[grid.bus_ids] = [(bus.vm_pu, bus.va_deg) for bus in point.buses]
            found = _solve(net, grid, point, init_vm_pu=start.vm_pu, init_va_degree=start.va_deg)
    if found is None:
        raise VerificationError(
            "pandapower finds no power flow for this plan, so it is withheld. "
            "Check the case for extreme impedances or taps."
        )
    if not _agrees(found):
        raise VerificationError(
            f"pandapower disagrees with this plan, so it is withheld: loss {found.loss_mw:.6f} MW "
            f"against {point.loss_mw:.6f} MW, voltages up to {found.voltage_error_pu:.1e} p.u. and "
            f"powers up to {found.power_error_pu:.1e} p.u. apart. Please report the study."
        )
    return found


def _agrees(found: Verification | None) -> bool:
    return (
        found is not None
        and found.voltage_error_pu <= VOLTAGE_TOLERANCE_PU
        and found.power_error_pu <= POWER_TOLERANCE_PU
    )


def _set_decisions(net: Any, grid: Grid, point: OperatingPoint) -> None:
    units = {unit.unit: unit for unit in point.units}
    net.ext_grid["vm_pu"] = [units[number].vm_pu for number in net.ext_grid.index]
    for field in ("p_mw", "vm_pu"):
        net.gen[field] = [getattr(units.get(number), field, 1.0) for number in net.gen.index]
    dg_rows = _dg_rows(grid)
    injections = units | {dg_rows[grid.position[dg.bus]]: dg for dg in point.dgs}
    for field in ("p_mw", "q_mvar"):
        net.sgen[field] = [getattr(injections.get(row), field, 0.0) for row in net.sgen.index]


def _solve(net: Any, grid: Grid, point: OperatingPoint, **start: Any) -> Verification | None:
    noise_pu = 4e-15 * float(np.abs(grid.y_bus.data).max())
    try:
        with warnings.catch_warnings(action="ignore"):
            pp.runpp(
                net,
                numba=False,
                lightsim2grid=False,
                max_iteration=20,
                tolerance_mva=max(1e-8, noise_pu),
                **start,
            )
    except (pp.LoadflowNotConverged, FloatingPointError):
        return None

    result = net.res_bus.loc[grid.bus_ids]
    their_v = result.vm_pu.to_numpy() * np.exp(1j * np.radians(result.va_degree.to_numpy()))
    our_v = np.array([bus.vm_pu * np.exp(1j * np.radians(bus.va_deg)) for bus in point.buses])
    loss_mw = float(net.res_line.pl_mw.sum() + net.res_trafo.pl_mw.sum())
    our_mva = np.zeros(grid.n_bus, dtype=complex)
    for source in point.sources:
        our_mva[grid.position[source.bus]] += complex(source.p_mw, source.q_mvar)
    error_mva = max(
        np.abs(_generation_mva(net, grid) - our_mva).max(), abs(loss_mw - point.loss_mw)
    )
    return Verification(
        solver=f"pandapower {pp.__version__}",
        loss_mw=loss_mw,
        voltage_error_pu=np.abs(their_v - our_v).max(),
        power_error_pu=error_mva / grid.base_mva,
    )


def _generation_mva(net: Any, grid: Grid) -> Complexes:
    """By bus, because how units on one bus share its MVAr is only a convention."""
    total = np.zeros(grid.n_bus, dtype=complex)
    for table in ("ext_grid", "gen", "sgen"):
        running, result = net[table].in_service.to_numpy(), net[f"res_{table}"]
        s_mva = result.p_mw.to_numpy() + 1j * result.q_mvar.to_numpy()
        np.add.at(total, grid.positions(net[table].bus.to_numpy()[running]), s_mva[running])
    return total
