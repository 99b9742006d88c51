"""Wires the what-if controls to the draft, and shows the draft back as chips, grids and errors."""

from typing import Any

from dash import (
    ALL,
    ClientsideFunction,
    Dash,
    Input,
    Output,
    Patch,
    State,
    ctx,
    dcc,
    html,
    no_update,
)
from dash.development.base_component import Component

from edgdash.errors import InputError
from edgdash.formats.tables.unit_table import read_unit_table, unit_table_csv
from edgdash.quantities import power_unit
from edgdash.runs.store import RunStore
from edgdash.study.faults import MAX_DGS
from edgdash.web import uploads, widgets
from edgdash.web.pages.study import chips, edits, sheets
from edgdash.web.shared.draft import Draft, check

BESIDE_CONTROLS = ("variant", "weight", "load_scale", "seed", "algorithm")
UNIT_COLUMNS = {"costs": "Limits and costs", "emissions": "Emissions"}
MOST_ROWS_IN_FULL = 15  # a longer grid scrolls, and draws only the rows in sight


def editor() -> Component:
    """The panel with both grids; it covers the figures while it is open."""
    options = {"singleClickEdit": True, "stopEditingWhenCellsLoseFocus": True}
    close = html.Button("Done", id="close-editor", className="primary")
    upload = uploads.picker("unit-table", html.Button("Load a unit table"), "unit-table-error")
    body = [
        html.H3("Distributed generators"),
        widgets.editable_grid("dg-grid", localeText={"noRowsToShow": "No DG"}, **options),
        html.Div(id="dg-buttons", className="buttons"),
        html.H3("Units"),
        widgets.choice("unit-columns", "Show", UNIT_COLUMNS, "costs", hide_label=True),
        html.P(
            "Click a cell to edit it; empty it to get the case's value back. Cost is aP² + bP + c, "
            "plus |e sin(f (Pmin − P))| in the valve-point variant, with P in MW. "
            "Write zones as 55-66 80-120. Emission is alpha + beta P + gamma P² + omega exp(mu P); "
            "for a constant rate, beta is enough.",
            className="hint",
        ),
        widgets.editable_grid("unit-grid", **options),
        html.Div([upload, html.Button("Download as a table", id="get-units")], className="buttons"),
        uploads.busy_note("unit-table-busy"),
        html.Div(id="unit-table-error"),
        dcc.Download("units-file"),
    ]
    panel = widgets.panel("DGs and units", html.Div(body, className="sheets"), tools=close)
    return html.Div(panel, id="editor", className="editor", hidden=True)


def _dg_buttons(count: int) -> list[Component]:
    add = html.Button("Add a DG", id=edits.button_id(edits.add_dg), disabled=count >= MAX_DGS)
    return [
        add,
        *(
            html.Button(f"Remove DG {at + 1}", id=edits.button_id(edits.remove_dg, at))
            for at in range(count)
        ),
    ]


def register(app: Dash, store: RunStore) -> None:
    so_far = [State("edits", "data"), State("draft", "data")]

    app.clientside_callback(
        ClientsideFunction("study", "edited"),
        Output("edits", "data"),
        Input({"editor": ALL}, "data"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("edgdash", "closed"),
        Output("editor", "hidden"),
        [Input(name, "n_clicks") for name in ("open-editor", "close-editor")],
        Input("run-id", "data"),
        State("editor", "hidden"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output(edits.editor_id("buttons"), "data"),
        Output("load_scale", "value"),
        Input({"edit": ALL, "key": ALL}, "n_clicks"),
        State("dg-grid", "rowData"),
        State("editor", "hidden"),
        *so_far,
        prevent_initial_call=True,
    )
    def press(_: Any, dgs: Any, closed: bool, all_edits: Any, draft: Draft) -> tuple[Any, Any]:
        if len(ctx.triggered) != 1 or not ctx.triggered[0]["value"]:
            return no_update, no_update  # buttons also report when they are drawn
        action = edits.ACTIONS[ctx.triggered_id["edit"]]
        checked = check(store, draft)
        if dgs and not closed and action in (edits.add_dg, edits.remove_dg):
            # The click may have ended a cell's editing, and the draft does not have that yet.
            draft = draft | {"dgs": sheets.dgs(dgs, checked)}
        if action is edits.undo:
            # Dash drops an answer that a newer click overtakes, so each click repeats the earlier.
            pressed = [button["id"]["key"] for button in ctx.inputs_list[0] if button.get("value")]
            changed = chips.without(store, draft, pressed)
        else:
            changed = action(draft, checked.study, ctx.triggered_id["key"])
        return edits.applied(all_edits, draft, changed), changed.get("load_scale", no_update)

    @app.callback(
        Output(edits.editor_id("load"), "data"),
        Output("load-error", "children"),
        Input("set-load", "n_clicks"),
        Input("load-p", "n_submit"),
        Input("load-q", "n_submit"),
        State("load-p", "value"),
        State("load-q", "value"),
        State("element", "value"),
        *so_far,
        prevent_initial_call=True,
    )
    def set_load(*values: Any) -> tuple[Any, Any]:
        *pressed, real, reactive, element, all_edits, draft = values
        if not any(pressed):
            return no_update, no_update
        bus = int(element.split()[1])
        try:
            changed = edits.set_load(draft, check(store, draft).study, bus, [real, reactive])
        except ValueError as error:
            return no_update, str(error)
        return edits.applied(all_edits, draft, changed), None

    @app.callback(
        Output(edits.editor_id("grids"), "data"),
        Input("unit-grid", "cellValueChanged"),
        Input("dg-grid", "cellValueChanged"),
        State("unit-grid", "rowData"),
        State("dg-grid", "rowData"),
        *so_far,
        prevent_initial_call=True,
    )
    def type_in_grid(_: Any, __: Any, units: Any, dgs: Any, all_edits: Any, draft: Draft) -> Any:
        checked = check(store, draft)
        if ctx.triggered_id == "dg-grid":
            return edits.applied(all_edits, draft, {"dgs": sheets.dgs(dgs, checked)})
        return edits.applied(
            all_edits, draft, {"unit_changes": sheets.unit_changes(units, checked)}
        )

    @app.callback(
        Output(edits.editor_id("unit-table"), "data"),
        Output("unit-table-error", "children"),
        Output("unit-table", "contents"),  # emptied, so that the same file can be loaded again
        Input("unit-table", "contents"),
        State("unit-table", "filename"),
        *so_far,
        running=uploads.showing("unit-table-busy"),
        prevent_initial_call=True,
    )
    def load_units(contents: str | None, filename: str, all_edits: Any, draft: Draft) -> Any:
        if not contents:
            return no_update, no_update, no_update
        try:
            data = uploads.received(contents)
            network = check(store, draft).study.network
            table = uploads.read_apart(read_unit_table, data, filename, network)
        except InputError as error:
            return no_update, widgets.notice(str(error), "alarm"), None
        by_unit = {change["unit"]: change for change in draft.get("unit_changes", [])}
        for change in table:
            given = change.model_dump(mode="json", exclude_none=True)
            by_unit[change.unit] = by_unit.get(change.unit, {}) | given
        said = None if table else widgets.notice(f"{filename} changes nothing in this study.")
        return edits.applied(all_edits, draft, {"unit_changes": list(by_unit.values())}), said, None

    @app.callback(
        Output("units-file", "data"),
        Input("get-units", "n_clicks"),
        State("draft", "data"),
        prevent_initial_call=True,
    )
    def download_units(_: int, draft: Draft) -> Any:
        return dcc.send_string(unit_table_csv(check(store, draft).study.network), "units.csv")

    @app.callback(
        Output("chips", "children"),
        [Output(f"{field}-error", "children") for field in BESIDE_CONTROLS],
        Input("draft", "data"),
    )
    def show_changes(draft: Draft) -> list[Any]:
        checked = check(store, draft)
        errors = [" ".join(p.message for p in checked.faults(field)) for field in BESIDE_CONTROLS]
        return [chips.chips(draft, checked), *errors]

    @app.callback(
        Output("unit-grid", "rowData"),
        Output("unit-grid", "columnDefs"),
        Output("unit-grid", "dashGridOptions"),
        Output("unit-grid", "style"),
        Output("dg-grid", "rowData"),
        Output("dg-grid", "columnDefs"),
        Output("dg-buttons", "children"),
        Input("draft", "data"),
        Input("editor", "hidden"),
        Input("unit-columns", "value"),
    )
    def fill_grids(draft: Draft, hidden: bool, shown: str) -> Any:
        if hidden:
            return no_update
        checked = check(store, draft)
        power = power_unit(checked.study.base_network)
        unit_rows, dg_rows = sheets.unit_rows(draft, checked), sheets.dg_rows(draft, checked)
        titles = sheets.EMISSION_TITLES if shown == "emissions" else sheets.UNIT_TITLES
        long, options = len(unit_rows) > MOST_ROWS_IN_FULL, Patch()
        options["domLayout"] = "normal" if long else "autoHeight"
        return (
            unit_rows,
            sheets.columns("Unit", titles, power, bool(checked.faults("unit_changes"))),
            options,
            {"height": "max(240px, 100vh - 480px)" if long else None},
            dg_rows,
            sheets.columns(
                "DG", sheets.dg_titles(checked.study), power, bool(checked.faults("dgs"))
            ),
            _dg_buttons(len(dg_rows)),
        )
