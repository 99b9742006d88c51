"""The editable grids of units and DGs: from the draft to rows of text, and back."""

import re
from collections.abc import Callable
from typing import Any

from edgdash.errors import Problem
from edgdash.formats.numbers import read_number, read_ranges, shown
from edgdash.formats.unit_table import FIELDS, unit_values
from edgdash.grid.network import Unit
from edgdash.web import widgets
from edgdash.web.study import edits
from edgdash.web.study.draft import Checked, Draft

Row = dict[str, Any]
UNIT_TITLES = {
    "p_min_mw": "Min, MW",
    "p_max_mw": "Max, MW",
    "q_min_mvar": "Min, MVAr",
    "q_max_mvar": "Max, MVAr",
    "a": "a, $/MW²h",
    "b": "b, $/MWh",
    "c": "c, $/h",
    "e": "e, $/h",
    "f": "f, rad/MW",
    "zones_mw": "Prohibited zones, MW",
}
DG_TITLES = {
    "cap_mw": "Cap, MW",
    "power_factor": "Power factor",
    "price": "Price, $/MWh",
    "buses": "Allowed buses",
}
_DG_DEFAULTS = {"power_factor": 1, "price": 0, "buses": None}


def _buses(text: str, _: set[str]) -> list[int] | None:
    if text.strip().lower() == "any":
        return None
    if not re.fullmatch(r"[\s,;]*(\d{1,18}([\s,;]+|$))+", text):
        raise ValueError(f"{shown(text)} is not a list of buses; write 7, 30 or any.")
    return [int(bus) for bus in re.findall(r"\d+", text)]


def _zones(text: str, marks: set[str]) -> list[list[float]]:
    return [] if text.strip().lower() == "none" else [*map(list, read_ranges(text, marks))]


_READERS: dict[str, Callable[[str, set[str]], Any]] = {"buses": _buses, "zones_mw": _zones}


def _read(field: str, text: str) -> Any:
    return _READERS.get(field, read_number)(text, set())


def _value(field: str, text: str) -> Any:
    """What cannot be read stays as typed, so that the user can correct it."""
    try:
        return _read(field, text)
    except ValueError:
        return text


def _text(field: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    if field == "buses":
        return "any" if value is None else ", ".join(map(str, value))
    if field == "zones_mw":
        return " ".join(f"{low:.12g}-{high:.12g}" for low, high in value) or "none"
    return "" if value is None else f"{value:.12g}"


def message(problem: Problem, draft: Draft) -> str:
    """The problem's sentence; the reader's own where a cell could not be read."""
    path = problem.field.split(".")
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


def _row(names: Row, usual: Row, given: Row, problems: list[Problem], draft: Draft) -> Row:
    cells = {field: _text(field, given.get(field, value)) for field, value in usual.items()}
    marks = {field: "changed" for field in usual if cells[field] != _text(field, usual[field])}
    marks |= {problem.field.split(".")[2]: "faulty" for problem in problems}
    said = " ".join(dict.fromkeys(message(problem, draft) for problem in problems))
    return names | cells | {"marks": marks, "problem": said}


def _problems(checked: Checked, field: str, at: int | None) -> list[Problem]:
    return [problem for problem in checked.problems if problem.field.startswith(f"{field}.{at}.")]


def _own(unit: Unit) -> Row:
    values = unit_values(unit)
    return {field: values.get(column) for column, field in FIELDS.items()}


def unit_rows(draft: Draft, checked: Checked) -> list[Row]:
    changes = {each["unit"]: (at, each) for at, each in enumerate(draft.get("unit_changes", []))}
    rows = []
    for number, unit in enumerate(checked.study.base_network.units, 1):
        at, given = changes.get(number, (None, {}))
        names = {"id": str(number), "name": f"{number} at bus {unit.bus}"}
        rows.append(_row(names, _own(unit), given, _problems(checked, "unit_changes", at), draft))
    return rows


def unit_changes(rows: list[Row], checked: Checked) -> list[Row]:
    """An emptied cell goes back to the case's value."""
    changes = []
    for row in sorted(rows, key=lambda row: int(row["id"])):
        own = _own(checked.study.base_network.units[int(row["id"]) - 1])
        typed = {field: _value(field, str(row[field])) for field in own if row.get(field)}
        new = {f: value for f, value in typed.items() if _text(f, value) != _text(f, own[f])}
        if new:
            changes.append({"unit": int(row["id"])} | new)
    return changes


def dg_rows(draft: Draft, checked: Checked) -> list[Row]:
    return [
        _row(
            {"id": str(at), "name": f"DG {at + 1}"},
            {"cap_mw": dg.get("cap_mw")} | _DG_DEFAULTS,
            dg,
            _problems(checked, "dgs", at),
            draft,
        )
        for at, dg in enumerate(edits.fleet(draft, checked.study))
    ]


def dgs(rows: list[Row]) -> list[Row]:
    return [
        {"cap_mw": None} | {f: _value(f, str(row[f])) for f in DG_TITLES if row.get(f)}
        for row in sorted(rows, key=lambda row: int(row["id"]))
    ]


def columns(name: str, titles: dict[str, str], faulty: bool) -> list[dict[str, Any]]:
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
    cells[-1] |= {"flex": 2, "minWidth": 120}
    wrapped: Row = {"wrapText": True, "autoHeight": True, "cellClass": "problem"}
    return [
        widgets.column("name", name, sortable=False, minWidth=96),
        *cells,
        widgets.column("problem", "To fix", hide=not faulty, minWidth=170, flex=3, **wrapped),
    ]
