"""What was read from a file: counts, data, warnings, the power flow and the diagram."""

from collections.abc import Sequence
from functools import lru_cache

from dash import html
from dash.development.base_component import Component

from edgdash.errors import EdgdashError
from edgdash.network.elements import Branch, Bus, Unit
from edgdash.network.model import Network
from edgdash.quantities import count, power_unit
from edgdash.solve import flow
from edgdash.study.plan import OperatingPoint
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.figures.network import network_figure
from edgdash.web.figures.style import Palette


@lru_cache(maxsize=4)
def own_flow(network: Network) -> OperatingPoint | str:
    """The power flow of the file's own dispatch, or why there is none."""
    try:
        return flow(Study(case=network, weight=0, dgs=()))
    except EdgdashError as error:
        return str(error)


def summary(key: str, network: Network, colours: Palette) -> list[Component]:
    solved = own_flow(network)
    drawn = network_figure(network, None if isinstance(solved, str) else solved, colours)
    diagram = widgets.graph("read-diagram", "One-line diagram", drawn)
    side = [
        widgets.panel("The file's own power flow", _flow(network, solved), area="flow"),
        widgets.panel("Data for studies", _facts(study_data(network)), area="data"),
    ]
    if network.notes:
        warned = widgets.bullets(count(len(network.notes), "warning"), network.notes)
        side.insert(0, widgets.notice(warned, "warning"))
    board = [widgets.panel("Network", diagram, area="diagram"), html.Div(side, className="column")]
    return [
        _head(key, network),
        html.Div(_tiles(network), className="tiles"),
        html.Div(board, className="read-board"),
    ]


def _head(key: str, network: Network) -> Component:
    words = "Open a study" if network.has_costs else "Open a loss-only study"
    buttons = [
        html.Button("Download its unit table", id="get-template"),
        html.A(words, href=f"./?case={key}", id="open-study", className="button primary"),
    ]
    parts = [html.H2(network.title or network.name), html.Div(buttons, className="buttons")]
    return html.Div(parts, className="read-head")


def _counted(label: str, elements: Sequence[Bus | Branch | Unit], detail: str = "") -> Component:
    out = sum(not element.in_service for element in elements)
    detail = f"{out:,} out of service" if out else detail
    return widgets.tile(label, f"{len(elements):,}", "", detail, label.lower())


def _tiles(network: Network) -> list[Component]:
    power = power_unit(network)
    capacity_mw = sum(unit.p_max_mw for unit in network.units if unit.in_service)
    load_mvar = sum(bus.load_mvar for bus in network.buses if bus.in_service)
    reactive = f"{power.number(load_mvar)} {power.var}"
    transformers = [branch for branch in network.branches if branch.transformer]
    return [
        _counted("Buses", network.buses, f"Slack at bus {network.slack_bus}"),
        _counted("Branches", network.branches),
        _counted("Transformers", transformers, "Among the branches" if transformers else ""),
        _counted("Units", network.units, f"Up to {power.text(capacity_mw, 0)}"),
        widgets.tile("Load", power.number(network.load_mw), power.watt, reactive, "load"),
    ]


def _share(have: list[bool], nouns: tuple[str, str], if_none: str) -> str:
    if not any(have):
        return f"None. {if_none}"
    if all(have):
        return f"For every {nouns[0]}."
    return f"For {sum(have):,} of {count(len(have), *nouns)}."


def study_data(network: Network) -> dict[str, str]:
    units, noun = [unit for unit in network.units if unit.in_service], ("unit", "units")
    rated = [branch.rating_mva > 0 for branch in network.branches if branch.in_service]
    instead = "Study loss only, or add costs with the unit table."
    costs = _share([unit.has_cost for unit in units], noun, "").strip()
    table = "A unit table adds them."
    return {
        "Costs": costs if network.has_costs else f"{costs} {instead}",
        "Prohibited zones": _share([bool(unit.zones_mw) for unit in units], noun, table),
        "Valve points": _share([unit.has_valve_points for unit in units], noun, table),
        "Branch ratings": _share(rated, ("branch", "branches"), "Loading is not limited."),
        "DGs to place": count(len(network.default_dg_mw), "DG")
        if network.default_dg_mw
        else "None. Add them in the study.",
    }


def _flow(network: Network, solved: OperatingPoint | str) -> Component:
    if isinstance(solved, str):
        return html.P(f"{solved} A study chooses its own dispatch, and may still find a plan.")
    lowest = min(solved.buses, key=lambda bus: bus.vm_pu)
    broken = solved.violations
    return _facts(
        {
            "Loss": power_unit(network).text(solved.loss_mw, 3),
            "Lowest voltage": f"{lowest.vm_pu:.4f} p.u. at bus {lowest.bus}",
            "Limits broken": f"{len(broken):,}. The worst: {broken[0].message}"
            if broken
            else "None.",
        }
    )


def _facts(facts: dict[str, str]) -> Component:
    return html.Dl(
        [part for name, text in facts.items() for part in (html.Dt(name), html.Dd(text))]
    )
