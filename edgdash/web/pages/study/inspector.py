"""The card that opens on a bus, branch or unit, with what can be changed there."""

from typing import Any

from dash import ClientsideFunction, Dash, Input, Output, dcc, html
from dash.development.base_component import Component

from edgdash.network.model import Network
from edgdash.quantities import power_unit
from edgdash.runs.store import RunStore
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.pages.study import edits, equipment, help_lines
from edgdash.web.shared.draft import Draft, check


def finder() -> Component:
    """The keyboard's way to any element of the diagram. A click on the diagram sets it too."""
    words = "Find on diagram"
    picker = dcc.Dropdown([], id="element", placeholder=words, searchable=True, clearable=False)
    label = html.Label(f"{words}: a bus, branch or unit", htmlFor="element", className="sr-only")
    return html.Div([label, picker], className="finder")


def card() -> Component:
    close = html.Button("×", id="close-card", className="quiet", **widgets.aria(label="Close"))
    parts = [close, html.Div(id="card-body")]
    return html.Div(parts, id="card", className="card", hidden=True)


def _elements(network: Network) -> dict[str, str]:
    return (
        {f"bus {bus.id}": f"Bus {bus.id} {bus.name}".strip() for bus in network.buses}
        | {f"unit {n}": f"Unit {n} at bus {unit.bus}" for n, unit in enumerate(network.units, 1)}
        | {f"branch {label}": f"Branch {label}" for label in network.branch_labels()}
    )


def _bus(study: Study, key: str) -> list[Any]:
    network, power = study.network, power_unit(study.base_network)
    bus = next(bus for bus in network.buses if bus.id == int(key))
    if not bus.in_service:
        return [html.P("This bus is not connected.", className="hint")]
    loads = [
        widgets.field(f"Load, {measure}", dcc.Input(f"{value * power.per_mw:.10g}", id=name))
        for name, value, measure in (
            ("load-p", bus.load_mw, power.watt),
            ("load-q", bus.load_mvar, power.var),
        )
    ]
    parts: list[Any] = [
        html.Div([*loads, html.Button("Set", id="set-load")], className="row"),
        widgets.field_error("load"),
    ]
    shunt = equipment.shunt_form(bus)
    if bus.id in network.slack_buses or bus.internal:
        where = "inside equipment" if bus.internal else "to a source's bus"
        return [*parts, html.P(f"No DG goes {where}.", className="hint"), shunt]
    for at, dg in enumerate(study.fleet):
        name = f"DG {at + 1} ({dg.cap_mw * power.per_mw:g} {power.watt})"
        text = f"Free {name}" if dg.buses == (bus.id,) else f"Pin {name} here"
        parts.append(html.Button(text, id=edits.button_id(edits.pin, f"{at}@{bus.id}")))
    text = "Allow DG here" if bus.id in study.forbidden_buses else "Forbid DG here"
    return [
        *parts,
        html.Button(text, id=edits.button_id(edits.forbid, bus.id)),
        help_lines.line("pin"),
        shunt,
    ]


def _switch(name: str, in_case: bool, taken_out: bool, button_id: dict[str, str]) -> Component:
    if not in_case:
        return html.P(f"The case has {name} out of service.", className="hint")
    return html.Button(f"Put {name} back" if taken_out else f"Take {name} out", id=button_id)


def _branch(study: Study, label: str) -> list[Any]:
    network = study.base_network
    at = network.branch_labels().index(label)
    branch = study.network.branches[at]
    rated = f"rated {branch.rating_mva:g} MVA"
    rating = rated if branch.rating_mva else "no rating"
    kind = "Transformer" if branch.transformer else "Line"
    action = edits.button_id(edits.switch_branch, label)
    return [
        html.P(
            f"{kind}, {rating}; r {branch.r_pu:.4g}, x {branch.x_pu:.4g} p.u.", className="hint"
        ),
        _switch(f"branch {label}", network.branches[at].in_service, label in study.outages, action),
        *(equipment.branch_forms(branch) if branch.in_service else []),
    ]


def _unit(study: Study, key: str) -> list[Any]:
    """All units on the bus, since they share one symbol."""
    network, power = study.network, power_unit(study.base_network)
    parts: list[Any] = []
    for number, unit in enumerate(network.units, 1):
        if unit.bus == network.units[int(key) - 1].bus:
            in_case = study.base_network.units[number - 1].in_service
            action = edits.button_id(edits.switch_unit, number)
            limits = f"Unit {number}: {power.number(unit.p_min_mw)} to {power.text(unit.p_max_mw)}"
            parts.append(html.P(limits, className="hint"))
            parts.append(_switch(f"unit {number}", in_case, number in study.unit_outages, action))
    return parts


_BODIES = {"bus": _bus, "branch": _branch, "unit": _unit}


def register(app: Dash, store: RunStore) -> None:
    app.clientside_callback(
        ClientsideFunction("edgdash", "element"),
        Output("element", "value"),
        Output("network", "clickData"),
        Input("network", "clickData"),
        Input("close-card", "n_clicks"),
        Input("case", "value"),
        Input("run-id", "data"),
        prevent_initial_call=True,
    )

    @app.callback(Output("element", "options"), Input("case", "value"))
    def list_elements(case: str) -> dict[str, str]:
        # A mapping, since Dash searches each item of a list of options for components.
        return _elements(check(store, {"case": case}).study.base_network)

    @app.callback(
        Output("card", "hidden"),
        Output("card-body", "children"),
        Input("element", "value"),
        Input("draft", "data"),
        prevent_initial_call=True,
    )
    def open_card(element: str | None, draft: Draft) -> tuple[bool, Any]:
        if not element:
            return True, None
        study = check(store, draft).study
        if not (title := _elements(study.base_network).get(element)):
            return True, None
        kind, key = element.split()
        return False, [html.H3(title), *_BODIES[kind](study, key)]
