"""How the best plan's objective fell, stage by stage."""

from collections.abc import Sequence
from itertools import cycle

from edgdash.study.plan import Step
from edgdash.web.figures.style import Figure, Palette, axis, figure, placeholder, scatter

STAGE_NAMES = {"icep": "ICEP", "ep": "EP", "ais": "AIS"}


def convergence_figure(history: Sequence[Step], colours: Palette) -> Figure:
    """Per cent above the best so far, since the weighted objective itself has no unit."""
    curve = [(n, step.stage, step.objective) for n, step in enumerate(history, 1)]
    feasible = [(n, stage, value) for n, stage, value in curve if value is not None]
    if not feasible:
        waiting = "No feasible plan yet" if history else "Shown while the search runs"
        return placeholder(colours, waiting)
    best = min(value for _, _, value in feasible)
    above = [100 * (value - best) / (abs(best) or 1) for _, _, value in feasible]
    traces = []
    inks = cycle((colours.line, *colours.series))
    for ink, stage in zip(inks, dict.fromkeys(stage for _, stage, _ in feasible), strict=False):
        x: list[int | None] = []
        y: list[float | None] = []
        gain = 0.0
        for index, (number, owner, _) in enumerate(feasible):
            if owner == stage:
                before = max(index - 1, 0)
                x += [feasible[before][0], number, None]
                y += [above[before], above[index], None]
                gain += above[before] - above[index]
        gained = f" −{gain:.{0 if gain >= 10 else 2}f} points" if gain >= 0.005 else ", no gain"
        name = STAGE_NAMES.get(stage, stage.capitalize()) + gained
        traces.append(scatter(x, y, "lines", name, line={"color": ink, "width": 2.5}))
    return figure(
        colours,
        traces,
        xaxis=axis(colours, "Step", fixedrange=True),
        yaxis=axis(colours, "% above best", rangemode="tozero", fixedrange=True),
        showlegend=True,
    )
