"""pandapower re-solves a plan's decisions and must arrive at the same operating point."""

import copy
import threading
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from edgdash.arrays import Complexes, Floats
from edgdash.errors import VerificationError
from edgdash.formats.pandapower.writer import to_pandapower
from edgdash.network.regulation import with_settings
from edgdash.powerflow.grid import Grid
from edgdash.problem.problem import Problem
from edgdash.study.plan import OperatingPoint, Verification

VOLTAGE_TOLERANCE_PU = 1e-6
POWER_TOLERANCE_PU = 1e-5
RECYCLE = {"bus_pq": True, "gen": True, "trafo": False}
MOST_BUSES_AT_ONCE = 3000  # beyond this, pandapower's overhead for each call no longer matters
TABLES = ("bus", "load", "shunt", "ext_grid", "gen", "sgen", "line", "trafo")
BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "lv_bus")

_nets_in_use = threading.Lock()


def verify(problem: Problem, point: OperatingPoint) -> Verification:
    """Raises VerificationError unless pandapower agrees."""
    grid = _as_set(problem.grid, point)
    with _nets_in_use:
        alone = _copies(grid, 1)
        # Reusing its own matrices from the last plan makes pandapower several times as fast.
        found = alone.solve([point], recycle=RECYCLE)[0] if alone.net.converged else None
        if not _agrees(found):
            found = alone.solve([point], init="dc")[0]
        if not _agrees(found):
            # Stressed networks defeat a cold start. pandapower's own equations still must hold.
            vm_pu, va_deg = np.ones(len(alone.net.bus)), np.zeros(len(alone.net.bus))
            vm_pu[alone.bus_rows] = [bus.vm_pu for bus in point.buses]
            va_deg[alone.bus_rows] = [bus.va_deg for bus in point.buses]
            found = alone.solve([point], init_vm_pu=vm_pu, init_va_degree=va_deg)[0]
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


def verify_all(problem: Problem, points: Sequence[OperatingPoint]) -> list[Verification]:
    """`verify` for each. A small network's plans are solved in one call, which is much faster."""
    grid = problem.grid
    together: Sequence[Verification | None] = [None] * len(points)
    if (
        len(points) > 1
        and not problem.regulators
        and len(points) * grid.n_bus <= MOST_BUSES_AT_ONCE
    ):
        with _nets_in_use:
            together = _copies(grid, len(points)).solve(points, init="dc")
    return [
        found if found and _agrees(found) else verify(problem, point)
        for found, point in zip(together, points, strict=True)
    ]


def _as_set(grid: Grid, point: OperatingPoint) -> Grid:
    if not point.taps and not point.shunts:
        return grid
    ratios = {tap.branch: tap.ratio for tap in point.taps}
    network = with_settings(grid.network, ratios, {each.bus: each.q_mvar for each in point.shunts})
    return Grid(network, grid.all_regulate)


def _agrees(found: Verification | None) -> bool:
    return (
        found is not None
        and found.voltage_error_pu <= VOLTAGE_TOLERANCE_PU
        and found.power_error_pu <= POWER_TOLERANCE_PU
    )


@lru_cache(maxsize=4)
def _template(grid: Grid) -> Any:
    """Built once, since that takes longer than solving. Each bus gets an idle DG."""
    regulates = dict(zip(grid.unit_numbers, grid.regulates.tolist(), strict=True))
    numbered = enumerate(grid.network.units, 1)
    units = [unit.replace(regulates=regulates.get(number, True)) for number, unit in numbered]
    net = to_pandapower(grid.network.replace(units=units))
    pp.create_sgens(net, grid.bus_ids, 0.0, index=_dg_rows(grid))
    return net


def _dg_rows(grid: Grid) -> Any:
    return len(grid.network.units) + 1 + np.arange(grid.n_bus)


class _Copies:
    """One net with unconnected copies of the network, each with its own slack and its own plan."""

    def __init__(self, grid: Grid, count: int) -> None:
        self.grid, self.count = grid, count
        self.one = one = _template(grid)
        self.bus_rows = one.bus.index.get_indexer(grid.bus_ids)
        self.net = copy.deepcopy(one)
        for name in TABLES:
            table = self.net[name] = pd.concat([one[name]] * count, ignore_index=True)
            first_bus = np.repeat(np.arange(count) * len(one.bus), len(one[name]))
            for column in table.columns.intersection(BUS_COLUMNS):
                table[column] = first_bus + one.bus.index.get_indexer(table[column])

    def solve(
        self, points: Sequence[OperatingPoint], **start: Any
    ) -> Sequence[Verification | None]:
        decisions = [self._decisions(point) for point in points]
        for table, column in decisions[0]:
            self.net[table][column] = np.concatenate([own[table, column] for own in decisions])
        noise_pu = 4e-15 * float(np.abs(self.grid.y_bus.data).max())
        try:
            with warnings.catch_warnings(action="ignore"):
                pp.runpp(
                    self.net,
                    numba=False,
                    lightsim2grid=False,
                    max_iteration=20,
                    tolerance_mva=max(1e-8, noise_pu),
                    **start,
                )
        except (pp.LoadflowNotConverged, FloatingPointError):
            return [None] * self.count
        v_pu = self._result("bus", "vm_pu") * np.exp(
            1j * np.radians(self._result("bus", "va_degree"))
        )
        loss_mw = np.c_[self._result("line", "pl_mw"), self._result("trafo", "pl_mw")]
        theirs = v_pu[:, self.bus_rows], self._generation_mva(), np.nansum(loss_mw, axis=1)
        return [_compared(self.grid, *each) for each in zip(points, *theirs, strict=True)]

    def _decisions(self, point: OperatingPoint) -> dict[tuple[str, str], list[float]]:
        """Columns for one copy. A unit that is out of service takes any value."""
        grid, one, dg_rows = self.grid, self.one, _dg_rows(self.grid)
        units = {unit.unit: unit for unit in point.units}
        sources = units | {dg_rows[grid.position[dg.bus]]: dg for dg in point.dgs}
        idle = {
            ("ext_grid", "vm_pu"): 1.0,
            ("gen", "p_mw"): 0.0,
            ("gen", "vm_pu"): 1.0,
            ("sgen", "p_mw"): 0.0,
            ("sgen", "q_mvar"): 0.0,
        }
        return {
            (table, column): [getattr(sources.get(row), column, value) for row in one[table].index]
            for (table, column), value in idle.items()
        }

    def _result(self, table: str, column: str) -> Floats:
        """A row for each copy."""
        values: Floats = self.net[f"res_{table}"][column].to_numpy(float)
        return values.reshape(self.count, len(self.one[table]))

    def _generation_mva(self) -> Complexes:
        """By bus, because how units on one bus share its MVAr is only a convention."""
        total = np.zeros((self.grid.n_bus, self.count), dtype=complex)
        for table in ("ext_grid", "gen", "sgen"):
            running, buses = self.one[table].in_service.to_numpy(), self.one[table].bus.to_numpy()
            s_mva = self._result(table, "p_mw") + 1j * self._result(table, "q_mvar")
            np.add.at(total, self.grid.positions(buses[running]), s_mva.T[running])
        return total.T


_copies = lru_cache(maxsize=6)(_Copies)


def _compared(
    grid: Grid, point: OperatingPoint, v_pu: Complexes, generation_mva: Complexes, loss_mw: float
) -> Verification:
    our_v_pu = np.array([bus.vm_pu * np.exp(1j * np.radians(bus.va_deg)) for bus in point.buses])
    our_mva = np.zeros(grid.n_bus, dtype=complex)
    for source in point.sources:
        our_mva[grid.position[source.bus]] += complex(source.p_mw, source.q_mvar)
    error_mva = max(np.abs(generation_mva - our_mva).max(), abs(loss_mw - point.loss_mw))
    return Verification(
        solver=f"pandapower {pp.__version__}",
        loss_mw=loss_mw,
        voltage_error_pu=np.abs(v_pu - our_v_pu).max(),
        power_error_pu=error_mva / grid.base_mva,
    )
