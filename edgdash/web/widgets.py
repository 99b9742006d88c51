"""Small pieces of markup that the pages share."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import dash_ag_grid
from dash import dcc, html, stringify_id
from dash.development.base_component import Component

from edgdash.runs.store import RunStore
from edgdash.web.figures.style import LIGHT, Figure, placeholder

Page = Callable[[RunStore, Mapping[str, str]], Component]  # from the store and the URL's query

_TOOLS = [["zoomIn2d", "zoomOut2d", "pan2d", "resetScale2d", "toImage"]]


def aria(**attributes: str) -> dict[str, Any]:
    return {f"aria-{name}": value for name, value in attributes.items()}


def graph(
    graph_id: str, description: str, figure: Figure | None = None, tools: bool = True
) -> Component:
    config: Any = {"displaylogo": False, "modeBarButtons": _TOOLS, "showTips": False}
    if not tools:
        config["displayModeBar"] = False
    plot = dcc.Graph(
        id=graph_id,
        figure=figure or placeholder(LIGHT, ""),
        config=config,
        responsive=True,
        style={"height": "100%"},
    )
    return html.Div(plot, className="plot", role="group", **aria(label=description))


def panel(title: Any, *body: Any, tools: Any = None, area: str = "") -> Component:
    heading = html.Div([html.H2(title), html.Div(tools, className="tools")], className="panel-head")
    return html.Section([heading, *body], className=f"panel {area}")


def choice(
    control_id: Any, label: str, options: Mapping[str, str], value: str, hide_label: bool = False
) -> Component:
    """Radio buttons, drawn as one segmented control."""
    listed: Any = [{"label": text, "value": key} for key, text in options.items()]
    buttons = dcc.RadioItems(listed, value, id=control_id, inline=True, className="segments")
    caption = html.Legend(label, className="sr-only" if hide_label else "")
    return html.Fieldset([caption, buttons], className="field")


def select(
    control_id: Any, label: str, options: Mapping[Any, str], value: Any, **more: Any
) -> Component:
    listed: Any = [{"label": text, "value": key} for key, text in options.items()]
    more = {"clearable": False, "searchable": len(listed) > 8} | more
    return field(label, dcc.Dropdown(listed, value, id=control_id, **more))


def field(label: str, control: Any, *below: Any) -> Component:
    caption = html.Label(label, className="caption", htmlFor=stringify_id(control.id))
    return html.Div([caption, control, *below], className="field")


def field_error(name: str) -> Component:
    return html.Div(id=f"{name}-error", className="field-error", role="alert")


def tile(label: str, value: str, measure: str = "", detail: Any = "", name: str = "") -> Component:
    figure = html.Div([html.Span(value, className="number"), " ", html.Small(measure)])
    parts = [html.Div(label, className="caption"), figure, html.Div(detail, className="detail")]
    return html.Div(parts, className=f"tile {name}")


def notice(text: Any, tone: str = "info") -> Component:
    """`tone` is info, warning or alarm."""
    return html.Div(text, className=f"notice {tone}", role="alert" if tone == "alarm" else None)


def help_switch(guide: str) -> Component:
    """Shows the page's `help_lines`, beside a link to its guide in the manual."""
    switch = dcc.Checklist(["Explain this page"], [], id="explain-page")
    return html.Div([switch, html.A("Guide", href=guide)], className="help-switch")


def help_lines(meanings: Mapping[str, str]) -> Component:
    """Each meaning finishes a sentence that begins with its term."""
    lines = [html.Div([html.Strong(term), f" {meaning}"]) for term, meaning in meanings.items()]
    return html.Div(lines, className="help-line")


def bullets(heading: str, lines: Iterable[str]) -> list[Component]:
    """The list takes the focus, so that a long one can be scrolled from the keyboard."""
    return [html.Strong(heading), html.Ul([html.Li(line) for line in lines], tabIndex=0)]


def table(header: Sequence[Any], rows: Iterable[Sequence[Any]]) -> Component:
    """A plain table whose first column names the row."""
    head = html.Thead(html.Tr([html.Th(cell, scope="col") for cell in header]))
    body = [html.Tr([html.Th(first, scope="row"), *map(html.Td, rest)]) for first, *rest in rows]
    return html.Table([head, html.Tbody(body)], className="plain")


def column(field: str, title: str, decimals: int | None = None, **more: Any) -> dict[str, Any]:
    """A column of a `grid`; a number column if `decimals` is given."""
    if decimals is not None:
        shown = f"params.value == null ? '' : d3.format(',.{decimals}f')(params.value)"
        more = {"type": "numericColumn", "valueFormatter": {"function": shown}} | more
    return {"field": field, "headerName": title} | more


def grid(
    grid_id: str, columns: list[dict[str, Any]], rows: list[dict[str, Any]], **options: Any
) -> Component:
    """A sortable table. Cells are always shown as text."""
    options = {"rowHeight": 28, "headerHeight": 32, "enableCellTextSelection": True} | options
    return dash_ag_grid.AgGrid(
        id=grid_id,
        columnDefs=columns,
        rowData=rows,
        defaultColDef={"flex": 1, "minWidth": 84, "cellDataType": False},
        dashGridOptions=options,
        style={"height": min(36 + 28 * max(len(rows), 2), 460)},
    )


def editable_grid(grid_id: str, **options: Any) -> Component:
    """A `grid` that a callback fills. Rows need an `id`, so that editing survives an update."""
    empty: Any = grid(grid_id, [], [], domLayout="autoHeight", **options)
    empty.getRowId, empty.style = "params.data.id", {"height": None}
    return empty
