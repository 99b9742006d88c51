"""Shows how a file's columns and units were understood, with a control to correct each."""

from collections.abc import Mapping
from typing import Any, get_args

from dash import dcc, html
from dash.development.base_component import Component

from edgdash.formats.feeder.meanings import every_choice
from edgdash.formats.reading import (
    ColumnReading,
    FileOptions,
    ImpedanceUnit,
    LoadUnit,
    Understanding,
    flag,
)
from edgdash.web import widgets
from edgdash.web.pages.networks import help_lines

UNKNOWN = "?"
_LABELS = {
    "base_kv": "Base voltage, kV",
    "power_unit": "Loads are in",
    "impedance_unit": "Impedances are in",
    "base_mva": "Base power, MVA",
    "load_power_factor": "Power factor",
    "source_buses": "Source buses",
}
_UNITS = {"power_unit": get_args(LoadUnit), "impedance_unit": get_args(ImpedanceUnit)}


def form(understanding: Understanding, options: FileOptions) -> Component | None:
    if not understanding.options:
        return None
    fields = [_option(name, options) for name in _LABELS if name in understanding.options]
    proposals = [
        html.Button(proposal.label, id={"read-again": n}, className="primary" if n == 0 else "")
        for n, proposal in enumerate(understanding.proposals)
    ]
    again = html.Button(
        "Read again", id={"read-again": -1}, className="" if proposals else "primary"
    )
    body = [
        html.P("Correct whatever is wrong or missing, and press Read again.", className="hint"),
        html.Div([_column(column) for column in understanding.columns], className="columns-read"),
        html.Div(fields, className="file-options"),
        html.Div([*proposals, again], className="buttons"),
        help_lines.lines("understood"),
    ]
    return widgets.panel("How the file was understood", *body, area="understood")


def _option(name: str, options: FileOptions) -> Component:
    """The flag stands below, since messages name it."""
    control_id, value = {"file-option": name}, getattr(options, name)
    control: Component
    if name in _UNITS:
        units: Any = list(_UNITS[name])
        control = dcc.Dropdown(
            units, value, id=control_id, placeholder="from the file", searchable=False
        )
    else:
        text = ", ".join(value) if name == "source_buses" else f"{value:g}" if value else ""
        control = dcc.Input(text, id=control_id, placeholder="from the file")
    return widgets.field(_LABELS[name], control, html.Code(flag(name), className="hint"))


def _column(column: ColumnReading) -> Component:
    choices = {
        key: words[0].upper() + words[1:] for key, words in every_choice(column.meaning).items()
    }
    if not column.meaning:
        choices = {UNKNOWN: "Not recognised"} | choices
    label = f"{column.heading} ({column.place})" if column.heading else column.place
    picker = widgets.select(
        {"file-column": column.place}, label, choices, column.meaning or UNKNOWN
    )
    first = " · ".join(cell or "–" for cell in column.first_cells)
    return html.Div([picker, html.Div(f"{first} …", className="hint")])


def corrected(
    earlier: Mapping[str, Any],
    shown: Mapping[str, str],
    typed: Mapping[str, Any],
    picked: Mapping[str, Any],
) -> dict[str, Any]:
    """The fields of FileOptions. A column counts as chosen only once the user has changed it."""
    changed = {
        place: meaning
        for place, meaning in picked.items()
        if meaning not in (shown.get(place), UNKNOWN)
    }
    fields: dict[str, Any] = {"columns": {**earlier.get("columns", {}), **changed}}
    for name, value in typed.items():
        text = str(value or "").strip()
        if text and name == "source_buses":
            fields[name] = [bus.strip() for bus in text.split(",") if bus.strip()]
        elif text:
            fields[name] = text.replace(",", ".")
    return fields
