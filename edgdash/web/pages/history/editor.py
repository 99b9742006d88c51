"""One run's details beside the history: name, notes, link, and what can be done with it."""

from typing import Any
from urllib.parse import urljoin

from dash import ALL, ClientsideFunction, Dash, Input, Output, State, dcc, html, no_update
from dash.development.base_component import Component

from edgdash.errors import EdgdashError, InputError
from edgdash.runs.store import Run, RunStore
from edgdash.web import widgets
from edgdash.web.pages.history import help_lines, labels


def panel() -> Component:
    return widgets.panel("Details", html.Div(id="editor"), help_lines.lines("details"))


def _form(run: Run, page_url: str) -> Component:
    try:
        summary = labels.summary(run.study)
    except InputError as error:
        summary = str(error)
    name = dcc.Input(run.name, id="editor-name", placeholder=labels.title(run), autoFocus=True)
    link = dcc.Input(urljoin(page_url, labels.address(run)), id="editor-link", readOnly=True)
    ways = {"Open": labels.address(run), "Clone": f"./?clone={run.id}"}
    if run.kind == "plan":
        ways["Race algorithms"] = f"./algorithms?from={run.id}"
        ways["Hosting capacity"] = f"./hosting?from={run.id}"
        if run.loss_mw is not None:  # it has a plan
            ways["Make an exercise"] = f"./new-exercise?run={run.id}"
    buttons = [html.A(text, href=to, className="button") for text, to in ways.items()]
    stops = "This stops the run and deletes" if run.live else "This deletes the run and"
    delete = [
        html.Summary("Delete…"),
        html.P(f"{stops} its results for everyone. It cannot be undone."),
        html.Button("Delete for good", id="editor-delete", className="danger"),
    ]
    parts = [
        dcc.Store("editor-run", data=run.id),
        html.P(summary, className="hint"),
        widgets.notice(run.reason) if run.reason else None,
        html.Div(buttons, className="buttons"),
        widgets.field("Name", name),
        widgets.field("Notes", dcc.Textarea(run.notes, id="editor-notes", rows=3)),
        _action(html.Button("Save", id="editor-save", className="primary"), "editor-saved"),
        widgets.field("Link to share", link),
        _action(html.Button("Copy link", id="editor-copy"), "editor-copied"),
        html.Details(delete),
    ]
    return html.Div(parts, className="run-form", key=run.id)


def _action(button: Component, reply_id: str) -> Component:
    reply = html.Div(id=reply_id, className="hint", role="status")
    return html.Div([button, reply], className="buttons")


def register(app: Dash, store: RunStore) -> None:
    app.clientside_callback(
        ClientsideFunction("history", "select"),
        Output("history-selected", "data"),
        Input({"details": ALL}, "n_clicks"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("history", "copyLink"),
        Output("editor-copied", "children"),
        Input("editor-copy", "n_clicks"),
        prevent_initial_call=True,
    )
    app.clientside_callback(
        ClientsideFunction("history", "unsaved"),
        Output("editor-saved", "children", allow_duplicate=True),
        Input("editor-name", "value"),
        Input("editor-notes", "value"),
        prevent_initial_call=True,
    )

    @app.callback(
        Output("editor", "children"),
        Input("history-selected", "data"),
        Input("history-deleted", "data"),
        State("url", "href"),
    )
    def show(run_id: str | None, deleted: str | None, page_url: str) -> Component:
        if not run_id:
            hint = "Press Details on a run to name, annotate, share, clone or delete it."
            return html.P(hint, className="hint")
        if run_id == deleted:
            return html.P("The run is deleted.", role="status")
        run = store.get(str(run_id))
        return _form(run, str(page_url)) if run else widgets.notice(labels.LOST, "warning")

    @app.callback(
        Output("editor-saved", "children"),
        Output("history-saved", "data"),
        Input("editor-save", "n_clicks"),
        Input("editor-name", "n_submit"),
        State("editor-run", "data"),
        State("editor-name", "value"),
        State("editor-notes", "value"),
        prevent_initial_call=True,
    )
    def save(clicks: int, enters: int, run_id: str, name: Any, notes: Any) -> tuple[Any, Any]:
        if not (clicks or enters):
            return no_update, no_update
        try:
            saved = store.annotate(str(run_id), str(name or ""), str(notes or ""))
        except EdgdashError as error:
            return widgets.notice(str(error), "alarm"), no_update
        reply = "Saved." if saved else widgets.notice("Not saved: the run is deleted.", "alarm")
        return reply, [run_id, clicks, enters]

    @app.callback(
        Output("history-deleted", "data"),
        Output("editor-saved", "children", allow_duplicate=True),
        Input("editor-delete", "n_clicks"),
        State("editor-run", "data"),
        prevent_initial_call=True,
    )
    def delete(clicks: int | None, run_id: str) -> tuple[Any, Any]:
        if not clicks:
            return no_update, no_update
        try:
            store.delete(str(run_id))
        except EdgdashError as error:
            return no_update, widgets.notice(str(error), "alarm")
        return run_id, no_update
