"""The colour scales for the diagram's buses, as properties of their markers."""

from collections.abc import Mapping
from typing import Any

from edgdash.network.model import Network
from edgdash.web.figures.style import Palette


def by_voltage(network: Network, vm_pu: Mapping[int, float], colours: Palette) -> dict[str, Any]:
    reach = max(max(1 - bus.vm_min_pu, bus.vm_max_pu - 1) for bus in network.buses)
    reach = min(max(reach, 0.02), 0.15)
    scale = [[0, colours.low], [0.5, colours.neutral], [1, colours.high]]
    return _shades(network, vm_pu, "Voltage, p.u.", scale, 1 - reach, 1 + reach)


def by_price(
    network: Network, prices: Mapping[int, float], measure: str, colours: Palette
) -> dict[str, Any]:
    scale = [[0, colours.neutral], [1, colours.dear]]
    low, high = min(prices.values()), max(prices.values()) + 1e-3
    return _shades(network, prices, f"Nodal price, {measure}", scale, low, high)


def _shades(
    network: Network, values: Mapping[int, float], title: str, scale: Any, low: float, high: float
) -> dict[str, Any]:
    bar = {
        "title": {"text": title, "side": "right", "font": {"size": 11}},
        "thickness": 9,
        "len": 0.55,
        "outlinewidth": 0,
        "tickfont": {"size": 10},
    }
    return {
        "color": [values.get(bus.id, (low + high) / 2) for bus in network.buses],
        "colorscale": scale,
        "cmin": low,
        "cmax": high,
        "colorbar": bar,
        "showscale": True,
    }
