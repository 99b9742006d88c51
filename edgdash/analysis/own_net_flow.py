"""pandapower's power flow of a plan on the user's own net."""

import cmath
from collections import defaultdict
from typing import Any

import numpy as np

from edgdash.analysis.outside_flow import RUNPP_STARTS, Loading, OutsideFlow, Start, converges
from edgdash.arrays import Complexes
from edgdash.formats.pandapower.edits import Cells, Edits
from edgdash.formats.pandapower.origin import NotInFileError, own_file
from edgdash.formats.pandapower.own_net import own_net
from edgdash.formats.pandapower.tables import ElementRow
from edgdash.network.model import Network
from edgdash.powerflow.grid import Grid
from edgdash.study.plan import OperatingPoint

# Where pandapower has the voltage of a bus that we add inside a branch
ENDS = {"line": ("from", "to"), "trafo": ("hv", "lv")}
LOSS_COLUMNS = {
    **dict.fromkeys(("line", "trafo", "trafo3w", "impedance"), ("pl_mw",)),
    "switch": ("p_from_mw", "p_to_mw"),
}


def decisions(edits: Edits, point: OperatingPoint) -> Cells:
    """All of a plan but its DGs."""
    cells = edits.settings(*point.settings)
    for unit in point.units:
        cells |= edits.output(unit.unit, unit.p_mw, unit.q_mvar, unit.vm_pu)
    return cells


def start_at(edits: Edits, net: Any, point: OperatingPoint) -> dict[str, Any]:
    """runpp's options to start from our voltages, turned to the angles of the file's sources."""
    studied, buses = edits.studied, edits.own.buses
    ours = {bus.bus: (bus.vm_pu, bus.va_deg) for bus in point.buses}
    source_deg = {bus.id: bus.va_deg for bus in studied.buses if bus.id in studied.slack_buses}
    for island in studied.islands():
        slack = next(bus for bus in source_deg if bus in island)
        turn_deg = source_deg[slack] - ours[slack][1]
        ours |= {bus: (ours[bus][0], ours[bus][1] + turn_deg) for bus in island}
    start = np.array([ours.get(buses.with_index(index).id, (1, 0)) for index in net.bus.index])
    vm_pu, va_deg = start.T.tolist()  # with inner buses, pandapower fails on arrays
    return {"init_vm_pu": vm_pu, "init_va_degree": va_deg}


def solves(net: Any, grid: Grid, **start: Any) -> bool:
    try:
        return converges(net, grid, **start)
    except (UserWarning, ArithmeticError, LookupError, TypeError, ValueError) as error:
        raise NotInFileError(f"pandapower refuses the file's net: {str(error)[:100]}") from None


class OwnNetFlow:
    """Built once for a study, with an idle DG at each bus. A plan only changes cells."""

    def __init__(self, as_read: Network, grid: Grid, load_scale: float) -> None:
        """Raises NotInFileError if the network's file cannot stand for the study."""
        self.own = own = own_file(as_read)
        self.grid, self.edits = grid, Edits(own, grid.network, load_scale)
        outer = {bus.id: at for at, bus in enumerate(grid.buses) if not bus.internal}
        self._dg_row = {bus: self.edits.add("sgen", bus=bus) for bus in outer}
        self.net = net = own_net(self.edits)
        self._outer, self._bus_rows = list(outer.values()), net.bus.index.get_indexer(list(outer))
        self._replaced: Cells = {}
        self._settings: object = None
        live_buses = [bus.in_service for bus in grid.network.buses]
        self._branch_loss_mw = np.array([n.branch_loss_mw for n in own.buses.nodes])[live_buses]
        live = (branch.in_service for branch in grid.network.branches)
        self._sources = [each for each, on in zip(own.branches.sources, live, strict=True) if on]
        self._full_load_mva: dict[ElementRow, dict[int, float]] = defaultdict(dict)
        for at, source in enumerate(self._sources):
            self._full_load_mva[source.row][at] = source.full_load_mva

    def solve(self, point: OperatingPoint, start: Start) -> OutsideFlow | None:
        settings = point.taps, point.shunts
        if start == "last" and (settings != self._settings or len(self.net.dcline)):
            return None
        cells = decisions(self.edits, point)
        for dg in point.dgs:
            row = self._dg_row[dg.bus]
            cells |= {("sgen", row, "p_mw"): dg.p_mw, ("sgen", row, "q_mvar"): dg.q_mvar}
        self._put(cells)
        options = RUNPP_STARTS.get(start) or start_at(self.edits, self.net, point)
        self._settings = None
        if not solves(self.net, self.grid, **options):
            return None
        self._settings = settings
        return self._results()

    def _put(self, cells: Cells) -> None:
        """In place of the last plan's."""
        by_column: dict[tuple[str, str], dict[int, float]] = defaultdict(dict)
        for (table, index, column), value in (self._replaced | cells).items():
            by_column[table, column][index] = value
        for (table, column), values in by_column.items():
            frame = self.net[table]
            figures = frame[column].to_numpy(float, copy=True)
            rows = frame.index.get_indexer(values)
            for index, figure in zip(values, figures[rows].tolist(), strict=True):
                self._replaced.setdefault((table, index, column), figure)
            figures[rows] = list(values.values())
            frame[column] = figures

    def _results(self) -> OutsideFlow:
        net, v_pu = self.net, self._voltages_pu()
        loss_mw = sum(
            np.nansum(net[f"res_{table}"][column].to_numpy(float))
            for table, columns in LOSS_COLUMNS.items()
            for column in columns
            if len(net[table])
        )
        loss_mw -= np.sum(self._branch_loss_mw * np.abs(v_pu) ** 2)
        for at, source in enumerate(self._sources):
            if source.row.table == "xward":  # pandapower reports no loss for its inner branch
                drop_pu = v_pu[self.grid.from_bus[at]] - v_pu[self.grid.to_bus[at]]
                loss_mw += abs(drop_pu) ** 2 * self.grid.y_series[at].real * self.grid.base_mva
        return OutsideFlow(v_pu, ~self.grid.is_static, self._held_mva(), loss_mw, self._loadings())

    def _voltages_pu(self) -> Complexes:
        net, grid = self.net, self.grid
        vm_pu, va_deg = np.full((2, grid.n_bus), np.nan)
        vm_pu[self._outer] = net.res_bus.vm_pu.to_numpy()[self._bus_rows]
        va_deg[self._outer] = net.res_bus.va_degree.to_numpy()[self._bus_rows]
        inner = np.array([bus.internal for bus in grid.buses])
        for at in np.flatnonzero(inner[grid.from_bus] | inner[grid.to_bus]):
            (row, side, _), ends = self._sources[at], (grid.from_bus[at], grid.to_bus[at])
            results = net[f"res_{row.table}"]
            for bus, name in zip(ends, ENDS.get(row.table, ("internal",) * 2), strict=True):
                if inner[bus] and side and bus == ends[side != "hv"]:
                    vm_pu[bus] = 0  # pandapower reports none for an open winding of three
                elif inner[bus]:
                    vm_pu[bus] = results.at[row.index, f"vm_{name}_pu"]
                    va_deg[bus] = results.at[row.index, f"va_{name}_degree"]
        return np.asarray(vm_pu * np.exp(1j * np.radians(np.nan_to_num(va_deg))))

    def _held_mva(self) -> Complexes:
        total = np.zeros(self.grid.n_bus, dtype=complex)
        given_mva = {}
        for table in ("ext_grid", "gen"):
            results = self.net[f"res_{table}"]
            s_mva = results.p_mw.to_numpy() + 1j * results.q_mvar.to_numpy()
            given_mva[table] = dict(zip(results.index.tolist(), s_mva.tolist(), strict=True))
        for at in np.flatnonzero(~self.grid.is_static):
            bus = self.grid.unit_bus[at]
            for row in self.own.unit_rows[self.grid.unit_numbers[at] - 1]:
                if row.table in given_mva:
                    total[bus] += given_mva[row.table][row.index]
                else:
                    total[bus] -= self._drawn_mva(row, bus)
        return total

    def _drawn_mva(self, row: ElementRow, bus: int) -> complex:
        """By one end of a DC line, or by the source inside an extended ward."""
        results = self.net[f"res_{row.table}"].loc[row.index]
        if row.table == "dcline":
            is_from = self.own.buses.at(row, "from_bus").id == self.grid.bus_ids[bus]
            end = "from" if is_from else "to"
            return complex(results[f"p_{end}_mw"], results[f"q_{end}_mvar"])
        inner_pu = cmath.rect(results.vm_internal_pu, np.radians(results.va_internal_degree))
        outer = self.net.res_bus.loc[int(row.number("bus"))]
        drop_pu = cmath.rect(outer.vm_pu, np.radians(outer.va_degree)) - inner_pu
        z_ohm = complex(row.number("r_ohm"), row.number("x_ohm"))
        return inner_pu * (drop_pu / z_ohm).conjugate() * self.own.buses.at(row).kv ** 2

    def _loadings(self) -> list[Loading]:
        percent = {
            table: self.net[f"res_{table}"].loading_percent.to_dict()
            for table in ("line", "trafo", "trafo3w")
        }
        return [
            Loading(percent[row.table][row.index], full_load_mva)
            for row, full_load_mva in self._full_load_mva.items()
            if row.table in percent and all(full_load_mva.values())
            if not np.isnan(percent[row.table][row.index])  # as it is with a dead winding
        ]
