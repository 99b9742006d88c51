"""pandapower's sources of power, with their limits and costs, as Units."""

import math
from itertools import pairwise
from typing import Any

from edgdash.errors import InputError
from edgdash.findings import assumed, left_out, not_applied, read_as
from edgdash.formats.pandapower.branches import Branches
from edgdash.formats.pandapower.buses import Buses, DraftBus, voltage_limits
from edgdash.formats.pandapower.loads import power_mva
from edgdash.formats.pandapower.tables import ElementRow, Tables, unpacked
from edgdash.formats.pandapower.transformers import Section, angle_deg
from edgdash.network.costs import cost_lines
from edgdash.network.elements import Unit
from edgdash.network.size_limits import MAX_ROWS

NO_LIMIT = 1e8  # converters write 1e9 for "no limit"
DISPATCHED = ("ext_grid", "gen", "sgen", "storage")
FIXED = (
    "Static generators and storage that are not controllable are units with a fixed output, "
    "which the load scale leaves alone: {}."
)
HELD = "Generators that are not controllable, or have no MW limits, keep their MW and voltage: {}."
HELD_SLACK = (
    "A slack gen that is not controllable, or has no voltage limits, holds its voltage: {}."
)


class Units:
    def __init__(self, file: Tables, buses: Buses, branches: Branches) -> None:
        self.file, self.buses, self.branches = file, buses, branches
        self.found: list[tuple[ElementRow, Unit]] = []
        self._costs: dict[ElementRow, dict[str, Any]] = {}
        self._wide_mw = _wide_mw(file, buses)
        file.each("poly_cost", self._cost)
        file.each("pwl_cost", self._cost)
        file.each("ext_grid", self._ext_grid)
        self._ext_grid_buses = {unit.bus for _, unit in self.found if unit.in_service}
        file.each("gen", self._gen)
        for table in ("sgen", "asymmetric_sgen", "storage"):
            file.each(table, self._static)
        file.each("xward", self._xward)
        file.each("dcline", self._dcline)

    def is_slack(self, row: ElementRow, bus: int) -> bool:
        """Beside an external grid, a slack gen gives its own MW like any other gen."""
        if row.table == "gen":
            return row.flag("slack") and bus not in self._ext_grid_buses
        return row.table == "ext_grid"

    def _add(
        self, row: ElementRow, node: DraftBus, p_mw: float, span: tuple[float, float], **more: Any
    ) -> None:
        # What a fixed output costs cannot change the plan, so it need not be known.
        cost = self._costs.get(row, {"cost_polynomial": (0.0,)} if span[0] == span[1] else {})
        live = row.in_service and node.in_service
        more |= {"p_min_mw": span[0], "p_max_mw": span[1], **cost}
        if span[0] == -self._wide_mw and _limits(row, "p_mw")[0] is None:
            more["stand_in_mw"] = self._wide_mw
        unit = Unit(bus=node.id, p_mw=p_mw, in_service=live, **more)
        self.found.append((row, unit))
        if len(self.found) > (most := MAX_ROWS["units"]):
            raise InputError(f"{self.file.filename} has more than {most:,} units; reduce it.")

    def _span_mw(self, row: ElementRow, low_mw: float, high_mw: float) -> tuple[float, float]:
        """The row's MW limits, with these in place of missing ones."""
        low, high = _limits(row, "p_mw")
        span = (
            min(low_mw, math.inf if high is None else high) if low is None else low,
            max(high_mw, -math.inf if low is None else low) if high is None else high,
        )
        if None in (low, high) and row.in_service:
            self.file.note(
                assumed,
                "MW limits are assumed where the file has none: {}.",
                f"{row} ({span[0]:g} to {span[1]:g} MW)",
            )
        return span

    def _ext_grid(self, row: ElementRow) -> None:
        node, vm_pu = self.buses.at(row), row.positive("vm_pu")
        holds = not row.flag("controllable")
        if row.in_service:
            node.source_deg = angle_deg(row, "va_degree")
            if holds:
                self.file.note(
                    read_as, "An external grid holds its voltage: {}.", f"{row} ({vm_pu:g} p.u.)"
                )
        saved = self.file["res_ext_grid"].get(row.index)
        p_mw = (saved and saved.limit("p_mw")) or 0.0
        span = self._span_mw(row, -self._wide_mw, self._wide_mw)
        self._add(
            row, node, p_mw, span, vm_pu=vm_pu, holds_voltage=holds, **_q_limits(row, "q_mvar")
        )

    def _gen(self, row: ElementRow) -> None:
        node, p_mw = self.buses.at(row), row.number("p_mw") * row.number("scaling", 1)
        holds, (low_pu, high_pu) = not row.flag("controllable", True), voltage_limits(row)
        if self.is_slack(row, node.id):
            span = self._span_mw(row, -self._wide_mw, self._wide_mw)
            holds |= {low_pu, high_pu, node.vm_min_pu, node.vm_max_pu} == {None}
            if row.in_service:
                node.source_deg = 0  # as in pandapower, where a gen has no angle of its own
                if holds:
                    self.file.note(read_as, HELD_SLACK, row)
        elif holds or _limits(row, "p_mw") == (None, None):
            span, holds = (p_mw, p_mw), True
            if row.in_service:
                self.file.note(read_as, HELD, row)
        else:
            span = self._span_mw(row, min(p_mw, 0), max(p_mw, row.limit("sn_mva") or 0))
        if row.flag("reactive_capability_curve"):
            self.file.warn(
                "min_q_mvar and max_q_mvar stand in for the capability curve of {}.", row
            )
        voltage = {"vm_pu": row.positive("vm_pu"), "vm_min_pu": low_pu, "vm_max_pu": high_pu}
        self._add(row, node, p_mw, span, holds_voltage=holds, **voltage, **_q_limits(row, "q_mvar"))

    def _static(self, row: ElementRow) -> None:
        node, s_mva = self.buses.at(row), power_mva(row)
        p_span, q_span = (s_mva.real, s_mva.real), (s_mva.imag, s_mva.imag)
        if row.flag("controllable"):
            rated_mw = max(abs(s_mva.real), row.limit("sn_mva") or 0)
            low_mw = -rated_mw if row.table == "storage" else min(s_mva.real, 0)
            p_span = self._span_mw(row, low_mw, rated_mw)
            low, high = _limits(row, "q_mvar")
            q_span = (s_mva.imag if low is None else low, s_mva.imag if high is None else high)
        elif not s_mva or not row.in_service:
            self.file.note(left_out, "Left out, as they are fixed at no output: {}.", row)
            return
        else:
            self.file.note(read_as, FIXED, row)
        if row.table == "storage":  # it counts charging as positive
            s_mva, p_span, q_span = -s_mva, (-p_span[1], -p_span[0]), (-q_span[1], -q_span[0])
        q = {"q_mvar": s_mva.imag, "q_min_mvar": min(q_span), "q_max_mvar": max(q_span)}
        self._add(row, node, s_mva.real, p_span, regulates=False, **q)

    def _xward(self, row: ElementRow) -> None:
        node, vm_pu = self.buses.at(row), row.positive("vm_pu")
        z_pu = complex(row.number("r_ohm"), row.number("x_ohm")) / self.branches.base_ohm(node)
        if row.in_service and node.in_service:
            source = self.buses.add_internal(f"Source of {row}", node.kv, (node,))
            self.branches.add(row, node, source, Section(z_pu))
            self._add(row, source, 0, (0, 0), vm_pu=vm_pu, holds_voltage=True)

    def _dcline(self, row: ElementRow) -> None:
        if not row.in_service:
            return
        self.file.warn(
            "A DC line is two units with fixed MW that hold their voltages, and its own loss is "
            "not counted: {}.",
            row,
        )
        sent_mw = abs(p_mw := row.number("p_mw"))
        received_mw = sent_mw * (1 - row.number("loss_percent", 0) / 100) - row.number("loss_mw", 0)
        outputs = (-sent_mw, received_mw) if p_mw > 0 else (received_mw, -sent_mw)
        for end, output_mw in zip(("from", "to"), outputs, strict=True):
            node, vm_pu = self.buses.at(row, f"{end}_bus"), row.positive(f"vm_{end}_pu")
            q_limits = _q_limits(row, f"q_{end}_mvar")
            span = output_mw, output_mw
            self._add(row, node, output_mw, span, vm_pu=vm_pu, holds_voltage=True, **q_limits)

    def _cost(self, row: ElementRow) -> None:
        table = row.text("et").lower()
        reactive = row.text("power_type").lower() == "q"
        q_terms = ("cq0_eur", "cq1_eur_per_mvar", "cq2_eur_per_mvar2")
        if reactive or any(row.number(term, 0) for term in q_terms):
            self.file.note(not_applied, "Costs of reactive power are left out: {}.", row)
        if table not in DISPATCHED:
            self.file.note(not_applied, "Costs of loads and DC lines are left out: {}.", row)
        elif reactive:
            return
        elif (element := self.file[table].get(int(row.number("element")))) is None:
            self.file.note(
                left_out, "Costs of elements that the net does not have are left out: {}.", row
            )
        elif element in self._costs:
            row.fault("element", f"{element} has a cost already; keep only one")
        else:
            sign = -1 if table == "storage" else 1
            if row.table == "pwl_cost":
                points = sorted((sign * p_mw, cost) for p_mw, cost in _cost_points(row))
                self._costs[element] = {"cost_points": points}
            else:
                terms = ("cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur")
                a, b, c = (row.number(term, 0) for term in terms)
                self._costs[element] = {"cost_polynomial": (a, sign * b, c)}


def cost_row(table: str, index: int, unit: Unit) -> tuple[str, dict[str, Any]] | None:
    """The way back: a cost table and its row. There is none for a polynomial above a square."""
    sign, element = -1 if table == "storage" else 1, {"et": table, "element": index}
    if unit.cost_points:
        spans = zip(pairwise(unit.cost_points), cost_lines(unit), strict=True)
        segments = [
            [*sorted((sign * left[0], sign * right[0])), sign * slope]
            for (left, right), (slope, _) in spans
        ]
        return "pwl_cost", element | {"power_type": "p", "points": sorted(segments)}
    if not 0 < len(unit.cost_polynomial) <= 3:
        return None
    a, b, c = (0.0, 0.0, *unit.cost_polynomial)[-3:]
    return "poly_cost", element | {"cp2_eur_per_mw2": a, "cp1_eur_per_mw": sign * b, "cp0_eur": c}


def cost_segments(cell: Any) -> Any:
    """A workbook holds them as text."""
    return unpacked(cell.replace("(", "[").replace(")", "]")) if isinstance(cell, str) else cell


def _cost_points(row: ElementRow) -> list[tuple[float, float]]:
    """pandapower lists [from MW, to MW, slope], and its first segment extends to the origin."""
    segments = cost_segments(row.value("points"))
    points: list[tuple[float, float]] = []
    for segment in segments if isinstance(segments, list) and segments else [None]:
        match segment:
            case [float(low) | int(low), float(high) | int(high), float(slope) | int(slope)] if (
                low < high and (not points or math.isclose(points[-1][0], low))
            ):
                points = points or [(low, low * slope)]
                points.append((high, points[-1][1] + (high - low) * slope))
            case _:
                row.fault("points", "must be rising, adjoining segments [from MW, to MW, price]")
                return []
    if not all(math.isfinite(figure) for point in points for figure in point):
        raise OverflowError
    return points


def _limits(row: ElementRow, quantity: str) -> tuple[float | None, float | None]:
    stated = (row.limit(f"{edge}_{quantity}") for edge in ("min", "max"))
    low, high = (None if limit is None or abs(limit) >= NO_LIMIT else limit for limit in stated)
    if low is not None and high is not None and low > high and row.in_service:
        row.fault(f"min_{quantity}", f"{low:g} must not exceed max_{quantity}, {high:g}")
    return low, high


def _q_limits(row: ElementRow, quantity: str) -> dict[str, float | None]:
    return dict(zip(("q_min_mvar", "q_max_mvar"), _limits(row, quantity), strict=True))


def _wide_mw(file: Tables, buses: Buses) -> float:
    """A round figure, at least three times all the load or all the generation."""
    load_mw = sum(abs(node.load_mva.real) + abs(node.shunt_mva.real) for node in buses.nodes)
    sources = [row for table in DISPATCHED[1:] for row in file[table].values() if row.in_service]
    output_mw = sum(abs(row.number("p_mw")) for row in sources)
    return float(10 ** math.ceil(math.log10(min(NO_LIMIT, 3 * max(0.1, load_mw, output_mw)))))
