"""The editable grids of units and DGs: from the draft to rows of text, and back."""

import re
from collections.abc import Callable
from typing import Any

from edgdash.errors import InputFault
from edgdash.formats.tables.numbers import read_number, read_ranges, shown
from edgdash.formats.tables.unit_table import FIELDS, unit_values
from edgdash.network.elements import Unit
from edgdash.quantities import PowerUnit, power_unit
from edgdash.study.dg_options import DG_OPTIONS, DG_YEAR_OPTIONS
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.pages.study import edits, option_text
from edgdash.web.shared.draft import CheckedDraft, Draft, place

Row = dict[str, Any]
UNIT_TITLES = {
    "p_min_mw": "Min, {watt}",
    "p_max_mw": "Max, {watt}",
    "q_min_mvar": "Min, {var}",
    "q_max_mvar": "Max, {var}",
    "a": "a, $/MW²h",
    "b": "b, $/MWh",
    "c": "c, $/h",
    "e": "e, $/h",
    "f": "f, rad/MW",
    "zones_mw": "Prohibited zones, {watt}",
}
EMISSION_TITLES = {
    "alpha": "alpha, t/h",
    "beta": "beta, t/MWh",
    "gamma": "gamma, t/MW²h",
    "omega": "omega, t/h",
    "mu": "mu, 1/MW",
}
_DG_DEFAULTS = {name: option.default for name, option in DG_OPTIONS.items() if name != "cap_mw"}


def dg_titles(study: Study) -> dict[str, str]:
    return {
        name: f"{option.label}, {{watt}}" if option.unit == "MW" else option.caption
        for name, option in DG_OPTIONS.items()
        if study.profile or name not in DG_YEAR_OPTIONS
    }


def _buses(text: str, _: set[str]) -> list[int] | None:
    if text.strip().lower() == "any":
        return None
    if not re.fullmatch(r"[\s,;]*(\d{1,18}([\s,;]+|$))+", text):
        raise ValueError(f"{shown(text)} is not a list of buses; write 7, 30 or any.")
    return [int(bus) for bus in re.findall(r"\d+", text)]


def _zones(text: str, marks: set[str]) -> list[list[float]]:
    return [] if text.strip().lower() == "none" else [*map(list, read_ranges(text, marks))]


_READERS: dict[str, Callable[[str, set[str]], Any]] = {
    "buses": _buses,
    "zones_mw": _zones,
}


def _words(field: str) -> list[str]:
    """The choices of a DG's field."""
    return DG_OPTIONS[field].words if field in DG_OPTIONS else []


def _read(field: str, text: str) -> Any:
    if _words(field):
        return text.strip().lower()
    return _READERS.get(field, read_number)(text, set())


def _per_mw(checked: CheckedDraft) -> float:
    return power_unit(checked.study.base_network).per_mw


def _scaled(field: str, value: Any, factor: float) -> Any:
    """Cells show kW on small networks, while the draft is always in MW."""
    if factor == 1 or not field.endswith(("_mw", "_mvar")) or isinstance(value, str | None):
        return value
    if isinstance(value, list | tuple):
        return [_scaled(field, part, factor) for part in value]
    return float(f"{value * factor:.12g}")


def _value(field: str, text: str, per_mw: float) -> Any:
    """What cannot be read stays as typed, so that the user can correct it."""
    try:
        return _scaled(field, _read(field, text), 1 / per_mw)
    except ValueError:
        return text


def _text(field: str, value: Any, per_mw: float) -> str:
    value = _scaled(field, value, per_mw)
    if isinstance(value, str):
        return value
    if field == "buses":
        return "any" if value is None else ", ".join(map(str, value))
    if field == "zones_mw":
        return " ".join(f"{low:.12g}-{high:.12g}" for low, high in value) or "none"
    return "" if value is None else f"{value:.12g}"


def message(problem: InputFault, draft: Draft) -> str:
    """The problem's sentence; the reader's own where a cell could not be read."""
    path = problem.field.split(".")
    if path[0] in option_text.AS_TEXT:
        field, at = place(problem)
        value = draft.get(field) if at is None else draft[field][at]
        return option_text.why_unread(field, value) or problem.message
    if len(path) != 3 or path[0] not in ("dgs", "unit_changes"):
        return problem.message
    item, field = draft[path[0]][int(path[1])], path[2]
    if isinstance(item.get(field), str):
        try:
            _read(field, item[field])
        except ValueError as error:
            name = f"Unit {item['unit']}" if "unit" in item else f"DG {int(path[1]) + 1}"
            return f"{name}: {error}"
    return problem.message


def _row(usual: Row, given: Row, problems: list[InputFault], draft: Draft, per_mw: float) -> Row:
    cells = {f: _text(f, given.get(f, value), per_mw) for f, value in usual.items()}
    marks = {f: "changed" for f, value in usual.items() if cells[f] != _text(f, value, per_mw)}
    marks |= {problem.field.split(".")[2]: "faulty" for problem in problems}
    said = " ".join(dict.fromkeys(message(problem, draft) for problem in problems))
    return cells | {"marks": marks, "problem": said}


def _problems(checked: CheckedDraft, field: str, at: int | None) -> list[InputFault]:
    return [problem for problem in checked.problems if problem.field.startswith(f"{field}.{at}.")]


def _own(unit: Unit) -> Row:
    values = unit_values(unit)
    return {field: values.get(column) for column, field in FIELDS.items()}


def unit_rows(draft: Draft, checked: CheckedDraft) -> list[Row]:
    changes = {each["unit"]: (at, each) for at, each in enumerate(draft.get("unit_changes", []))}
    rows, per_mw = [], _per_mw(checked)
    for number, unit in enumerate(checked.study.base_network.units, 1):
        at, given = changes.get(number, (None, {}))
        names = {"id": str(number), "name": f"{number} at bus {unit.bus}"}
        problems = _problems(checked, "unit_changes", at)
        rows.append(names | _row(_own(unit), given, problems, draft, per_mw))
    return rows


def unit_changes(rows: list[Row], checked: CheckedDraft) -> list[Row]:
    """An emptied cell goes back to the case's value."""
    changes, per_mw = [], _per_mw(checked)
    for row in sorted(rows, key=lambda row: int(row["id"])):
        own = _own(checked.study.base_network.units[int(row["id"]) - 1])
        typed = {field: _value(field, str(row[field]), per_mw) for field in own if row.get(field)}
        new = {f: v for f, v in typed.items() if _text(f, v, per_mw) != _text(f, own[f], per_mw)}
        if new:
            changes.append({"unit": int(row["id"])} | new)
    return changes


def dg_rows(draft: Draft, checked: CheckedDraft) -> list[Row]:
    shown_fields = dg_titles(checked.study)
    return [
        {"id": str(at), "name": f"DG {at + 1}"}
        | {"unseen": {field: value for field, value in dg.items() if field not in shown_fields}}
        | _row(
            {"cap_mw": dg.get("cap_mw")} | _DG_DEFAULTS,
            dg,
            _problems(checked, "dgs", at),
            draft,
            _per_mw(checked),
        )
        for at, dg in enumerate(edits.fleet(draft, checked.study))
    ]


def dgs(rows: list[Row], checked: CheckedDraft) -> list[Row]:
    per_mw, fields = _per_mw(checked), dg_titles(checked.study)
    return [
        {"cap_mw": None}
        | row["unseen"]
        | {f: _value(f, str(row[f]), per_mw) for f in fields if row.get(f)}
        for row in sorted(rows, key=lambda row: int(row["id"]))
    ]


def columns(name: str, titles: dict[str, str], power: PowerUnit, faulty: bool) -> list[Row]:
    titles = {f: title.format(watt=power.watt, var=power.var) for f, title in titles.items()}
    marked = {
        mark: f"params.data.marks[params.colDef.field] == '{mark}'"
        for mark in ("changed", "faulty")
    }
    look: Row = {
        "editable": True,
        "sortable": False,
        "wrapHeaderText": True,
        "cellClassRules": marked,
    }
    cells = [widgets.column(field, title, minWidth=68, **look) for field, title in titles.items()]
    for cell in cells:
        if words := _words(cell["field"]):
            cell |= {"cellEditor": "agSelectCellEditor", "cellEditorParams": {"values": words}}
        if cell["field"] in ("buses", "zones_mw"):
            cell |= {"flex": 2, "minWidth": 120}
    wrapped: Row = {"wrapText": True, "autoHeight": True, "cellClass": "problem"}
    return [
        widgets.column("name", name, sortable=False, minWidth=96),
        *cells,
        widgets.column("problem", "To fix", hide=not faulty, minWidth=170, flex=3, **wrapped),
    ]
