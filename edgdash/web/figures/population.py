"""One generation of ICEP: where its individuals lie, and how far they are from agreeing."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.model import Network
from edgdash.quantities import power_unit
from edgdash.search.evolution.population import SETTLED_SPREAD, Population
from edgdash.study.plan import Plan
from edgdash.training.replay import Snapshot
from edgdash.web.figures.style import Figure, Palette, axis, figure, scatter

LEAST_SPREAD = SETTLED_SPREAD / 100  # a log axis has no zero


def population_figure(
    network: Network, snapshot: Snapshot, groups: Sequence[str], plan: Plan, colours: Palette
) -> Figure:
    power, pool = power_unit(network), snapshot.parents + snapshot.offspring
    kept = (pool.genes[:, None] == snapshot.survivors.genes).all(axis=2).any(axis=1)
    looks: dict[str, tuple[Population, str, int]] = {
        "Parents": (snapshot.parents, colours.unit, 10),
        "Clones": (snapshot.parents, colours.series[2], 18),
        "Offspring": (snapshot.offspring, colours.series[1], 7),
        "Discarded": (pool[np.flatnonzero(~kept)], colours.unrated, 6),
        "Survivors": (snapshot.survivors, colours.accent, 11),
    }

    def across(crowd: Population) -> Floats:
        return crowd.cost if network.has_costs else crowd.violation_pu

    traces = []
    for name in groups:
        crowd, ink, size = looks[name]
        for feasible in (True, False):
            excess = crowd.violation_pu
            own = crowd[np.flatnonzero(np.isfinite(excess) & ((excess == 0) == feasible))]
            symbol = ("circle" if feasible else "x") + ("-open" if name == "Clones" else "")
            tips = [
                (f"{cost:,.2f} $/h, " if network.has_costs else "") + power.text(loss_mw, 3)
                for cost, loss_mw in zip(own.cost, own.loss_mw, strict=True)
            ]
            if len(own):
                traces.append(
                    scatter(
                        across(own).tolist(),
                        (own.loss_mw * power.per_mw).tolist(),
                        name=f"{name}, {'feasible' if feasible else 'infeasible'}",
                        marker={"symbol": symbol, "size": size, "color": ink, "opacity": 0.85},
                        hovertext=tips,
                    )
                )
    star = {"symbol": "star-open", "size": 16, "color": colours.text}
    traces.append(
        scatter([plan.cost or 0], [plan.loss_mw * power.per_mw], name="Final plan", marker=star)
    )
    # Unseen corners keep the axes still through a generation's stages.
    solved = pool[np.flatnonzero(np.isfinite(pool.violation_pu))]
    if len(solved):
        x, y = across(solved), solved.loss_mw * power.per_mw
        corners = [float(x.min()), float(x.max())], [float(y.min()), float(y.max())]
        traces.append(scatter(*corners, marker={"opacity": 0, "size": 24}))
    return figure(
        colours,
        traces,
        xaxis=axis(colours, "Cost, $/h" if network.has_costs else "Excess over limits, p.u."),
        yaxis=axis(colours, f"Loss, {power.watt}"),
        showlegend=True,
    )


def spread_figure(spreads: Sequence[float], generation: int, colours: Palette) -> Figure:
    shown = [max(spread, LEAST_SPREAD) if np.isfinite(spread) else None for spread in spreads]
    dashed: dict[str, Any] = {"color": colours.warning, "dash": "dash", "width": 1.5}
    stop = f"Stop at {SETTLED_SPREAD:g}"
    here = {"size": 11, "color": colours.accent}
    traces = [
        scatter(range(1, len(shown) + 1), shown, "lines", "Spread", line={"color": colours.line}),
        scatter([0, len(shown) + 1], [SETTLED_SPREAD] * 2, "lines", stop, line=dashed),
        scatter([generation], [shown[generation - 1]], name="This generation", marker=here),
    ]
    scale: dict[str, Any] = {"type": "log", "dtick": 1, "tickformat": "~g", "fixedrange": True}
    return figure(
        colours,
        traces,
        xaxis=axis(colours, "Generation", fixedrange=True),
        yaxis=axis(colours, "Worst less best", **scale),
    )
