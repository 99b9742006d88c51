"""A year in four charts. Points that stand for one period carry its number as their custom data.

Weighted periods have no days and no order, so they get bars.
"""

from collections.abc import Iterable, Sequence
from datetime import timedelta
from typing import Any

import numpy as np

from edgdash.report.year_series import HourlyMeasure, YearSeries
from edgdash.web.figures.style import Figure, Palette, Trace, axis, figure, legend, scatter

WEEK_HOURS = 168
DAY_MS = 86_400_000
MOST_UNITS_APART = 3
DURATION_POINTS = 400


def _shown(measure: HourlyMeasure, periods: Any = slice(None)) -> list[Any]:
    return list(np.round(measure.values[periods], measure.decimals).tolist())


def _tip(measure: HourlyMeasure, where: str, value: str = "y") -> str:
    amount = f"%{{{value}:,.{measure.decimals}f}} {measure.unit}"
    return f"{where}<br>{measure.label}: {amount}<extra></extra>"


def _first_hour(series: YearSeries) -> int:
    return series.start.hour if series.start else 0


def _days(series: YearSeries, days: Iterable[int]) -> list[Any]:
    start = series.start
    return [f"{start + timedelta(days=day):%Y-%m-%d}" if start else day + 1 for day in days]


def _time_axis(series: YearSeries, colours: Palette) -> dict[str, Any]:
    if series.is_weighted:
        return axis(colours, "Period", showgrid=False, dtick=-(-series.count // 12))
    daily: dict[str, Any] = {}
    if series.count <= WEEK_HOURS:  # else a day would be named twice
        daily["dtick"] = DAY_MS if series.start else 1
    if series.start is None:
        return axis(colours, "Day", showgrid=False, **daily)
    return axis(colours, showgrid=False, tickformat="%-d %b", **daily)


def _bars(series: YearSeries, measure: HourlyMeasure, colour: str, **more: Any) -> Trace:
    return {
        "type": "bar",
        "name": measure.label,
        "x": list(range(1, series.count + 1)),
        "y": _shown(measure),
        "customdata": list(range(series.count)),
        "hovertext": [f"{hours:,.6g} hours" for hours in series.hours],
        "hovertemplate": _tip(measure, "Period %{x}, for %{hovertext}"),
        "marker": {"color": colour},
    } | more


def calendar_figure(
    series: YearSeries, measure: HourlyMeasure, binding: Sequence[int], colours: Palette
) -> Figure:
    """Days across and hours up. The worse the value, the stronger the colour."""
    if series.is_weighted:
        return _period_bars(series, measure, binding, colours)
    first = _first_hour(series)
    day_count = -(-(first + series.count) // 24)

    def by_hour(values: Sequence[Any]) -> list[list[Any]]:
        padded = [None] * first + list(values) + [None] * (24 * day_count - first - series.count)
        return [padded[hour::24] for hour in range(24)]

    day = "%{x|%-d %B}" if series.start else "Day %{x}"
    cells = {
        "type": "heatmap",
        "x": _days(series, range(day_count)),
        "y": list(range(24)),
        "z": by_hour(_shown(measure)),
        "customdata": by_hour(range(series.count)),
        "colorscale": [[0, colours.neutral], [1, colours.accent]],
        "reversescale": measure.low_is_worst,
        "colorbar": {"thickness": 10, "outlinewidth": 0, "title": {"text": measure.unit}},
        "hoverongaps": False,
        "hovertemplate": _tip(measure, f"{day} at %{{y}}:00", "z"),
    }
    traces: list[Trace] = [cells]
    if binding:
        days, hours = np.divmod(np.array(binding) + first, 24)
        look = {"color": colours.warning, "size": 3 if day_count > 60 else 8, "symbol": "diamond"}
        x = _days(series, days.tolist())
        traces.append(scatter(x, hours.tolist(), name="A limit binds", marker=look))
    hours_up = axis(colours, "Hour of the day", dtick=6, range=[-0.5, 23.5], showgrid=False)
    return figure(colours, traces, xaxis=_time_axis(series, colours), yaxis=hours_up)


def _period_bars(
    series: YearSeries, measure: HourlyMeasure, binding: Sequence[int], colours: Palette
) -> Figure:
    traces = [_bars(series, measure, colours.accent, showlegend=False)]
    if binding:
        look = {"color": colours.warning, "size": 10, "symbol": "diamond"}
        x, y = [period + 1 for period in binding], _shown(measure, list(binding))
        traces.append(scatter(x, y, name="A limit binds", marker=look))
    amounts = axis(colours, measure.title)
    if measure.unit == "p.u.":  # from 0, all voltages would look alike
        amounts["range"] = [float(measure.values.min()) - 0.01, float(measure.values.max()) + 0.01]
    return figure(colours, traces, xaxis=_time_axis(series, colours), yaxis=amounts)


def duration_figure(series: YearSeries, measure: HourlyMeasure, colours: Palette) -> Figure:
    """For how many hours the measure is at least this bad."""
    order = np.argsort(measure.values if measure.low_is_worst else -measure.values, kind="stable")
    # Every one of the worst hours, and a sample of the rest.
    spread = np.linspace(0, series.count - 1, DURATION_POINTS).round().astype(int)
    kept = np.union1d(spread, np.arange(min(series.count, 50)))
    periods = [int(order[0]), *order[kept].tolist()]
    hours = [0.0, *np.cumsum(series.hours[order])[kept].tolist()]
    side = "below" if measure.low_is_worst else "above"
    line = {"color": colours.accent, "shape": "vh" if series.is_weighted else "linear"}
    tip = _tip(measure, f"%{{x:,.0f}} hours at or {side}")
    curve = scatter(hours, _shown(measure, periods), "lines", line=line, customdata=periods)
    return figure(
        colours,
        [curve | {"hoverinfo": "all", "hovertemplate": tip}],
        xaxis=axis(colours, f"Hours at or {side} the value"),
        yaxis=axis(colours, measure.title),
        hovermode="x",
    )


def _layers(series: YearSeries, colours: Palette) -> list[tuple[HourlyMeasure, str]]:
    units = series.units
    if len(units) > MOST_UNITS_APART:
        total = np.sum([unit.values for unit in units], axis=0)
        units = [units[0]._replace(label="All units", values=total)]
    greys = colours.unrated, colours.line, colours.band
    dgs = [(dg, colours.series[at % len(colours.series)]) for at, dg in enumerate(series.dgs)]
    return [*dgs, *zip(units, greys, strict=False)]


def week_figure(series: YearSeries, period: int, colours: Palette) -> Figure:
    """The stacked outputs in the week around this period. Export lies below zero."""
    load, layers = series.measures["load"], _layers(series, colours)
    if series.is_weighted:
        periods = list(range(series.count))
        x: list[Any] = [at + 1 for at in periods]
        traces = [_bars(series, layer, colour) for layer, colour in layers]
    else:
        first = max(min(period - WEEK_HOURS // 2, series.count - WEEK_HOURS), 0)
        periods = list(range(first, min(first + WEEK_HOURS, series.count)))
        start = series.start
        x = [
            f"{start + timedelta(hours=at):%Y-%m-%d %H:%M}" if start else 1 + at / 24
            for at in periods
        ]
        hourly = {"x": x, "customdata": periods, "hovertext": [series.name(at) for at in periods]}
        traces = [
            {"type": "bar", "name": layer.label, "y": _shown(layer, periods), **hourly}
            | {"marker": {"color": colour, "line": {"width": 0}}}
            | {"hovertemplate": _tip(layer, "%{hovertext}")}
            for layer, colour in layers
        ]
    mode, ink = "markers" if series.is_weighted else "lines", {"color": colours.text}
    traces.append(
        scatter(x, _shown(load, periods), mode, "Load", marker=ink, line=ink | {"width": 1})
    )
    at = x[periods.index(period)]
    chosen = {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1}
    return figure(
        colours,
        traces,
        xaxis=_time_axis(series, colours),
        yaxis=axis(colours, f"Output, {load.unit}"),
        barmode="relative",
        bargap=0.2 if series.is_weighted else 0,
        legend=legend(traceorder="normal", xref="container"),
        shapes=[chosen | {"line": {"color": colours.text, "width": 1.5, "dash": "dot"}}],
    )


def envelope_figure(series: YearSeries, colours: Palette) -> Figure:
    """The lowest and highest voltage of each day, or of each weighted period."""
    every = np.arange(series.count)
    x: list[Any]
    if series.is_weighted:
        groups, x = np.split(every, series.count), (every + 1).tolist()
    elif series.count <= WEEK_HOURS:
        groups, start = np.split(every, series.count), series.start
        x = [str(start + timedelta(hours=at)) if start else 1 + at / 24 for at in every.tolist()]
    else:
        groups = np.split(every, range(24 - _first_hour(series), series.count, 24))
        x = _days(series, range(len(groups)))
    traces = []
    for key, name, worst, colour in (
        ("vm_max", "Highest", np.argmax, 2),
        ("vm_min", "Lowest", np.argmin, 1),
    ):
        measure = series.measures[key]
        periods = [int(group[worst(measure.values[group])]) for group in groups]
        ink = {"color": colours.series[colour]}
        trace = scatter(
            x,
            _shown(measure, periods),
            "markers" if series.is_weighted else "lines",
            name,
            customdata=periods,
            hovertext=[series.name(at) for at in periods],
            hovertemplate=_tip(measure, "%{hovertext}"),
            marker=ink,
            line=ink | {"width": 1.5},
        )
        is_filled = key == "vm_min" and not series.is_weighted
        traces.append(trace | ({"fill": "tonexty", "fillcolor": colours.grid} if is_filled else {}))
    buses = [bus for bus in series.study.network.buses if bus.in_service]
    widest = min(bus.vm_min_pu for bus in buses), max(bus.vm_max_pu for bus in buses)
    dashed = {"color": colours.line, "width": 1, "dash": "dash"}
    for name, limit_pu in zip(("Widest limits", ""), widest, strict=True):
        if abs(limit_pu - 1) < 0.25:  # else the file sets none
            traces.append(scatter([x[0], x[-1]], [limit_pu] * 2, "lines", name, line=dashed))
    return figure(
        colours,
        traces,
        xaxis=_time_axis(series, colours),
        yaxis=axis(colours, "Voltage, p.u."),
        legend=legend(traceorder="normal"),
    )
