"""pandapower's lines, transformers, impedances and switches as pi sections."""

import cmath
import math
from dataclasses import replace
from typing import NamedTuple

from edgdash.errors import InputError
from edgdash.findings import read_as
from edgdash.formats.pandapower.buses import Buses, DraftBus
from edgdash.formats.pandapower.tables import ElementRow, Tables
from edgdash.formats.pandapower.transformers import Section, three_windings, two_windings
from edgdash.network.elements import Branch
from edgdash.network.size_limits import MAX_ROWS

# For "no rating", pandapower's converters write 99999 kA on lines and 99999 kVA on transformers.
UNRATED_KA = 9_999
UNRATED_MVA = 99.999
SWITCHED = {
    "l": ("line", ("from_bus", "to_bus")),
    "t": ("trafo", ("hv_bus", "lv_bus")),
    "t3": ("trafo3w", ("hv_bus", "mv_bus", "lv_bus")),
}


class BranchSource(NamedTuple):
    """Where in the file a branch comes from."""

    row: ElementRow
    side: str  # of a three-winding transformer's leg
    full_load_mva: float  # at which pandapower says 100%; 0 if our loading is not the same as its


class Branches:
    def __init__(self, file: Tables, buses: Buses, base_mva: float) -> None:
        self.file, self.buses, self.base_mva = file, buses, base_mva
        self.found: list[Branch] = []
        self.sources: list[BranchSource] = []
        self._open: set[tuple[ElementRow, str]] = set()  # an element and the column of its open end
        file.each("switch", self._note_open_end)
        file.each("line", self._line)
        file.each("trafo", self._trafo)
        file.each("trafo3w", self._trafo3w)
        file.each("impedance", self._impedance)
        file.each("switch", self._bus_coupler)

    def add(
        self,
        row: ElementRow,
        start: DraftBus,
        end: DraftBus,
        section: Section,
        closed: bool = True,
        side: str = "",
    ) -> None:
        live = closed and row.in_service and start.in_service and end.in_service
        tap = abs(section.ratio)
        y_mean = (section.y_from_pu + section.y_to_pu) / 2
        if live:  # a Branch has equal halves, so what differs goes on the buses
            self._put_on_bus(start, (section.y_from_pu - y_mean) / tap**2)
            self._put_on_bus(end, section.y_to_pu - y_mean)
        if start is end:
            if live:
                circulating = abs(1 / section.ratio - 1) ** 2
                y_pu = y_mean * (1 + tap**-2) + (circulating and circulating / section.z_pu)
                self._put_on_bus(start, y_pu)
            self.file.note(
                read_as, "With both ends on one bus, these count only as shunts: {}.", row
            )
            return
        if live and section.z_pu == 0 and not row.faulty:
            row.fault("", "its impedance is zero; give it one, or use a bus-bus switch")
        if len(self.found) >= (most := MAX_ROWS["branches"]):
            raise InputError(f"{self.file.filename} has more than {most:,} branches; reduce it.")
        self.found.append(
            Branch(
                from_bus=start.id,
                to_bus=end.id,
                r_pu=section.z_pu.real,
                x_pu=section.z_pu.imag,
                g_pu=2 * y_mean.real,
                b_pu=2 * y_mean.imag,
                rating_mva=section.rating_mva * row.number("max_loading_percent", 100) / 100,
                tap=tap,
                shift_deg=round(math.degrees(cmath.phase(section.ratio)), 12),
                transformer=row.table.startswith("trafo"),
                in_service=live,
                by_current=section.by_current,
                end_weights=section.end_weights,
                tap_changer=section.tap_changer,
            )
        )
        # A rating in MVA holds at both ends, so also at a star point, where pandapower has none.
        same = cmath.isclose(section.y_from_pu, section.y_to_pu) and (
            section.by_current or not side
        )
        self.sources.append(BranchSource(row, side, section.rating_mva if same else 0))

    def _put_on_bus(self, node: DraftBus, y_pu: complex) -> None:
        node.shunt_mva += y_pu.conjugate() * self.base_mva
        node.branch_loss_mw += y_pu.real * self.base_mva

    def base_ohm(self, node: DraftBus) -> float:
        return node.kv**2 / self.base_mva

    def _note_open_end(self, switch: ElementRow) -> None:
        if (kind := switch.text("et").lower()) not in SWITCHED:
            return
        table, columns = SWITCHED[kind]
        element = switch.refers("element", table)
        if element and not switch.flag("closed", True):
            bus = switch.number("bus")
            ends = [column for column in columns if element.number(column) == bus]
            if not ends:
                switch.fault("bus", f"{element} does not end at bus {bus:.10g}")
            self._open.update((element, column) for column in ends[:1])

    def _add_switched(self, row: ElementRow, ends: dict[str, DraftBus], section: Section) -> None:
        """Open at one end only, a branch still draws its charging or magnetising current."""
        opened = [column for column in ends if (row, column) in self._open]
        neglected = opened and self.file.options.flag("neglect_open_switch_branches")
        if row.table == "line":  # pandapower leaves a line to a dead bus energised
            opened = [c for c, node in ends.items() if c in opened or not node.in_service]
        draws = row.in_service and (section.y_from_pu or section.y_to_pu) and not neglected
        if len(opened) == 1 and draws:
            gap = ends[opened[0]]
            (fed,) = (node for column, node in ends.items() if column not in opened)
            if fed.in_service:
                near_the_gap = fed, gap, gap, gap
                loose = self.buses.add_internal(f"Open end of {row}", gap.kv, near_the_gap)
                ends, opened = ends | {opened[0]: loose}, []
        start, end = ends.values()
        side = "".join(ends).removesuffix("_bus") if row.table == "trafo3w" else ""
        self.add(row, start, end, section, closed=not opened, side=side)

    def _line(self, row: ElementRow) -> None:
        ends = {column: self.buses.at(row, column) for column in ("from_bus", "to_bus")}
        base_ohm = self.base_ohm(ends["from_bus"])
        length_km, parallel = row.number("length_km"), row.positive("parallel", 1)
        r_ohm_per_km = row.number("r_ohm_per_km")
        if self.file.options.flag("consider_line_temperature"):
            alpha = row.number("alpha", 0 if "alpha" in row.cells else 0.004)
            r_ohm_per_km *= 1 + alpha * (row.number("temperature_degree_celsius") - 20)
        z_ohm = complex(r_ohm_per_km, row.number("x_ohm_per_km")) * length_km / parallel
        omega = 2 * math.pi * self.file.settings.positive("f_hz", 50)
        y_us_per_km = complex(row.number("g_us_per_km", 0), omega * row.number("c_nf_per_km") / 1e3)
        half_pu = y_us_per_km / 1e6 * length_km * parallel * base_ohm / 2
        rating_mva = _mva(row.limit("max_i_ka"), ends["from_bus"]) * row.number("df", 1) * parallel
        section = Section(z_ohm / base_ohm, half_pu, half_pu, rating_mva)
        self._add_switched(row, ends, _rated_in_ka(section, *ends.values()))

    def _trafo(self, row: ElementRow) -> None:
        ends = {column: self.buses.at(row, column) for column in ("hv_bus", "lv_bus")}
        section = two_windings(row).section(ends["hv_bus"].kv, ends["lv_bus"].kv, self.base_mva)
        share = 0 if math.isclose(row.number("sn_mva"), UNRATED_MVA) else row.positive("df", 1)
        self._add_switched(row, ends, replace(section, rating_mva=section.rating_mva * share))

    def _trafo3w(self, row: ElementRow) -> None:
        hv, mv, lv = (self.buses.at(row, f"{side}_bus") for side in ("hv", "mv", "lv"))
        windings, star_mva = three_windings(row)
        star = self.buses.add_internal(f"Star point of {row}", hv.kv, (hv, mv, lv))
        star.in_service = row.in_service
        if row.in_service:
            referred = (hv.kv / row.positive("vn_hv_kv")) ** 2
            self._put_on_bus(star, star_mva.conjugate() * referred / self.base_mva)
        legs = {"hv_bus": hv, "": star}, {"": star, "mv_bus": mv}, {"": star, "lv_bus": lv}
        for ends, winding in zip(legs, windings, strict=True):
            start, end = ends.values()
            section = winding.section(start.kv, end.kv, self.base_mva)
            at_from, at_to = section.end_weights  # only the terminal's end is rated
            weights = (0, at_to) if start is star else (at_from, 0)
            if section.by_current:
                section = replace(section, end_weights=weights)
            self._add_switched(row, ends, section)

    def _impedance(self, row: ElementRow) -> None:
        start, end = self.buses.at(row, "from_bus"), self.buses.at(row, "to_bus")
        sn_mva = row.positive("sn_mva")
        z_pu = complex(row.number("rft_pu"), row.number("xft_pu"))
        back_pu = complex(row.number("rtf_pu", z_pu.real), row.number("xtf_pu", z_pu.imag))
        if row.in_service and not row.faulty and not cmath.isclose(z_pu, back_pu, rel_tol=1e-6):
            row.fault(
                "rtf_pu",
                "an impedance that differs by direction is not modelled; "
                "make rtf_pu and xtf_pu equal to rft_pu and xft_pu",
            )
        y_from_pu, y_to_pu = (
            complex(row.number(f"g{side}_pu", 0), row.number(f"b{side}_pu", 0)) for side in "ft"
        )
        scale = sn_mva / self.base_mva
        self.add(row, start, end, Section(z_pu / scale, y_from_pu * scale, y_to_pu * scale, sn_mva))

    def _bus_coupler(self, row: ElementRow) -> None:
        if row.text("et").lower() == "b" and (z_ohm := row.number("z_ohm", 0)) > 0:
            start, end = self.buses.at(row), self.buses.at(row, "element")
            direction = complex(self.file.options.number("switch_rx_ratio", 2), 1)
            z_pu = z_ohm / self.base_ohm(start) * direction / abs(direction)
            section = _rated_in_ka(
                Section(z_pu, rating_mva=_mva(row.limit("in_ka"), start)), start, end
            )
            self.add(row, start, end, section, closed=row.flag("closed", True))


def _rated_in_ka(section: Section, start: DraftBus, end: DraftBus) -> Section:
    return replace(section, by_current=True, end_weights=(1, start.kv / end.kv))


def _mva(current_ka: float | None, node: DraftBus) -> float:
    return math.sqrt(3) * node.kv * current_ka if current_ka and current_ka < UNRATED_KA else 0.0
