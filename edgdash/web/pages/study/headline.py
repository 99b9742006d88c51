"""The answer in words and figures: one sentence, its warnings, and what it is measured against."""

from collections.abc import Sequence
from typing import Any

from dash import html
from dash.development.base_component import Component

from edgdash.report import answer, headline
from edgdash.report.objective_wording import asked_about, figure
from edgdash.runs import checks, documents
from edgdash.runs.store import RunStore
from edgdash.study.plan import Plan
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.export.menu import export_links
from edgdash.web.pages.study import help_lines, memory, security
from edgdash.web.pages.study.option_text import without_flags
from edgdash.web.pages.study.view import View
from edgdash.web.shared.draft import draft_of

CAUTIONS_IN_SIGHT = 4  # enough to reach the outage count, whatever comes before it
PURPOSE = (
    "A run finds where to build distributed generators (DGs), how large, and how to run the units."
)
STALE = "These results no longer match the controls. Press Run to bring them up to date."


def panel() -> Component:
    parts = [html.Div(id="answer"), html.Div(id="stages"), help_lines.line("stages")]
    return html.Section(parts, className="panel summary", **widgets.aria(label="Answer"))


def tiles(study: Study, plan: Plan | None) -> list[Component]:
    return [widgets.tile(*tile) for tile in headline.tiles(study, plan)]


def _first_and_rest(lines: Sequence[Any], in_sight: int, look: str, more: str) -> list[Component]:
    items = [html.Li(without_flags(line) if isinstance(line, str) else line) for line in lines]
    first, rest = items[:in_sight], items[in_sight:]
    folded = html.Details(
        [html.Summary(f"{more}: {len(rest)} more"), html.Ul(rest, className=look)]
    )
    return [html.Ul(first, className=look)] * bool(first) + [folded] * bool(rest)


def words(store: RunStore, view: View) -> list[Component]:
    run, study, plan = view.run, view.study, view.plan
    if run is None or plan is None:
        is_looking = run and run.live and not documents.load_failure(store, run)
        return [html.P("Looking for a plan…" if is_looking else PURPOSE, className="purpose")]
    screen = checks.screen_of(store, run, view.front_index)
    offer = security.offer(run, view, screen)
    cautions: list[Any] = [
        [each.message, " ", offer] if offer and each.kind == answer.UNSAFE_OUTAGES else each.message
        for each in answer.warnings(study, plan, screen)
    ]
    if not study.secure_against and (screen is None or screen.stopped_early):
        coming = run.live and view.front_index is None and not run.is_year
        state = "is being checked" if coming else "has not been checked; see the N-1 tab below"
        cautions.insert(0, f"Whether this plan survives every single outage {state}.")
    assumed = answer.assumptions(study, plan)
    return [
        html.P(answer.answer(study, plan), className="sentence"),
        *security.summary(plan),
        *_first_and_rest(cautions, CAUTIONS_IN_SIGHT, "cautions", "Warnings"),
        *_first_and_rest(assumed, 1, "assumed", "Left out or assumed"),
    ]


def stages(view: View) -> Component | None:
    if view.plan is None:
        return None
    units = asked_about(view.study)
    rows = [
        [
            [stage.label, html.Small(stage.note)],
            "–" if stage.cost is None else f"{stage.cost:z,.2f}",
            *(
                "–" if (value := figure(stage.point, unit.name)) is None else unit.number(value)
                for unit in units
            ),
        ]
        for stage in answer.stages(view.study, view.plan)
    ]
    stage = html.Span("Stage", className="sr-only")
    return widgets.table([stage, "Cost, $/h", *(unit.heading for unit in units)], rows)


def actions(view: View, pinned: bool) -> list[Component]:
    run = view.run
    if run is None or view.plan is None:
        return []
    links = {
        f"./history?run={run.id}": run.name or "Name and share",
        f"./hosting?from={run.id}": "Hosting",
    }
    if not run.is_year:
        links |= {
            f"./algorithms?from={run.id}": "Race",
            f"./training?run={run.id}": "Practise",
            f"./icep?run={run.id}": "Step through",
        }
    if view.study.secure_against:  # only ICEP+ holds outages, so there is no race to run
        links = {href: text for href, text in links.items() if text not in ("Race", "Step through")}
    own = {"id": run.id, "index": view.front_index}
    return [
        memory.pin_button("Unpin", None) if pinned else memory.pin_button("Pin to compare", own),
        *(html.A(text, href=href) for href, text in links.items()),
        export_links(run.id, view.front_index, run.is_year),
    ]


def verdict(view: View) -> Any:
    if view.run and view.stale:
        draft = draft_of(view.run.study, view.run.case_key)
        back = memory.study_button("Take the changes back", draft, run=False, className="link")
        return html.Span([STALE, " ", back], className="stale")
    if view.plan is None:
        return ""
    if view.front and view.front_index is not None:
        place = f"Plan {view.front_index + 1} of {len(view.front.points)} on the trade-off"
        aim = "weight" if view.draft.loss_price is None else "price"
        return f"{place}, confirmed by pandapower. Run for the exact {aim}."
    return headline.assurance(view.study, view.plan)
