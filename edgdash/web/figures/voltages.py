"""Each bus's voltage against its limits."""

from typing import Any

from edgdash.network.model import Network
from edgdash.study.plan import OperatingPoint
from edgdash.web.figures.condition import bus_voltages
from edgdash.web.figures.style import Figure, Palette, axis, figure, scatter

MOST_TICKS = 40


def voltage_figure(
    network: Network, point: OperatingPoint, before: OperatingPoint | None, colours: Palette
) -> Figure:
    voltages = bus_voltages(network, point)
    buses, ids = list(voltages.values()), list(voltages)
    slots, size = range(len(buses)), 8 if len(buses) < 150 else 4
    edges = [-0.5, *slots, len(buses) - 0.5]
    flanked = [buses[0], *buses, buses[-1]]
    limit: dict[str, Any] = {"color": colours.line, "width": 1, "dash": "dash", "shape": "hvh"}
    traces = [
        scatter(edges, [bus.high_pu for bus in flanked], "lines", "Limits", line=limit),
        scatter(edges, [bus.low_pu for bus in flanked], "lines", line=limit),
    ]
    outside = [bus.broken for bus in buses]
    now = {
        "color": [colours.alarm if out else colours.accent for out in outside],
        "symbol": ["x" if out else "circle" for out in outside],
    }
    for name, shown, look in (
        ("Without DG", before, {"color": colours.line, "symbol": "diamond-open"}),
        ("This plan" if point.feasible else "Closest case", point, now),
    ):
        if shown:
            tips = [f"<b>Bus {bus.bus}</b><br>{name}: {bus.vm_pu:.4f} p.u." for bus in shown.buses]
            vm_pu = [bus.vm_pu for bus in shown.buses]
            marker = look | {
                "size": size,
                "opacity": 1,
                "line": {"width": 1, "color": look["color"]},
            }
            traces.append(scatter(slots, vm_pu, name=name, marker=marker, hovertext=tips))
    every = -(-len(buses) // (MOST_TICKS if len(buses) < 100 else MOST_TICKS // 2))
    ticks = {"tickvals": list(slots[::every]), "ticktext": [str(bus) for bus in ids[::every]]}
    return figure(
        colours,
        traces,
        xaxis=axis(colours, "Bus", range=[edges[0], edges[-1]], **ticks),
        yaxis=axis(colours, "Voltage, p.u."),
    )
