"""From a transformer's nameplate and tap position to a pi section, by pandapower's conventions."""

import cmath
import math
from dataclasses import dataclass

from edgdash.findings import read_as
from edgdash.formats.pandapower.tables import ElementRow
from edgdash.network.checks import MAX_STEPS
from edgdash.network.elements import TapChanger

SIDES = ("hv", "mv", "lv")
CHANGERS = ("ratio", "symmetrical", "ideal", "tabular")


@dataclass(frozen=True)
class Section:
    """A pi section behind an ideal transformer, on the network's base."""

    z_pu: complex
    y_from_pu: complex = 0
    y_to_pu: complex = 0
    rating_mva: float = 0.0
    ratio: complex = 1
    by_current: bool = False
    end_weights: tuple[float, float] = (1, 1)
    tap_changer: TapChanger | None = None


@dataclass
class Windings:
    """A pair of windings. `z_pu` is on their own rating."""

    row: ElementRow
    sn_mva: float
    hv_kv: float
    lv_kv: float
    z_pu: complex
    shift_deg: float = 0.0
    no_load_mva: complex = 0
    tap_changer: TapChanger | None = None

    def __post_init__(self) -> None:
        self.rated_kv = self.hv_kv, self.lv_kv  # ratings go by these, whatever the tap

    def turn(self, tap: complex, on_hv: bool) -> None:
        if on_hv:
            self.hv_kv *= abs(tap)
        else:
            self.lv_kv *= abs(tap)
        self.shift_deg += math.degrees(cmath.phase(tap)) * (1 if on_hv else -1)

    def section(self, hv_bus_kv: float, lv_bus_kv: float, base_mva: float) -> Section:
        options = self.row.file.options
        referred = (self.lv_kv / lv_bus_kv) ** 2
        z_pu = self.z_pu * referred * base_mva / self.sn_mva
        y_pu = self.no_load_mva.conjugate() / base_mva / referred
        y_from_pu = y_to_pu = y_pu / 2
        if y_pu and z_pu and options.word("trafo_model", ("t", "pi"), "t") == "t":
            z_hv = complex(
                z_pu.real * self.row.number("leakage_resistance_ratio_hv", 0.5),
                z_pu.imag * self.row.number("leakage_reactance_ratio_hv", 0.5),
            )
            z_lv = z_pu - z_hv
            z_pu += z_hv * z_lv * y_pu  # the T as a delta
            y_from_pu, y_to_pu = y_pu * z_lv / z_pu, y_pu * z_hv / z_pu
        tap = (self.hv_kv / hv_bus_kv) / (self.lv_kv / lv_bus_kv)
        ratio = cmath.rect(tap, math.radians(self.shift_deg))
        by_current = options.word("trafo_loading", ("current", "power"), "current") == "current"
        weights = self.rated_kv[0] / hv_bus_kv, self.rated_kv[1] / lv_bus_kv
        # What differs between the two halves goes on the buses, where it cannot follow a tap.
        changer = self.tap_changer if cmath.isclose(y_from_pu, y_to_pu) else None
        return Section(
            z_pu,
            y_from_pu,
            y_to_pu,
            self.sn_mva,
            ratio,
            by_current,
            weights if by_current else (1, 1),
            changer,
        )


def two_windings(row: ElementRow) -> Windings:
    parallel, sn_mva, step = row.positive("parallel", 1), row.positive("sn_mva"), _tap_step(row)
    windings = Windings(
        row,
        sn_mva * parallel,
        row.positive("vn_hv_kv"),
        row.positive("vn_lv_kv"),
        _short_circuit_pu(step or row, ""),
        angle_deg(row, "shift_degree"),
        _no_load_mva(row, sn_mva) * parallel,
    )
    for changer in ("tap", "tap2"):
        if side := row.word(f"{changer}_side", ("hv", "lv"), ""):
            windings.turn(_tap(row, changer, step if changer == "tap" else None), side == "hv")
    windings.tap_changer = _plain_changer(row)
    return windings


def three_windings(row: ElementRow) -> tuple[list[Windings], complex]:
    """The legs of the star, and the no-load power if it is drawn at the star point."""
    step = _tap_step(row)
    sn_mva = [row.positive(f"sn_{side}_mva") for side in SIDES]
    # vk_hv is measured from hv to mv, vk_mv from mv to lv and vk_lv from lv to hv.
    pairs = [
        _short_circuit_pu(step or row, f"_{side}") / min(sn_mva[n], sn_mva[(n + 1) % 3])
        for n, side in enumerate(SIDES)
    ]
    legs = {
        side: Windings(
            row,
            sn_mva[n],
            row.positive("vn_hv_kv"),
            row.positive(f"vn_{side}_kv"),
            (sum(pairs) / 2 - pairs[(n + 1) % 3]) * sn_mva[n],
            angle_deg(row, f"shift_{side}_degree") if n else 0,
        )
        for n, side in enumerate(SIDES)
    }
    if side := row.word("tap_side", SIDES, ""):
        tap = _tap(row, "tap", step)
        if not row.flag("tap_at_star_point"):
            legs[side].turn(tap, on_hv=side == "hv")
            legs[side].tap_changer = _plain_changer(row)
        elif step or row.value("tap_step_degree") is not None:
            legs[side].turn(1 / tap, on_hv=side != "hv")
        elif tap != 1:
            row.file.note(
                read_as,
                "As in pandapower, a tap at the star point does nothing while tap_step_degree "
                "is empty: {}.",
                row,
            )
    places = (*SIDES, "star")
    usual_side = row.file.options.word("trafo3w_losses", places, "hv")
    # pandapower puts losses on a leg by the column, and at the star point by the option alone.
    if (
        side := row.word("loss_side", places, "" if "loss_side" in row.cells else usual_side)
    ) in legs:
        legs[side].no_load_mva = _no_load_mva(row, legs[side].sn_mva)
    if usual_side != "star":
        return list(legs.values()), 0
    row.file.warn("Iron loss at a star point counts as load, not as loss: {}.", row, kind=read_as)
    return list(legs.values()), _no_load_mva(row, sn_mva[0])


def characteristic(row: ElementRow, table: str, position: str) -> ElementRow | None:
    """The row of a characteristic table for an element's present step."""
    wanted = row.number("id_characteristic_table"), row.number(position)
    if table not in row.file.steps:
        every = reversed(row.file[table].values())  # the first of two alike counts
        row.file.steps[table] = {(s.limit("id_characteristic"), s.limit("step")): s for s in every}
    if step := row.file.steps[table].get(wanted):
        return step
    row.fault(position, f"{table} has no step {wanted[1]:g} for characteristic {wanted[0]:g}")
    return None


def _tap_step(row: ElementRow) -> ElementRow | None:
    if row.flag("tap_dependency_table"):
        return characteristic(row, "trafo_characteristic_table", "tap_pos")
    return None


def _short_circuit_pu(row: ElementRow, side: str) -> complex:
    vk, vkr = row.number(f"vk{side}_percent"), row.number(f"vkr{side}_percent")
    if abs(vkr) > abs(vk) and not row.faulty:
        row.fault(f"vkr{side}_percent", f"{vkr:g} must not exceed vk{side}_percent, {vk:g}")
    return complex(vkr, math.copysign(math.sqrt(max(vk**2 - vkr**2, 0)), vk)) / 100


def angle_deg(row: ElementRow, column: str) -> float:
    ignored = row.file.options.text("calculate_voltage_angles").lower() in ("false", "0")
    return 0 if ignored else row.number(column, 0)


def _no_load_mva(row: ElementRow, sn_mva: float) -> complex:
    iron_mw, total_mva = row.number("pfe_kw", 0) / 1e3, row.number("i0_percent", 0) / 100 * sn_mva
    return complex(iron_mw, math.sqrt(max(total_mva**2 - iron_mw**2, 0)))


def _tap(row: ElementRow, changer: str, step: ElementRow | None) -> complex:
    """What the tap changer multiplies its winding's voltage by."""
    if step:
        return cmath.rect(step.positive("voltage_ratio"), math.radians(step.number("angle_deg", 0)))
    position, neutral = row.limit(f"{changer}_pos"), row.limit(f"{changer}_neutral")
    if position is None or neutral is None or position == neutral:
        return 1
    steps = position - neutral
    rise = steps * row.number(f"{changer}_step_percent", 0) / 100
    step_rad = math.radians(row.number(f"{changer}_step_degree", 0))
    kind = changer_kind(row, changer)
    if kind == "ideal":
        if rise and step_rad:
            row.fault(
                f"{changer}_step_degree", "an ideal shifter takes degrees or percent, not both"
            )
        return cmath.rect(1, steps * step_rad or 2 * math.asin(rise / 2))
    if kind in ("ratio", "symmetrical"):
        return 1 + cmath.rect(rise, step_rad)
    row.file.note(
        read_as, "As in pandapower, a tap without a changer type or table does nothing: {}.", row
    )
    return 1


def changer_kind(row: ElementRow, changer: str) -> str:
    if f"{changer}_changer_type" in row.cells:
        return row.word(f"{changer}_changer_type", CHANGERS, "")
    if f"{changer}_phase_shifter" in row.cells:  # before pandapower 3
        return "ideal" if row.flag(f"{changer}_phase_shifter") else "ratio"
    return "ratio" if row.limit(f"{changer}_step_percent") else "ideal"


def _plain_changer(row: ElementRow) -> TapChanger | None:
    """None unless each position adds the same to the ratio, and changes nothing else."""
    side, neutral = row.text("tap_side").lower(), row.limit("tap_neutral")
    step_deg = row.number("tap_step_degree", 0)
    per_position = row.number("tap_step_percent", 0) / 100 * (-1 if step_deg % 360 else 1)
    if not side or neutral is None or not per_position or step_deg % 180:
        return None
    tabled = row.flag("tap_dependency_table") or row.flag("tap_dependent_impedance")
    if tabled or changer_kind(row, "tap") not in ("ratio", "symmetrical"):
        return None
    position = row.number("tap_pos", neutral)
    ends = (row.limit("tap_min"), row.limit("tap_max"))
    ratio, *ratios = (
        1 + ((position if at is None else at) - neutral) * per_position for at in (position, *ends)
    )
    too_fine = abs(ratios[1] - ratios[0]) > MAX_STEPS * abs(per_position)
    if too_fine or not all(0.1 < each < 10 for each in (ratio, *ratios)):
        return None
    return TapChanger(
        end="from" if side == "hv" else "to",
        ratio=ratio,
        ratio_min=min(ratios),
        ratio_max=max(ratios),
        step=abs(per_position),
        neutral_position=neutral,
        ratio_per_position=per_position,
    )
