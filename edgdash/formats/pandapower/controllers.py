"""pandapower's tap and shunt controllers, read as data: what may move, and within which band."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from edgdash.errors import InputError
from edgdash.findings import not_applied, read_as
from edgdash.formats.pandapower.branches import Branches
from edgdash.formats.pandapower.buses import Buses, DraftBus
from edgdash.formats.pandapower.frames import plain, saved_object
from edgdash.formats.pandapower.loads import shunt_voltage_factor
from edgdash.formats.pandapower.tables import ElementRow, Tables
from edgdash.network.checks import MAX_STEPS
from edgdash.network.elements import SwitchedShunt, VoltageBand

# A controller rests only strictly inside its band, and a plan may lie on the edge of a limit.
BAND_MARGIN_PU = 1e-5
MAX_TAPS = 20_000
FORMER_NAMES = {
    "tid": "element_index",
    "transformer_index": "element_index",
    "trafotable": "element",
    "u_set": "vm_set_pu",
    "u_lower": "vm_lower_pu",
    "u_upper": "vm_upper_pu",
}
NOT_RUN = "These controllers are not modelled, so what they would set stays as it was saved: {}."
NOT_PLAIN = (
    "These controllers are not modelled, so their taps stay as they were saved. A tap must have "
    "a range, even ratio steps with no phase shift or table, and one controller: {}."
)


class ShuntSteps(NamedTuple):
    row: ElementRow
    mvar_per_step: float  # supplied at 1 p.u.


class ControlRule(NamedTuple):
    """What one controller in service asks for."""

    bands: list[VoltageBand]  # within these it does nothing
    whole: bool  # False if it may also act in ways that are not modelled


class Controllers:
    """Frees the taps in `branches` and the shunts in `buses` that have a controller."""

    def __init__(self, file: Tables, buses: Buses, branches: Branches) -> None:
        self.file, self.buses, self.branches = file, buses, branches
        self.rules: dict[int, ControlRule] = {}
        self.shunts: dict[int, ShuntSteps] = {}  # by bus
        self._taps_left = MAX_TAPS
        self._legs: dict[ElementRow, list[int]] = {}
        for at, source in enumerate(branches.sources):
            self._legs.setdefault(source.row, []).append(at)
        running = (row for row in file["ext_grid"].values() if row.in_service)
        self._ext_grid_buses = {row.number("bus") for row in running}
        file.each("controller", self._read)

    def _read(self, row: ElementRow) -> None:
        if not row.in_service:
            return
        kind, saved = saved_object(row.cells)
        fields = {FORMER_NAMES.get(name, name): value for name, value in saved.items()}
        bands: list[VoltageBand] = []
        name, whole = f"{row} ({kind})", kind == "ConstControl"
        try:
            if kind in ("DiscreteTapControl", "ContinuousTapControl"):
                freed = [self._free_tap(kind, own, bands) for own in _each_element(fields)]
                if not (whole := all(freed)):
                    self.file.warn(NOT_PLAIN, name)
            elif kind == "DiscreteShuntController" and self._free_shunt(fields, bands):
                whole = not fields.get("reset_at_init")
            elif whole:
                self.file.note(
                    not_applied, "Time series are not run; the saved values count: {}.", name
                )
            else:
                self.file.warn(NOT_RUN, name)
        except (ArithmeticError, LookupError, TypeError, ValueError):  # its fields may be anything
            self.file.warn(NOT_RUN, name)
        self.rules[row.index] = ControlRule(bands, whole)

    def _free_tap(self, kind: str, fields: dict[str, Any], bands: list[VoltageBand]) -> bool:
        self._taps_left -= 1
        if self._taps_left < 0:
            raise InputError(
                f"{self.file.filename} controls more than {MAX_TAPS:,} taps; reduce it."
            )
        table = fields.get("element", "trafo3w" if fields.get("trafotype") == "3W" else "trafo")
        trafo = self.file[table][fields["element_index"]]
        column = f"{fields.get('side', 'lv')}_bus"
        if table not in ("trafo", "trafo3w") or column not in trafo.cells:
            return False
        node, found = self.buses.at(trafo, column), self.branches.found
        legs = [at for at in self._legs.get(trafo, ()) if found[at].in_service]
        if (
            not trafo.in_service
            or not node.in_service
            or trafo.number(column) in self._ext_grid_buses
        ):
            return True  # pandapower's controller does nothing here either
        if not any(node.id in (found[at].from_bus, found[at].to_bus) for at in legs):
            return False
        if continuous := kind == "ContinuousTapControl":
            set_pu, tolerance = fields["vm_set_pu"], fields.get("tol", 1e-3)
            band = _band(node, set_pu / (1 + tolerance), set_pu / (1 - tolerance))
        else:
            band = _band(node, fields["vm_lower_pu"], fields["vm_upper_pu"])
        for at in legs:
            changer = found[at].tap_changer
            if changer and not changer.free and changer.ratio_min < changer.ratio_max:
                freed = changer.replace(
                    free=True, band=band, step=0 if continuous else changer.step
                )
                found[at] = found[at].replace(tap_changer=freed)
                bands.append(band)
                self.file.note(
                    read_as,
                    "A study sets the taps that have a controller, within its voltage band: {}.",
                    trafo,
                )
                return True
        return False

    def _free_shunt(self, fields: dict[str, Any], bands: list[VoltageBand]) -> bool:
        shunt = self.file["shunt"][fields["shunt_index"]]
        node = self.buses.at(shunt)
        if not shunt.in_service or not node.in_service:
            return True
        watched = self.buses.with_index(fields["controlled_bus"])
        step_mva = complex(shunt.number("p_mw", 0), -shunt.number("q_mvar", 0))
        step_mva *= shunt_voltage_factor(shunt, node)
        steps = shunt.number("max_step", 1)
        uneven = shunt.flag("step_dependency_table") or not step_mva.imag
        if uneven or node.switched_shunt or not watched.in_service or not 0 < steps <= MAX_STEPS:
            return False
        set_pu, tolerance = fields["vm_set_pu"], fields.get("tol", 1e-3)
        band = _band(watched, set_pu - tolerance, set_pu + tolerance)
        node.switched_shunt = SwitchedShunt(
            q_mvar=shunt.number("step", 1) * step_mva.imag,
            q_min_mvar=min(0, steps * step_mva.imag),
            q_max_mvar=max(0, steps * step_mva.imag),
            step_mvar=abs(step_mva.imag),
            mw_per_mvar=step_mva.real / step_mva.imag,
            band=band,
        )
        bands.append(band)
        self.shunts[node.id] = ShuntSteps(shunt, step_mva.imag)
        self.file.note(
            read_as,
            "A study sets the shunts that have a controller, within its voltage band: {}.",
            shunt,
        )
        return True


def _each_element(fields: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """One controller may serve a list of transformers, with a figure for each or one for all."""
    if not isinstance(fields["element_index"], list):
        yield fields
        return
    listed = ("element_index", "vm_set_pu", "vm_lower_pu", "vm_upper_pu", "tol", "side")
    common = {name: fields[name] for name in (*listed, "element", "trafotype") if name in fields}
    for at in range(len(fields["element_index"])):
        yield {k: plain(v[at]) if isinstance(v, list) else v for k, v in common.items()}


def _band(node: DraftBus, low_pu: float, high_pu: float) -> VoltageBand:
    if not 0 <= low_pu < high_pu <= 10:
        raise ValueError
    margin_pu = min(BAND_MARGIN_PU, (high_pu - low_pu) / 4)
    return VoltageBand(bus=node.id, vm_min_pu=low_pu + margin_pu, vm_max_pu=high_pu - margin_pu)
