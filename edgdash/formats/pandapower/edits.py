"""A study's what-ifs and a plan's decisions as changes to the cells of the user's own net."""

import math
from collections.abc import Mapping
from typing import Any

from edgdash.formats.pandapower.branches import BranchSource
from edgdash.formats.pandapower.loads import LOADS, WARDS
from edgdash.formats.pandapower.origin import NotInFileError
from edgdash.formats.pandapower.reader import OwnFile
from edgdash.formats.pandapower.tables import ElementRow
from edgdash.formats.pandapower.units import cost_row
from edgdash.network.elements import Branch, Bus, Unit
from edgdash.network.model import Network

Cells = dict[tuple[str, int, str], Any]  # by table, index and column
UNIT_LIMITS = {
    "p_min_mw": "min_p_mw",
    "p_max_mw": "max_p_mw",
    "q_min_mvar": "min_q_mvar",
    "q_max_mvar": "max_q_mvar",
}


class Edits:
    """`studied` is the file's network with the what-ifs applied, `load_scale` among them.

    Raises NotInFileError for a what-if that pandapower's elements have no place for.
    """

    def __init__(self, own: OwnFile, studied: Network, load_scale: float) -> None:
        self.own, self.studied = own, studied
        self.cells: Cells = {}
        self.removed: set[ElementRow] = set()
        self.notes: list[str] = []
        self._last_index: dict[str, int] = {}
        self._added_taps: dict[int, str] = {}  # the column of its position, by branch
        self._added_shunts: dict[int, int] = {}  # the index, by bus
        self._scale_loads(load_scale)
        read = own.network
        self._buses = {bus.id: bus for bus in studied.buses}
        self._branch_at = {label: at for at, label in enumerate(studied.branch_labels())}
        for was, bus in zip(read.buses, studied.buses, strict=True):
            if bus.in_service and (bus is not was or load_scale != 1):
                self._change_bus(was, bus, load_scale)
        for at, (before, branch) in enumerate(zip(read.branches, studied.branches, strict=True)):
            if before.in_service and branch != before:
                self._change_branch(at, before, branch)
        for rows, saved, unit in zip(own.unit_rows, read.units, studied.units, strict=True):
            if unit != saved:
                self._change_unit(rows, saved, unit)
        for number in set(studied.source_numbers) - set(read.source_numbers):
            if (row := own.unit_rows[number - 1][0]).table != "gen":
                raise NotInFileError(f"pandapower cannot make {row} a slack")
            self.put(row, slack=True)

    def put(self, row: ElementRow, **cells: Any) -> None:
        self.cells |= {(row.table, row.index, column): value for column, value in cells.items()}

    def add(self, table: str, **cells: Any) -> int:
        if table not in self._last_index:
            self._last_index[table] = max(self.own.tables[table], default=-1)
        index = self._last_index[table] = self._last_index[table] + 1
        self.cells |= {(table, index, column): value for column, value in cells.items()}
        return index

    def rows(self, table: str) -> dict[int, dict[str, Any]]:
        """The table as it now stands."""
        kept = (row for row in self.own.tables[table].values() if row not in self.removed)
        rows = {row.index: row.cells for row in kept}
        for (name, index, column), value in self.cells.items():
            if name == table:
                rows[index] = rows.get(index, {}) | {column: value}
        return rows

    def set_cost(self, table: str, index: int, unit: Unit) -> None:
        if found := cost_row(table, index, unit):
            self.add(found[0], **found[1])

    def output(self, number: int, p_mw: float, q_mvar: float, vm_pu: float) -> Cells:
        """The cells that make a unit run like this. Those that are right already are left out."""
        cells: Cells = {}
        rows, unit = self.own.unit_rows[number - 1], self.own.network.units[number - 1]
        moved = not _same(p_mw, unit.p_mw)
        for row in rows:
            new: dict[str, float] = {}
            scaling = row.number("scaling", 1)
            if row.table in ("dcline", "xward"):
                if moved or not _same(vm_pu, unit.vm_pu):
                    raise NotInFileError(f"the plan moves {row}, which has no such setting")
            elif unit.regulates:
                if not _same(vm_pu, row.number("vm_pu")):
                    new["vm_pu"] = vm_pu
                if row.table == "gen" and moved:
                    new["p_mw"] = p_mw / len(rows)
            elif moved or not _same(q_mvar, unit.q_mvar):
                phases = ("_a", "_b", "_c") if row.table == "asymmetric_sgen" else ("",)
                share = (-1 if row.table == "storage" else 1) / len(phases)
                new |= {f"p{phase}_mw": share * p_mw for phase in phases}
                new |= {f"q{phase}_mvar": share * q_mvar for phase in phases}
            if new.keys() - {"vm_pu"} and scaling != 1:
                new["scaling"] = 1.0  # so that the table shows the output itself, as its limits do
            cells |= {(row.table, row.index, column): value for column, value in new.items()}
        return cells

    def settings(self, ratios: Mapping[str, float], shunts_mvar: Mapping[int, float]) -> Cells:
        """The cells that set these taps, by branch label, and these shunts, by bus."""
        cells: Cells = {}
        for label, ratio in ratios.items():
            at = self._branch_at[label]
            row, changer = self.own.branches.sources[at].row, self.studied.branches[at].tap_changer
            assert changer
            if at in self._added_taps:
                cells[row.table, row.index, self._added_taps[at]] = 100 * (
                    ratio / changer.ratio - 1
                )
            else:
                cells[row.table, row.index, "tap_pos"] = changer.position(ratio)
        for bus, q_mvar in shunts_mvar.items():
            if (index := self._added_shunts.get(bus)) is None:
                row, mvar_per_step = self.own.controllers.shunts[bus]
                cells["shunt", row.index, "step"] = round(q_mvar / mvar_per_step, 9) + 0.0
            elif shunt := self._buses[bus].switched_shunt:
                more_mvar = q_mvar - shunt.q_mvar
                for column, more in (
                    ("q_mvar", -more_mvar),
                    ("p_mw", shunt.mw_per_mvar * more_mvar),
                ):
                    cells["shunt", index, column] = self.cells["shunt", index, column] + more
        return cells

    def _scale_loads(self, scale: float) -> None:
        for table in (*LOADS, *WARDS) if scale != 1 else ():
            for row in (row for row in self.own.tables[table].values() if row.in_service):
                columns = ("ps_mw", "qs_mvar") if table in WARDS else ("scaling",)
                self.put(row, **{column: scale * row.number(column, 1) for column in columns})

    def _change_bus(self, was: Bus, bus: Bus, load_scale: float) -> None:
        more_mw = bus.load_mw - load_scale * was.load_mw
        more_mvar = bus.load_mvar - load_scale * was.load_mvar
        new_shunt = _shunt_figures(bus) != _shunt_figures(was)
        if bus.internal:
            if more_mw or more_mvar or new_shunt:
                raise NotInFileError(f"bus {bus.id} lies inside equipment, where nothing connects")
            return
        if more_mw or more_mvar:
            shares = {  # the bus's own, which leaves their mean as it is
                f"const_{kind}_{part}_percent": 100 * share
                for kind, both in (("i", bus.constant_current), ("z", bus.constant_impedance))
                for part, share in zip("pq", both, strict=True)
            }
            if any("const_z_percent" in row.cells for row in self.own.tables["load"].values()):
                shares = {f"const_{k}_percent": shares[f"const_{k}_p_percent"] for k in "iz"}
            self.add(
                "load", name="Added load", bus=bus.id, p_mw=more_mw, q_mvar=more_mvar, **shares
            )
        if new_shunt:
            self._replace_shunts(was, bus)
        if (bus.vm_min_pu, bus.vm_max_pu) != (was.vm_min_pu, was.vm_max_pu):
            for index in self.own.buses.indices_in(bus.id):
                row = self.own.tables["bus"][index]
                self.put(row, min_vm_pu=bus.vm_min_pu, max_vm_pu=bus.vm_max_pu)

    def _replace_shunts(self, was: Bus, bus: Bus) -> None:
        node = self.own.buses.with_index(bus.id)
        for row in self.own.tables["shunt"].values():
            if self.own.buses.at(row) is node:
                self.put(row, in_service=False)
        self._added_shunts[bus.id] = self.add(
            "shunt",
            name="Planned shunt",
            bus=bus.id,
            vn_kv=node.kv,
            p_mw=node.own_shunts_mva.real + bus.shunt_mw - was.shunt_mw,
            q_mvar=was.equipment_mvar - bus.shunt_mvar,
        )

    def _change_branch(self, at: int, was: Branch, branch: Branch) -> None:
        source = self.own.branches.sources[at]
        if not branch.in_service:
            self._take_out(source, branch)
            return
        if branch.rating_mva != was.rating_mva:
            if source.full_load_mva and source.row.table in ("line", "trafo"):
                self.put(
                    source.row, max_loading_percent=100 * branch.rating_mva / source.full_load_mva
                )
            else:
                self.notes.append(f"The study's rating of {source.row} has no place in this file.")
        changer = branch.tap_changer
        if changer and changer.free and changer.neutral_position is None:
            self._add_tap(at, source, branch)

    def _take_out(self, source: BranchSource, branch: Branch) -> None:
        row = source.row
        if row.table == "switch":
            self.put(row, closed=False)
        elif row.table == "xward":
            raise NotInFileError(f"pandapower cannot take out only the branch of {row}")
        elif row.table != "trafo3w":
            self.put(row, in_service=False)
        else:
            bus = int(row.number(f"{source.side}_bus"))
            self.add("switch", name="Outage", bus=bus, element=row.index, et="t3", closed=False)
            if branch.g_pu or branch.b_pu:  # behind an open switch it would still draw them
                self.put(row, pfe_kw=0.0, i0_percent=0.0)
                self.notes.append(f"The no-load loss of {row} is out with its winding.")

    def _add_tap(self, at: int, source: BranchSource, branch: Branch) -> None:
        """A changer of 1% a position, in the first of pandapower's two places that is unused."""
        row = source.row
        names = ("tap", "tap2") if row.table == "trafo" else ("tap",) * (source.side == "hv")
        unused = [name for name in names if not row.text(f"{name}_side")]
        uneven = not source.full_load_mva and (branch.g_pu or branch.b_pu)
        if not unused or uneven or row.flag("tap_at_star_point"):
            raise NotInFileError(f"{row} has no place for a tap changer like the study's")
        figures: dict[str, Any] = {"side": "hv", "neutral": 0.0, "pos": 0.0}
        figures |= {"step_percent": 1.0, "step_degree": 0.0}
        is_modern = "tap_changer_type" in row.cells
        figures |= {"changer_type": "Ratio"} if is_modern else {"phase_shifter": False}
        self.put(row, **{f"{unused[0]}_{name}": value for name, value in figures.items()})
        self._added_taps[at] = f"{unused[0]}_pos"

    def _change_unit(self, rows: list[ElementRow], was: Unit, unit: Unit) -> None:
        row, taken_out = rows[0], was.in_service and not unit.in_service
        limits = {name for name in UNIT_LIMITS if getattr(unit, name) != getattr(was, name)}
        repriced = (unit.cost_polynomial, unit.cost_points) != (
            was.cost_polynomial,
            was.cost_points,
        )
        if taken_out and row.table in ("dcline", "xward") and self._buses[unit.bus].in_service:
            raise NotInFileError(f"pandapower cannot take out only one source of {row}")
        if taken_out and row.table == "dcline":
            return  # the other end runs on, as it does in pandapower
        if taken_out:
            for each in rows:
                self.put(each, in_service=False)
        elif len(rows) > 1 or row.table not in ("ext_grid", "gen", "sgen", "storage"):
            if limits or repriced:
                self.notes.append(f"The study's limits and costs of {row} have no place here.")
        else:
            self._set_limits(row, unit, limits)
            if repriced:
                self._remove_cost(row)
                self.set_cost(row.table, row.index, unit)

    def _set_limits(self, row: ElementRow, unit: Unit, names: set[str]) -> None:
        for name in names:
            column, limit = UNIT_LIMITS[name], getattr(unit, name)
            if row.table == "storage":  # it counts charging as positive
                column, limit = ("max" if "min" in name else "min") + column[3:], limit and -limit
            self.put(row, **{column: limit})

    def _remove_cost(self, element: ElementRow) -> None:
        for table in ("poly_cost", "pwl_cost"):
            for cost in self.own.tables[table].values():
                mine = (cost.text("et").lower(), cost.limit("element")) == (
                    element.table,
                    element.index,
                )
                if mine and cost.text("power_type").lower() != "q":
                    self.removed.add(cost)


def _same(new: float, old: float) -> bool:
    return math.isclose(new, old, rel_tol=1e-11, abs_tol=1e-11)


def _shunt_figures(bus: Bus) -> tuple[Any, ...]:
    switched = bus.switched_shunt and bus.switched_shunt.replace(band=None)
    return bus.shunt_mw, bus.shunt_mvar, switched
