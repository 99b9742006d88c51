"""The elements in service as arrays. Buses are addressed by position here, and only here."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from edgdash.arrays import Complexes, Floats, Ints
from edgdash.network.model import Network


def _column(rows: Iterable[Any], field: str, absent: float = np.nan) -> Floats:
    values = (getattr(row, field) for row in rows)
    return np.array([absent if value is None else value for value in values], dtype=float)


class Island(NamedTuple):
    """Buses that branches hold together, and the sources that take up their balance."""

    buses: Ints
    slack_units: Ints


class Grid:
    """`all_regulate` has each unit that can vary its MVAr hold a voltage, which a study sets."""

    def __init__(self, network: Network, all_regulate: bool = False) -> None:
        self.network, self.all_regulate = network, all_regulate
        self.base_mva = network.base_mva
        self._read_buses()
        self._read_units(all_regulate)
        self._read_branches()
        self._find_islands()

    def _read_buses(self) -> None:
        self.buses = buses = [bus for bus in self.network.buses if bus.in_service]
        self.bus_ids = [bus.id for bus in buses]
        self.position = {bus.id: index for index, bus in enumerate(buses)}
        self.n_bus = len(buses)
        self.load_mw = _column(buses, "load_mw")
        self.load_mvar = _column(buses, "load_mvar")
        self.load_mva = self.load_mw + 1j * self.load_mvar
        self.shunt_mw = _column(buses, "shunt_mw")
        self.shunt_mvar = _column(buses, "shunt_mvar")
        self.vm_min_pu = _column(buses, "vm_min_pu")
        self.vm_max_pu = _column(buses, "vm_max_pu")
        # The shares of MW in the real part, and of MVAr in the imaginary part
        self.current_share = np.array([complex(*bus.constant_current) for bus in buses])
        self.impedance_share = np.array([complex(*bus.constant_impedance) for bus in buses])
        self.dependent = np.flatnonzero((self.current_share != 0) | (self.impedance_share != 0))
        self.shunts = [bus.switched_shunt for bus in buses if bus.switched_shunt]
        self.shunt_bus = self.positions(bus.id for bus in buses if bus.switched_shunt)
        self.case_shunt_mvar = _column(self.shunts, "q_mvar")
        self.shunt_mw_per_mvar = _column(self.shunts, "mw_per_mvar")

    def _read_units(self, all_regulate: bool) -> None:
        self.unit_numbers = [n for n, u in enumerate(self.network.units, 1) if u.in_service]
        self.units = [unit for unit in self.network.units if unit.in_service]
        self.n_unit = len(self.units)
        self.unit_bus = self.positions(unit.bus for unit in self.units)
        self.slack_units = np.searchsorted(self.unit_numbers, self.network.source_numbers)
        self.slacks = self.unit_bus[self.slack_units]
        self.case_p_mw = _column(self.units, "p_mw")
        self.p_min_mw = _column(self.units, "p_min_mw")
        self.p_max_mw = _column(self.units, "p_max_mw")
        self.q_min_mvar = _column(self.units, "q_min_mvar", -np.inf)
        self.q_max_mvar = _column(self.units, "q_max_mvar", np.inf)
        self.regulates = np.array([unit.regulates for unit in self.units])
        self.is_static = ~self.regulates
        self.is_static[self.slack_units] = False
        holds = np.array([unit.holds_voltage for unit in self.units]) & ~self.is_static
        q_mvar = _column(self.units, "q_mvar")
        if all_regulate:
            self.regulates, q_mvar = (self.q_min_mvar < self.q_max_mvar) | holds, self.q_min_mvar
        self.regulates[self.slack_units] = True
        self.fixed_q_mvar = np.where(self.regulates, 0.0, q_mvar)
        self.held = np.unique(self.unit_bus[self.regulates])  # buses whose voltage is held
        # Where units on one bus disagree the last one counts, as in MATPOWER.
        set_points = np.ones(self.n_bus)
        for counted in (self.regulates, holds):
            set_points[self.unit_bus[counted]] = _column(self.units, "vm_pu")[counted]
        self.case_vm_set_pu = set_points[self.held]
        self.units_at_bus = sparse.csr_array(
            (np.ones(self.n_unit), (self.unit_bus, np.arange(self.n_unit))),
            shape=(self.n_bus, self.n_unit),
        )

    def _read_branches(self) -> None:
        labelled = zip(self.network.branch_labels(), self.network.branches, strict=True)
        live = {label: branch for label, branch in labelled if branch.in_service}
        branches = live.values()
        self.branch_labels = list(live)
        self.from_bus = self.positions(branch.from_bus for branch in branches)
        self.to_bus = self.positions(branch.to_bus for branch in branches)
        rating_mva = _column(branches, "rating_mva")
        self.rating_mva = np.where(rating_mva > 0, rating_mva, np.inf)
        self.by_current = np.array([branch.by_current for branch in branches], dtype=bool)
        self.end_weights = np.array([branch.end_weights for branch in branches]).reshape(-1, 2).T
        changers = [branch.tap_changer for branch in branches]
        self.taps = [tap for tap in changers if tap and tap.free]
        self.tap_branch = np.flatnonzero([bool(tap and tap.free) for tap in changers])
        self.tap_at_from = np.array([tap.end == "from" for tap in self.taps], dtype=bool)
        self.case_tap_ratio = _column(self.taps, "ratio")
        self.angle_min_rad = np.radians(_column(branches, "angle_min_deg", -np.inf))
        self.angle_max_rad = np.radians(_column(branches, "angle_max_deg", np.inf))
        self.shift_rad = np.radians(_column(branches, "shift_deg"))
        self.ratio = _column(branches, "tap") * np.exp(1j * self.shift_rad)
        self.y_series = 1 / (_column(branches, "r_pu") + 1j * _column(branches, "x_pu"))
        self.y_tt = self.y_series + (_column(branches, "g_pu") + 1j * _column(branches, "b_pu")) / 2
        self.y_ff = self.y_tt / np.abs(self.ratio) ** 2
        self.y_ft = -self.y_series / np.conj(self.ratio)
        self.y_tf = -self.y_series / self.ratio
        y_shunt = (self.shunt_mw + 1j * self.shunt_mvar) / self.base_mva
        self.y_bus = self.bus_matrix(self.y_ff, self.y_ft, self.y_tf, self.y_tt, y_shunt)

    def _find_islands(self) -> None:
        """Angles count from each island's first source."""
        ones = np.ones(len(self.from_bus))
        count, self.island_of = connected_components(self.bus_matrix(ones, ones, ones, ones, 1.0))
        self.islands = [
            Island(
                np.flatnonzero(self.island_of == label),
                self.slack_units[self.island_of[self.slacks] == label],
            )
            for label in range(count)
        ]
        first_slack = self.unit_bus[[island.slack_units[0] for island in self.islands]]
        va_rad = np.radians(_column(self.buses, "va_deg"))
        va_rad = va_rad - va_rad[first_slack[self.island_of]]
        self.case_v_pu = _column(self.buses, "vm_pu") * np.exp(1j * va_rad)
        self.slack_va_rad = va_rad[self.slacks]

    def positions(self, bus_ids: Iterable[int]) -> Ints:
        return np.array([self.position[bus] for bus in bus_ids], dtype=np.int64)

    def bus_matrix(self, ff: Any, ft: Any, tf: Any, tt: Any, diagonal: Any) -> sparse.csr_array:
        """Add up one 2x2 stamp for each branch. Every diagonal entry is stored, even a zero."""
        f, t, own = self.from_bus, self.to_bus, np.arange(self.n_bus)
        entries = np.concatenate([ff, ft, tf, tt, np.broadcast_to(diagonal, self.n_bus)])
        places = np.concatenate([f, f, t, t, own]), np.concatenate([f, t, f, t, own])
        return sparse.csr_array((entries, places), shape=(self.n_bus, self.n_bus))

    def branch_power_mva(self, v_pu: Complexes, tap_ratio: Floats) -> tuple[Complexes, Complexes]:
        """Power entering each branch at its from and its to end; one column for each candidate."""
        v_from, v_to = v_pu[self.from_bus], v_pu[self.to_bus]
        if self.taps:
            scale_from, scale_to = self.tap_scales(tap_ratio)
            v_from[self.tap_branch] *= scale_from
            v_to[self.tap_branch] *= scale_to
        i_from = self.y_ff[:, None] * v_from + self.y_ft[:, None] * v_to
        i_to = self.y_tf[:, None] * v_from + self.y_tt[:, None] * v_to
        return self.base_mva * v_from * i_from.conj(), self.base_mva * v_to * i_to.conj()

    def tap_scales(self, tap_ratio: Floats) -> tuple[Floats, Floats]:
        """A moved tap is an ideal transformer that scales the voltage at its end of a branch."""
        scale, at_from = self.case_tap_ratio[:, None] / tap_ratio, self.tap_at_from[:, None]
        return np.where(at_from, scale, 1.0), np.where(at_from, 1.0, scale)

    def load_factors(self, vm_pu: Any, buses: Ints) -> tuple[Any, Any]:
        """What the MW and the MVAr of loads, DGs and static generators are multiplied by."""
        current, impedance = self.current_share[buses, None], self.impedance_share[buses, None]
        linear, square = vm_pu - 1, vm_pu * vm_pu - 1
        return (
            1 + linear * current.real + square * impedance.real,
            1 + linear * current.imag + square * impedance.imag,
        )
