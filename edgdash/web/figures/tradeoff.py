"""Cost against another objective. A point of the front carries its index as custom data."""

from edgdash.quantities import ObjectiveUnit, money
from edgdash.report.front_outline import FrontOutline, FrontPoint
from edgdash.study.plan import OperatingPoint
from edgdash.web.figures.style import Figure, Palette, Trace, axis, figure, scatter

ALIKE_SHARE = 1e-5


def tradeoff_figure(
    front: FrontOutline | None,
    current: OperatingPoint | None,
    other: ObjectiveUnit,
    colours: Palette,
) -> Figure:
    traces = []
    if front:
        points, heights = front.points, [value * other.scale for value in front.others]
        traces.append(
            scatter(
                [point.cost for point in points],
                heights,
                "lines+markers",
                "Best plans",
                line={"color": colours.unrated, "width": 1},
                marker={"color": colours.line, "size": 7},
                hovertext=[_tip(*each, other) for each in zip(points, front.prices, strict=True)],
                customdata=list(range(len(points))),
            )
        )
        if front.knee is not None:
            knee = points[front.knee]
            look = {"symbol": "diamond-open", "size": 15, "color": colours.text}
            traces.append(scatter([knee.cost], [heights[front.knee]], name="Knee", marker=look))
    if current:
        look = {
            "symbol": "circle-open-dot",
            "size": 16,
            "color": colours.accent,
            "line": {"width": 3},
        }
        at = [current.cost], [current.totals[other.name] * other.scale]
        traces.append(scatter(*at, name="This plan", marker=look))
    return figure(
        colours,
        traces,
        xaxis=axis(colours, "Cost, $/h", autorangeoptions=_least_span(traces, "x")),
        yaxis=axis(colours, other.heading, autorangeoptions=_least_span(traces, "y")),
        showlegend=True,
        margin={"l": 44, "r": 12, "t": 38, "b": 38},  # if plotly has to widen one, it draws twice
    )


def _least_span(traces: list[Trace], coordinate: str) -> dict[str, list[float]]:
    """Where all plans are alike, the axis must not blow up their rounding errors."""
    values = [value for trace in traces for value in trace[coordinate]]
    if not values or max(values) - min(values) > ALIKE_SHARE * abs(values[0]):
        return {}
    reach = 0.01 * abs(values[0]) or 1
    return {"include": [values[0] - reach, values[0] + reach]}


def _tip(point: FrontPoint, price: float | None, other: ObjectiveUnit) -> str:
    figure = f"{'' if other.measure else other.noun} {other.text(point.totals[other.name])}"
    lines = [f"<b>{money(point.cost)}, {figure.strip()}</b>"]
    if point.dg_buses:
        lines.append("DGs at buses " + ", ".join(map(str, point.dg_buses)))
    if price is not None:
        lines.append(f"{other.title} priced at {other.price_text(price)}")
    return "<br>".join(lines)
