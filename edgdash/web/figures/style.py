"""The figures' colours and common layout. Grey is normal; colour marks limits and changes.

Red is only for what is broken.
"""

from dataclasses import dataclass
from typing import Any

Figure = dict[str, Any]
Trace = dict[str, Any]
FONT = "system-ui, 'Segoe UI', Roboto, 'Helvetica Neue', Arial, sans-serif"


@dataclass(frozen=True)
class Palette:
    text: str
    muted: str
    panel: str
    grid: str
    band: str
    line: str
    unrated: str
    unit: str
    accent: str
    warning: str
    alarm: str
    changed: str
    low: str
    neutral: str
    near_high: str
    too_high: str
    dear: str
    series: tuple[str, ...]


LIGHT = Palette(
    text="#1c2630", muted="#55626f", panel="#ffffff", grid="#e8ecef", band="#e3e8ec",
    line="#66727f", unrated="#a3adb7", unit="#3e4c59", accent="#00786b", warning="#c08a00",
    alarm="#c62828", changed="#2f6db3", low="#c4ddf5", neutral="#f4f5f7", near_high="#f8ebc4",
    too_high="#f5b0a7", dear="#b79ae0",
    series=("#00786b", "#2f6db3", "#a05a00", "#8250b5"),
)  # fmt: skip
DARK = Palette(
    text="#e6ebf0", muted="#a3afbb", panel="#1b222a", grid="#2a333d", band="#323c47",
    line="#97a3af", unrated="#5f6b77", unit="#c3ccd5", accent="#3cc9b5", warning="#f0a92e",
    alarm="#ff6b61", changed="#6fb0f5", low="#224e7d", neutral="#333c46", near_high="#5a4b1f",
    too_high="#8f332c", dear="#6f4bb0",
    series=("#3cc9b5", "#6fb0f5", "#e8a951", "#bd98ea"),
)  # fmt: skip


def palette(theme: str | None) -> Palette:
    return DARK if theme == "dark" else LIGHT


def axis(colours: Palette, title: str = "", **more: Any) -> dict[str, Any]:
    return {
        "title": {"text": title, "standoff": 6, "font": {"size": 12, "color": colours.muted}},
        "tickfont": {"size": 11, "color": colours.muted},
        "gridcolor": colours.grid,
        "zeroline": False,
        "automargin": True,
        "separatethousands": True,
        "exponentformat": "none",
    } | more


def figure(colours: Palette, traces: list[Trace], **layout: Any) -> Figure:
    common = {
        "font": {"family": FONT, "size": 12, "color": colours.text},
        "paper_bgcolor": "rgba(0,0,0,0)",
        "plot_bgcolor": "rgba(0,0,0,0)",
        "margin": {"l": 8, "r": 12, "t": 8, "b": 8},
        "hovermode": "closest",
        "hoverlabel": {
            "bgcolor": colours.panel,
            "bordercolor": colours.line,
            "align": "left",
            "font": {"family": FONT, "color": colours.text},
        },
        "legend": legend(),
        "modebar": {"bgcolor": "rgba(0,0,0,0)", "color": colours.line, "activecolor": colours.text},
    }
    return {"data": traces, "layout": common | layout}


def legend(**more: Any) -> dict[str, Any]:
    fixed = {"itemclick": False, "itemdoubleclick": False, "font": {"size": 11}}
    return {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom"} | fixed | more


def scatter(x: Any, y: Any, mode: str = "markers", name: str = "", **more: Any) -> Trace:
    """In the legend only if named, and with a tooltip only if given `hovertext`."""
    shown = {"name": name, "showlegend": bool(name)}
    hover = {"hoverinfo": "text" if "hovertext" in more else "skip"}
    return {"type": "scatter", "x": list(x), "y": list(y), "mode": mode} | shown | hover | more


def remarked(drawn: Figure, remark: str, colours: Palette) -> Figure:
    """The figure with a line of small print in its top left corner."""
    corner = {"xref": "paper", "yref": "paper", "x": 0, "y": 1, "showarrow": False}
    note = corner | {"text": remark, "font": {"color": colours.muted}, "bgcolor": colours.panel}
    return drawn | {"layout": drawn["layout"] | {"annotations": [note] if remark else []}}


def placeholder(colours: Palette, message: str) -> Figure:
    centred = {"xref": "paper", "yref": "paper", "x": 0.5, "y": 0.5, "showarrow": False}
    note = centred | {"text": message, "font": {"color": colours.muted, "size": 13}}
    hidden = {"visible": False, "fixedrange": True}
    return figure(colours, [], xaxis=hidden, yaxis=hidden, annotations=[note])
