"""What each button does to the draft. Every function returns the fields that it changes."""

from collections.abc import Callable
from typing import Any

from edgdash.formats.profiles.bundled import BUNDLED_NAME
from edgdash.formats.tables.numbers import read_number
from edgdash.quantities import power_unit
from edgdash.study.dg import TYPICAL_COSTS
from edgdash.study.dg_options import DG_YEAR_OPTIONS
from edgdash.study.faults import MAX_DGS
from edgdash.study.options import OPTIONS, YEAR_OPTIONS
from edgdash.study.study import Study
from edgdash.web.shared.draft import EDITED, LISTS, SETTINGS, Draft, first_edits

LARGEST_FIRST_CAP_MW = 100.0
ON_THE_CARD = ("ratings", "taps", "shunts")
EDITORS = ("buttons", "load", "grids", "unit-table", "options", "year", "profile", *ON_THE_CARD)


def editor_id(name: str) -> dict[str, str]:
    """Each editor has a store of its own, since Run would not wait for a shared output."""
    return {"editor": name}


def applied(all_edits: dict[str, Draft], draft: Draft, changed: Draft) -> dict[str, Draft]:
    """Each case keeps its own edits, since bus numbers mean nothing in another."""
    own = {field: value for field, value in (draft | changed).items() if field in EDITED}
    return all_edits | {draft["case"]: own}


def fleet(draft: Draft, study: Study) -> list[dict[str, Any]]:
    if draft.get("dgs") is None:
        return [{"cap_mw": cap_mw} for cap_mw in study.base_network.default_dg_mw]
    return [dict(dg) for dg in draft["dgs"]]


def _toggled(draft: Draft, field: str, item: Any) -> Draft:
    items = draft.get(field, [])
    return {field: [each for each in items if each != item] if item in items else [*items, item]}


def switch_branch(draft: Draft, study: Study, label: str) -> Draft:
    """Parallel circuits are named in full, or a bare label could stand for either."""
    kept = [each for each in study.outages if each != label]
    return {"outages": kept if label in study.outages else [*kept, label]}


def switch_unit(draft: Draft, study: Study, number: str) -> Draft:
    return _toggled(draft, "unit_outages", int(number))


def forbid(draft: Draft, study: Study, bus: str) -> Draft:
    dgs = fleet(draft, study)
    freed = [dg | {"buses": None} if dg.get("buses") == [int(bus)] else dg for dg in dgs]
    return _toggled(draft, "forbidden_buses", int(bus)) | ({"dgs": freed} if freed != dgs else {})


def pin(draft: Draft, study: Study, key: str) -> Draft:
    """`key` is the DG's position and the bus. A DG pinned there before is freed."""
    position, bus = map(int, key.split("@"))
    dgs = fleet(draft, study)
    for at, dg in enumerate(dgs):
        if dg.get("buses") == [bus]:
            dg["buses"] = None
        elif at == position:
            dg["buses"] = [bus]
    allowed = [other for other in draft.get("forbidden_buses", []) if other != bus]
    return {"dgs": dgs, "forbidden_buses": allowed}


def first_cap_mw(study: Study) -> float:
    """A round tenth of the load, but no more than can still be called distributed."""
    return min(float(f"{abs(study.network.load_mw) / 10 or 1:.1g}"), LARGEST_FIRST_CAP_MW)


def add_dg(draft: Draft, study: Study, how_many: str) -> Draft:
    added = [{"cap_mw": first_cap_mw(study)}] * min(int(how_many or 1), MAX_DGS)
    return {"dgs": [*fleet(draft, study), *added]}


def remove_dg(draft: Draft, study: Study, position: str) -> Draft:
    return {"dgs": [dg for at, dg in enumerate(fleet(draft, study)) if at != int(position)]}


def one_hour(draft: Draft) -> Draft:
    """Takes back the profile, with all that needs one."""
    changed = {field: option.default for field, option in YEAR_OPTIONS.items()}
    if draft.get("dgs") is not None:
        changed["dgs"] = [
            {name: value for name, value in dg.items() if name not in DG_YEAR_OPTIONS}
            for dg in draft["dgs"]
        ]
    return changed


def use_example_year(draft: Draft, study: Study, _: str) -> Draft:
    return {"profile": BUNDLED_NAME}


def _with_typical_costs(dg: dict[str, Any]) -> dict[str, Any]:
    capital_cost, upkeep = TYPICAL_COSTS.get(dg.get("type", "firm"), (0, 0))
    return dg | {"capital_cost": capital_cost, "upkeep": upkeep, "annual_cost": 0}


def set_typical_costs(draft: Draft, study: Study, _: str) -> Draft:
    return {"dgs": [_with_typical_costs(dg) for dg in fleet(draft, study)]}


def set_dg_types(draft: Draft, study: Study, kind: str) -> Draft:
    """Typical costs follow the type, and a user's own stay."""
    dgs = []
    for dg in fleet(draft, study):
        is_typical = {"annual_cost": 0} | dg == _with_typical_costs(dg)
        retyped = dg | {"type": kind}
        dgs.append(_with_typical_costs(retyped) if is_typical else retyped)
    return {"dgs": dgs}


def undo(draft: Draft, study: Study, key: str) -> Draft:
    """Removes a chip. `key` is a field, and after a colon a position in it."""
    field, _, position = key.partition(":")
    if field == "profile":
        return one_hour(draft)
    if field == "secure_against":
        return {field: None, "except_outages": []}
    if field in ("load_scale", *SETTINGS):
        return {field: OPTIONS[field].default}
    if field != "dgs":
        items = enumerate(draft.get(field, []))
        return {field: [item for at, item in items if position and at != int(position)]}
    dgs, own = fleet(draft, study), fleet({}, study)
    if not position:
        return {field: None}
    at = int(position)
    return {field: [*dgs[:at], *own[at : at + 1], *dgs[at + 1 :]]}


def undo_all(draft: Draft, study: Study, _: str) -> Draft:
    unset = {field: OPTIONS[field].default for field in ("dgs", "load_scale", *SETTINGS)}
    return {field: [] for field in LISTS} | unset | first_edits(study.case)


def set_load(draft: Draft, study: Study, bus_id: int, typed: list[str]) -> Draft:
    """`typed` is the bus's whole real and reactive load. Raises ValueError with a sentence."""
    bus = next(bus for bus in study.base_network.buses if bus.id == bus_id)
    per_mw = power_unit(study.base_network).per_mw
    p_mw, q_mvar = (read_number(text or "0", set()) / per_mw for text in typed)
    if max(abs(p_mw), abs(q_mvar)) > 1e5:
        raise ValueError("That is more than any bus carries; check the unit.")
    added = {
        "p_mw": round(p_mw - bus.load_mw * study.load_scale, 6),
        "q_mvar": round(q_mvar - bus.load_mvar * study.load_scale, 6),
    }
    others = [change for change in draft.get("load_changes", []) if change["bus"] != bus_id]
    return {"load_changes": others + ([{"bus": bus_id} | added] if any(added.values()) else [])}


def set_equipment(draft: Draft, field: str, element: str | int, typed: list[str]) -> Draft:
    """A rating, or the range of a tap or a shunt. Raises ValueError with a sentence."""
    name, *parts = OPTIONS[field].syntax.parts
    given = {part: text for part, text in zip(parts, typed, strict=True) if (text or "").strip()}
    if not given.keys() >= set(parts[:2]):
        raise ValueError("Give both ends of the range." if parts[1:] else "Give a rating, or 0.")
    item = {name: element} | {part: read_number(text, set()) for part, text in given.items()}
    items = draft.get(field, [])
    others = [each for each in items if isinstance(each, str) or each[name] != element]
    return {field: [*others, item]}


ACTIONS: dict[str, Callable[[Draft, Study, str], Draft]] = {
    action.__name__: action
    for action in (
        *(switch_branch, switch_unit, forbid, pin, add_dg, remove_dg, undo, undo_all),
        *(use_example_year, set_typical_costs, set_dg_types),
    )
}


def button_id(action: Callable[[Draft, Study, str], Draft], key: object = "") -> dict[str, str]:
    return {"edit": action.__name__, "key": str(key)}
