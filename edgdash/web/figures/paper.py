"""The paper's printed results, laid over the trade-off plot."""

from edgdash.formats.published import PublishedPlan, published_plans
from edgdash.quantities import money
from edgdash.report import inputs_wording
from edgdash.study.study import Study
from edgdash.web.figures.style import Palette, Trace, scatter


def printed_for(study: Study) -> list[PublishedPlan]:
    asked = study.case, study.variant, study.against
    return [p for p in published_plans() if (p.case, p.variant, "loss") == asked]


def _why_not_comparable(study: Study, printed: PublishedPlan) -> str:
    if not printed.same_costs:
        return "the paper does not give its valve-point costs"
    limits_only = all(not change.given(*"abc") for change in study.unit_changes)
    if any(c.field != "unit_changes" or not limits_only for c in inputs_wording.changes(study)):
        return "this study changes the case"
    for number, (unit, p_mw) in enumerate(
        zip(study.network.units, printed.unit_mw, strict=True), 1
    ):
        if not unit.p_min_mw <= p_mw <= unit.p_max_mw:
            return f"the paper runs unit {number} outside its limits"
        if study.variant == "zones" and any(low < p_mw < high for low, high in unit.zones_mw):
            return f"the paper runs unit {number} in a prohibited zone"
    return ""


def caption(study: Study) -> str:
    reasons = dict.fromkeys(_why_not_comparable(study, each) for each in printed_for(study))
    said = next(filter(None, reasons), "")
    source = "Mansor et al. 2021 as printed, with voltage set-points unknown."
    return f"{source} Not comparable: {said}." if said else source


def paper_traces(study: Study, colours: Palette) -> list[Trace]:
    groups: dict[bool, list[PublishedPlan]] = {}
    for printed in printed_for(study):
        groups.setdefault(not _why_not_comparable(study, printed), []).append(printed)
    return [
        scatter(
            [printed.cost for printed in group],
            [printed.loss_mw for printed in group],
            name="Paper, as printed" if comparable else "Paper, not comparable",
            marker={
                "symbol": "square" if comparable else "x",
                "size": 8,
                "color": colours.series[1],
            },
            hovertext=[
                f"<b>Table {printed.table}, {printed.method}, weight {printed.weight:g}</b><br>"
                f"As printed: {money(printed.cost)}, {printed.loss_mw:g} MW"
                for printed in group
            ],
        )
        for comparable, group in groups.items()
    ]
