"""pandapower's power flow of plans on a net that is rebuilt from our own network."""

import copy
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pandapower as pp
import pandas as pd

from edgdash.analysis.outside_flow import RUNPP_STARTS, OutsideFlow, Start, converges
from edgdash.arrays import Bools, Complexes, Floats
from edgdash.formats.pandapower import writer
from edgdash.network.load_shares import load_factors
from edgdash.network.regulation import with_settings
from edgdash.powerflow.grid import Grid
from edgdash.study.plan import OperatingPoint

TABLES = ("bus", "load", "shunt", "ext_grid", "gen", "sgen", "line", "trafo")
BUS_COLUMNS = ("bus", "from_bus", "to_bus", "hv_bus", "lv_bus")

Columns = dict[tuple[str, str], Any]


def holding_units(grid: Grid) -> Bools:
    """Those that become gens. At a voltage-dependent bus it matters which kind a unit is."""
    return np.where(np.isin(grid.unit_bus, grid.dependent), ~grid.is_static, grid.regulates)


@lru_cache(maxsize=4)
def _template(grid: Grid) -> Any:
    """Built once, since that takes longer than solving. Each bus gets an idle DG."""
    regulates = dict(zip(grid.unit_numbers, holding_units(grid).tolist(), strict=True))
    numbered = enumerate(grid.network.units, 1)
    units = [unit.replace(regulates=regulates.get(number, True)) for number, unit in numbered]
    net = writer.to_pandapower(grid.network.replace(units=units))
    pp.create_sgens(net, grid.bus_ids, 0.0, index=_dg_rows(grid))
    return net


def _dg_rows(grid: Grid) -> Any:
    return len(grid.network.units) + 1 + np.arange(grid.n_bus)


class RebuiltFlow:
    """One net with unconnected copies of the network, each with its own plan."""

    def __init__(self, grid: Grid, count: int) -> None:
        self.grid, self.count = grid, count
        self.one = one = _template(grid)
        self.bus_rows = one.bus.index.get_indexer(grid.bus_ids)
        self.net = copy.deepcopy(one)
        self._settings: object = None  # of the last plans that were solved
        self._excess = [at for at in grid.dependent if writer.has_excess_shares(grid.buses[at])]
        for name in TABLES:
            table = self.net[name] = pd.concat([one[name]] * count, ignore_index=True)
            first_bus = np.repeat(np.arange(count) * len(one.bus), len(one[name]))
            for column in table.columns.intersection(BUS_COLUMNS):
                table[column] = first_bus + one.bus.index.get_indexer(table[column])

    def solve(self, points: Sequence[OperatingPoint], start: Start) -> Sequence[OutsideFlow | None]:
        settings = [(point.taps, point.shunts) for point in points]
        if start == "last" and settings != self._settings:
            return [None] * self.count
        decisions = [self._outputs(point) | self._taps_and_shunts(point) for point in points]
        for table, column in decisions[0]:
            self.net[table][column] = np.concatenate([own[table, column] for own in decisions])
        self._settings = None
        if not converges(self.net, self.grid, **RUNPP_STARTS.get(start) or self._start_at(points)):
            return [None] * self.count
        self._settings = settings
        va_rad = np.radians(self._result("bus", "va_degree"))
        v_pu = (self._result("bus", "vm_pu") * np.exp(1j * va_rad))[:, self.bus_rows]
        loss_mw = np.c_[self._result("line", "pl_mw"), self._result("trafo", "pl_mw")]
        theirs = zip(v_pu, self._held_mva(), np.nansum(loss_mw, axis=1), strict=True)
        return [OutsideFlow(v, holding_units(self.grid), mva, loss) for v, mva, loss in theirs]

    def _start_at(self, points: Sequence[OperatingPoint]) -> dict[str, Floats]:
        shape = self.count, len(self.one.bus)
        vm_pu, va_deg = np.ones(shape), np.zeros(shape)
        vm_pu[:, self.bus_rows] = [[bus.vm_pu for bus in point.buses] for point in points]
        va_deg[:, self.bus_rows] = [[bus.va_deg for bus in point.buses] for point in points]
        return {"init_vm_pu": vm_pu.ravel(), "init_va_degree": va_deg.ravel()}

    def _outputs(self, point: OperatingPoint) -> Columns:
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
        columns = {
            (table, column): np.array(
                [getattr(sources.get(row), column, value) for row in one[table].index], dtype=float
            )
            for (table, column), value in idle.items()
        }
        for at in self._excess:  # pandapower cannot scale these by their voltage, so we do
            bus = grid.buses[at]
            factors = load_factors(bus, point.buses[at].vm_pu)
            for column, factor in zip(("p_mw", "q_mvar"), factors, strict=True):
                columns["sgen", column][one.sgen.bus == bus.id] *= factor
                loads = columns.setdefault(("load", column), one.load[column].to_numpy(copy=True))
                loads[one.load.bus == bus.id] *= factor
        return columns

    def _taps_and_shunts(self, point: OperatingPoint) -> Columns:
        if not self.grid.taps and not self.grid.shunts:
            return {}
        network = with_settings(self.grid.network, *point.settings)
        branches = dict(zip(network.branch_labels(), network.branches, strict=True))
        changers = (branches[label].tap_changer for label in self.one.trafo.name)
        positions = [writer.tap_position(each, each.ratio) if each else 0.0 for each in changers]
        shunts = writer.shunt_rows(network)
        return {
            ("trafo", "tap_pos"): positions,
            ("shunt", "q_mvar"): [shunt.q_mvar for shunt in shunts],
            ("shunt", "p_mw"): [shunt.p_mw for shunt in shunts],
        }

    def _result(self, table: str, column: str) -> Floats:
        """A row for each copy."""
        values: Floats = self.net[f"res_{table}"][column].to_numpy(float)
        return values.reshape(self.count, len(self.one[table]))

    def _held_mva(self) -> Complexes:
        total = np.zeros((self.grid.n_bus, self.count), dtype=complex)
        for table in ("ext_grid", "gen"):
            running, buses = self.one[table].in_service.to_numpy(), self.one[table].bus.to_numpy()
            s_mva = self._result(table, "p_mw") + 1j * self._result(table, "q_mvar")
            np.add.at(total, self.grid.positions(buses[running]), s_mva.T[running])
        return total.T
