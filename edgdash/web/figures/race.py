"""How the algorithms of a race converge, and how far apart their seeds end."""

import math
from typing import Any

import numpy as np

from edgdash.analysis.race import TIE_PERCENT, Race
from edgdash.study.study import ALGORITHMS
from edgdash.web.figures.style import Figure, Palette, axis, figure, legend, placeholder, scatter

DASHES = ("solid", "dash", "dot", "dashdot")
SYMBOLS = ("circle", "square", "diamond", "triangle-up")
SAMPLES = 80
NOTHING_YET = "Shown as the searches end"


def gap_text(gap_percent: float) -> str:
    if math.isinf(gap_percent):
        return "No feasible plan"
    return f"{gap_percent:,.{3 if gap_percent < 1 else 2}f}%"


def _gap_axis(colours: Palette, top_percent: float) -> dict[str, Any]:
    """Logarithmic, with ties resting on its floor."""
    powers = range(round(math.log10(TIE_PERCENT)), math.floor(math.log10(top_percent)) + 1)
    ticks = [10.0**power for power in powers]
    return axis(
        colours,
        "% above the best found",
        type="log",
        range=[math.log10(TIE_PERCENT / 1.6), math.log10(top_percent)],
        tickvals=ticks,
        ticktext=[f"≤ {ticks[0]:g}", *(f"{tick:,g}" for tick in ticks[1:])],
        fixedrange=True,
    )


def _top_percent(gaps: Any) -> float:
    return 2 * max([1.0, *(float(gap) for gap in gaps if math.isfinite(gap))])


def race_convergence_figure(race: Race | None, colours: Palette) -> Figure:
    """The median over the seeds, in a band from the best seed to the worst."""
    if race is None or race.best is None:
        return placeholder(colours, "No search found a feasible plan" if race else NOTHING_YET)
    first = max(1, min(trial.gains[0][0] for trial in race.trials if trial.gains))
    curves = {}
    for name, trials in race.by_algorithm().items():
        last = max(trial.evaluations for trial in trials)
        spent = np.unique(np.geomspace(min(first, last), last, SAMPLES).round())
        rows = [race.gaps_percent([trial.objective_after(n) for n in spent]) for trial in trials]
        curves[name] = spent, np.maximum(rows, TIE_PERCENT)
    top = _top_percent(np.concatenate([gaps.ravel() for _, gaps in curves.values()]))

    bands, lines = [], []
    for index, (name, (spent, gaps)) in enumerate(curves.items()):
        ink, label = colours.series[index], ALGORITHMS[name]
        # While a seed has no feasible plan, the band runs off the top.
        some = np.isfinite(gaps.min(axis=0))
        low, high = gaps.min(axis=0)[some], np.minimum(gaps.max(axis=0)[some], top)
        x, y = [*spent[some], *spent[some][::-1]], [*low, *high[::-1]]
        bands.append(scatter(x, y, "none", fill="toself", fillcolor=ink, opacity=0.15))
        middle = np.median(gaps, axis=0)
        x, y = spent[np.isfinite(middle)].tolist(), middle[np.isfinite(middle)].tolist()
        tips = [
            f"<b>{label}</b><br>Median after {n:,.0f} evaluations: "
            + ("≤ " if gap == TIE_PERCENT else "")
            + gap_text(gap)
            for n, gap in zip(x, y, strict=True)
        ]
        lines.append(
            scatter(
                x or [None],
                y or [None],
                "lines+markers",
                label if x else f"{label} (median: no feasible plan)",
                line={"color": ink, "width": 2.2, "dash": DASHES[index]},
                marker={"symbol": SYMBOLS[index], "size": 8, "maxdisplayed": 7},
                hovertext=tips,
            )
        )
        end = {"symbol": SYMBOLS[index], "size": 11, "color": ink}
        lines.append(scatter(x[-1:], y[-1:], marker=end))
    ticks = [step * 10**power for power in range(8) for step in (1, 2, 5)]
    x_axis = axis(colours, "Evaluations", type="log", fixedrange=True, tickvals=ticks)
    return figure(
        colours,
        bands + lines,
        xaxis=x_axis | {"tickformat": ",d", "tickangle": 0},
        yaxis=_gap_axis(colours, top),
        legend=legend(itemwidth=50),
        showlegend=True,
    )


def race_spread_figure(race: Race | None, colours: Palette) -> Figure:
    """A mark for each seed and a bar at their median."""
    if race is None or race.best is None:
        return placeholder(colours, "No search found a feasible plan" if race else NOTHING_YET)
    final = race.final_gaps_percent()
    traces, labels = [], []
    for index, (name, trials) in enumerate(race.by_algorithm().items()):
        gaps = final[name]
        # Side by side in seed order, so that equal results do not hide one another.
        places = index + np.linspace(-0.32, 0.32, len(trials) + 2)[1:-1]
        feasible = [at for at, gap in enumerate(gaps) if math.isfinite(gap)]
        missing = len(trials) - len(feasible)
        labels.append(ALGORITHMS[name] + (f"<br>{missing} infeasible" if missing else ""))
        if math.isfinite(middle := max(float(np.median(gaps)), TIE_PERCENT)):
            bar = {"color": colours.line, "width": 1.5}
            traces.append(scatter([index - 0.38, index + 0.38], [middle] * 2, "lines", line=bar))
        outline = {"color": colours.panel, "width": 1}
        ink = colours.series[index]
        traces.append(
            scatter(
                places[feasible].tolist(),
                [max(gaps[at], TIE_PERCENT) for at in feasible],
                name=ALGORITHMS[name],
                marker={"color": ink, "symbol": SYMBOLS[index], "size": 10, "line": outline},
                hovertext=[f"Seed {trials[at].seed}: {gap_text(gaps[at])}" for at in feasible],
            )
        )
    slots = {"tickvals": list(range(len(labels))), "ticktext": labels, "tickangle": 0}
    return figure(
        colours,
        traces,
        xaxis=axis(colours, range=[-0.5, 3.5], showgrid=False, fixedrange=True) | slots,
        yaxis=_gap_axis(colours, _top_percent(gap for own in final.values() for gap in own)),
        showlegend=False,
    )
