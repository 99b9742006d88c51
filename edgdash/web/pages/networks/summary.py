"""What was read from a file: counts, data, warnings, the power flow and the diagram."""

from collections.abc import Sequence
from functools import lru_cache

from dash import html
from dash.development.base_component import Component

from edgdash.errors import EdgdashError, InputError
from edgdash.network.elements import Branch, Bus, Unit
from edgdash.network.model import Network
from edgdash.quantities import count, power_unit
from edgdash.solve import flow
from edgdash.study.plan import OperatingPoint
from edgdash.study.study import Study
from edgdash.web import uploads, widgets
from edgdash.web.figures.network import network_figure
from edgdash.web.figures.style import Palette
from edgdash.web.pages.networks import breaches, controls, help_lines
from edgdash.web.shared.draft import first_edits

MOST_LINES_SHOWN = 4  # a longer list is folded
MANY_LOOPS = 300


@lru_cache(maxsize=4)
def _first_study(network: Network) -> Study:
    """As the study page starts it."""
    return Study(case=network, weight=0, dgs=(), **first_edits(network))


def own_flow(network: Network) -> OperatingPoint | str:
    """The power flow of the file's own dispatch, or why there is none."""
    try:
        return flow(_first_study(network))
    except EdgdashError as error:
        return str(error)


@lru_cache(maxsize=4)
def _shown_flow(network: Network) -> OperatingPoint | str:
    """Many loops can make a power flow very slow, which no other user's page should wait for."""
    if len(network.branches) - len(network.buses) < MANY_LOOPS:
        return own_flow(network)
    try:
        return uploads.read_apart(own_flow, network)
    except InputError:
        return "Its power flow takes too much time or memory to be shown."


def summary(key: str, network: Network, colours: Palette) -> list[Component | None]:
    study, solved = _first_study(network), _shown_flow(network)
    point = None if isinstance(solved, str) else solved
    drawn = network_figure(study.network, point, colours)
    diagram = widgets.graph("read-diagram", "One-line diagram", drawn)
    side = [
        _panel("The file's own power flow", _flow(network, solved), "flow"),
        _panel(
            "What is held, and what is free",
            _lists(controls.facts(study.network, point)),
            "controls",
        ),
        _panel("Data for studies", _facts(study_data(network)), "data"),
    ]
    if notes := study.network.notes:
        side.insert(
            0, widgets.notice(widgets.bullets(count(len(notes), "warning"), notes), "warning")
        )
    board = [_panel("Network", diagram, "diagram"), html.Div(side, className="column")]
    return [
        _head(key, network),
        breaches.notice(key, study, point) if point else None,
        html.Div(_tiles(network), className="tiles"),
        help_lines.lines("counts"),
        html.Div(board, className="read-board"),
    ]


def _panel(title: str, body: Component, area: str) -> Component:
    return widgets.panel(title, body, help_lines.lines(area), area=area)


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
    # A source's own limit is often a huge number that stands for none, so it is left out.
    sources, numbers = network.slack_buses, network.source_numbers
    others = [u for n, u in enumerate(network.units, 1) if u.in_service and n not in numbers]
    capacity = "Sources only" if len(sources) > 1 else "Only the source"
    if others:
        total = power.text(sum(unit.p_max_mw for unit in others), 0)
        capacity = f"{total} and {count(len(sources), 'source')}"
    fed = f"Source at bus {sources[0]}" if len(sources) == 1 else count(len(sources), "source")
    load_mvar = sum(bus.load_mvar for bus in network.buses if bus.in_service)
    reactive = f"{power.number(load_mvar)} {power.var}"
    transformers = [branch for branch in network.branches if branch.transformer]
    return [
        _counted("Buses", network.buses, fed),
        _counted("Branches", network.branches),
        _counted("Transformers", transformers, "Among the branches" if transformers else ""),
        _counted("Units", network.units, capacity),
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
    ratings = _share(rated, ("branch", "branches"), "Loading is not limited.")
    if any(branch.by_current and branch.rating_mva for branch in network.branches):
        ratings += " They are judged by current."
    return {
        "Costs": costs if network.has_costs else f"{costs} {instead}",
        "Prohibited zones": _share([bool(unit.zones_mw) for unit in units], noun, table),
        "Valve points": _share([unit.has_valve_points for unit in units], noun, table),
        "Branch ratings": ratings,
        "DGs to place": count(len(network.default_dg_mw), "DG")
        if network.default_dg_mw
        else "None. Add them in the study.",
    }


def _flow(network: Network, solved: OperatingPoint | str) -> Component:
    if isinstance(solved, str):
        return html.P(f"{solved} A study chooses its own dispatch, and may still find a plan.")
    lowest, highest = (pick(solved.buses, key=lambda bus: bus.vm_pu) for pick in (min, max))
    loadings = {b.branch: b.loading_percent for b in solved.branches if b.loading_percent}
    busiest = max(loadings, key=loadings.__getitem__, default=None)
    return _facts(
        {
            "Loss": power_unit(network).text(solved.loss_mw, 3),
            "Lowest voltage": f"{lowest.vm_pu:.4f} p.u. at bus {lowest.bus}",
            "Highest voltage": f"{highest.vm_pu:.4f} p.u. at bus {highest.bus}",
        }
        | ({"Highest loading": f"{loadings[busiest]:.1f}% on branch {busiest}"} if busiest else {})
        | {"Limits broken": f"{len(solved.violations):,}" if solved.violations else "None"}
    )


def _facts(facts: dict[str, str]) -> Component:
    return html.Dl(
        [part for name, text in facts.items() for part in (html.Dt(name), html.Dd(text))]
    )


def _lists(facts: dict[str, list[str]]) -> Component:
    parts: list[Component] = []
    for name, lines in facts.items():
        shown: list[Component] = [html.Div(line) for line in lines]
        if len(lines) > MOST_LINES_SHOWN:
            rest = shown[MOST_LINES_SHOWN - 1 :]
            folded = html.Details([html.Summary(f"{len(rest):,} more"), *rest])
            shown = [*shown[: MOST_LINES_SHOWN - 1], folded]
        parts += [html.Dt(name), html.Dd(shown)]
    return html.Dl(parts)
