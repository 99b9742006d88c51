"""A profile at a glance, so that a misread file shows before it is run."""

import numpy as np

from edgdash.network.profile import Profile
from edgdash.web.figures.style import Figure, Palette, axis, figure, legend, scatter

MOST_POINTS = 170


def profile_figure(profile: Profile, colours: Palette) -> Figure:
    """Each hour or period of a short profile, and the means of whole days of a long one."""
    count = len(profile.load)
    step = 1 if count <= MOST_POINTS else 24 if count <= 24 * MOST_POINTS else 168
    firsts = np.arange(0, count, step)
    if profile.hours:
        title = "Period"
    else:
        title = {1: "Hour", 24: "Mean of each day", 168: "Mean of each week"}[step]
    columns = {"Load": profile.load, "Solar": profile.solar, "Wind": profile.wind}
    traces = []
    for (name, values), colour in zip(columns.items(), (0, 2, 1), strict=True):
        if values is not None:
            means = np.add.reduceat(values, firsts) / np.diff(firsts, append=count)
            x, y = range(1, len(means) + 1), means.round(3).tolist()
            ink = {"color": colours.series[colour]}
            if profile.hours:
                traces.append({"type": "bar", "name": name, "x": list(x), "y": y, "marker": ink})
            else:
                traces.append(scatter(x, y, "lines", name, line=ink | {"width": 1.5}))
    return figure(
        colours,
        traces,
        xaxis=axis(colours, title, showgrid=False, fixedrange=True),
        yaxis=axis(colours, rangemode="tozero", fixedrange=True, tickformat=".0%"),
        showlegend=True,
        legend=legend(xref="container", itemsizing="constant", font={"size": 10}),
        margin={"l": 0, "r": 2, "t": 8, "b": 8},
    )
