"""What a stored run is called, and where it opens."""

from dash import html
from dash.development.base_component import Component

from edgdash.quantities import money
from edgdash.report import inputs_wording
from edgdash.runs.store import Run
from edgdash.study.options import VARIANTS
from edgdash.study.study import Study

LOST = "This link's run is not in the store; it may have been deleted."
NOUNS = {"race": "Race", "hosting": "Hosting"}
PAGE_OF = {"race": "algorithms", "hosting": "hosting"}


def title(run: Run) -> str:
    return run.name or f"{NOUNS.get(run.kind, 'Run')} {run.id[:6]}"


def address(run: Run) -> str:
    return f"./{PAGE_OF.get(run.kind, '')}?run={run.id}"


def badge(run: Run) -> Component:
    return html.Span(run.status.capitalize(), className=f"badge {run.status}")


def system(study: Study) -> str:
    return (study.base_network.title or study.base_network.name).removesuffix(" system")


def what_ifs(study: Study, most: int) -> str:
    texts = [change.text for change in inputs_wording.changes(study)]
    return "; ".join(texts[:most]) + (f"; {len(texts) - most} more" if len(texts) > most else "")


def summary(study: Study) -> str:
    parts = [
        system(study),
        VARIANTS[study.variant],
        f"weight {study.weight:g}, {study.scaling} scaling"
        if study.loss_price is None
        else f"loss priced at {money(study.loss_price, 'MWh')}",
        f"{study.rules} rules",
        what_ifs(study, 6),
    ]
    return " · ".join(filter(None, parts))
