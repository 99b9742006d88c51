"""A report in one HTML file that needs no network and prints on A4."""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from plotly.offline import get_plotlyjs
from plotly.utils import PlotlyJSONEncoder

from edgdash.quantities import power_unit
from edgdash.report import (
    answer,
    headline,
    inputs_wording,
    objective_wording,
    proof_wording,
    year_wording,
)
from edgdash.report import outage_wording as n_1
from edgdash.report.explanation_wording import sections
from edgdash.report.export.subject import Subject
from edgdash.report.tables import Column, Table, result_tables
from edgdash.report.year_series import YearSeries
from edgdash.study.aims import traded
from edgdash.web.figures import year
from edgdash.web.figures.dispatch import dispatch_figure
from edgdash.web.figures.network import network_figure
from edgdash.web.figures.style import LIGHT, Figure
from edgdash.web.figures.tradeoff import tradeoff_figure

MOST_OUTAGES = 100


class Picture(NamedTuple):
    title: str
    figure: Figure
    height_px: int


class Check(NamedTuple):
    """A section that says how far the plan can be trusted."""

    title: str
    sentences: Sequence[str]
    table: Table | None = None


def _verification(subject: Subject) -> Check:
    found, power = subject.plan.verification, power_unit(subject.study.network)
    if subject.plan.year:
        sample = f"{len(subject.plan.year.verified_periods)} of the extreme hours"
        sentence = (
            f"{found.solver} solved the power flow again in {sample}. Voltages differ by at most "
            f"{found.voltage_error_pu:.1e} p.u. and powers by at most "
            f"{found.power_error_pu:.1e} p.u."
        )
        return Check("Verification", [sentence])
    sentence = (
        f"{found.solver} solved the power flow again from this plan's settings. It finds a loss of "
        f"{power.text(found.loss_mw, 6)} against {power.text(subject.plan.loss_mw, 6)} here. "
        f"Voltages differ by at most {found.voltage_error_pu:.1e} p.u. and powers by at most "
        f"{found.power_error_pu:.1e} p.u."
    )
    return Check("Verification", [sentence])


def _proof(subject: Subject) -> Check | None:
    bound = subject.bound
    return Check("Proof", proof_wording.sentences(subject.study, bound)) if bound else None


def _outages(subject: Subject) -> Check | None:
    if (found := subject.screen) is None:
        return None
    table = n_1.ranking(subject.study, found)
    sentences = [" ".join(n_1.verdict(found)), *n_1.cautions(subject.plan, found)]
    sentences.append(f"{n_1.assumptions(subject.study)} {n_1.RANKING}")
    if len(table.rows) > MOST_OUTAGES:
        sentences.append(f"The table shows the worst {MOST_OUTAGES}.")
    return Check("N-1 screen", sentences, Table(table.columns, table.rows[:MOST_OUTAGES]))


# In the report's order. A check gives None if it was not made for this plan.
CHECKS: list[Callable[[Subject], Check | None]] = [_verification, _proof, _outages]


def write(subject: Subject) -> str:
    study, plan = subject.study, subject.plan
    return _template().render(
        subject=subject,
        tiles=headline.tiles(study, plan),
        answer=answer.answer(study, plan),
        cautions=answer.cautions(study, plan, subject.screen),
        assumptions=answer.assumptions(study, plan),
        stages=_stages(subject),
        verdict=f"{subject.which_plan}. {headline.assurance(study, plan)}",
        changes=[change.text for change in inputs_wording.changes(study)],
        inputs=inputs_wording.inputs(study),
        pictures=_pictures(subject),
        explanation=_explanation(subject),
        checks=[found for check in CHECKS if (found := check(subject))],
        tables=result_tables(study, plan),
        plotly_js=get_plotlyjs(),
    )


def _explanation(subject: Subject) -> dict[str, list[str]]:
    study, plan = subject.study, subject.plan
    found = {topic: said for topic, said in sections(study, plan).items() if topic != "Notes"}
    if plan.year is None:
        return found
    said = [*year_wording.totals(study, plan), year_wording.what_is_listed(study, plan.year)]
    return {"The year": said} | found


def _stages(subject: Subject) -> Table:
    units = objective_wording.known_of(subject.study, subject.plan)
    columns = [Column("label", "Stage"), Column("cost", "Cost, $/h", 2)]
    columns += [Column(unit.name, unit.heading, unit.decimals) for unit in units]
    rows = []
    for stage in answer.stages(subject.study, subject.plan):
        rows.append({"label": stage.label, "cost": stage.cost, "note": stage.note})
        for unit in units:
            value = objective_wording.figure(stage.point, unit.name)
            rows[-1][unit.name] = value and value * unit.scale
    return Table([*columns, Column("note", "Note")], rows)


@cache
def _template() -> Template:
    jinja = Environment(
        loader=PackageLoader("edgdash.web.export", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    jinja.policies["json.dumps_kwargs"] = {"cls": PlotlyJSONEncoder}
    jinja.filters["cell"] = _cell
    return jinja.get_template("report.html")


def _cell(value: Any, decimals: int | None) -> str:
    if value is None:
        return "–"
    return str(value) if decimals is None else f"{value:z,.{decimals}f}"


def _pictures(subject: Subject) -> list[Picture]:
    study, plan = subject.study, subject.plan
    pictures = [
        Picture("Network", network_figure(study.network, plan, LIGHT, outages=study.outages), 520),
        Picture("Dispatch", dispatch_figure(study, plan, plan.baseline, LIGHT), 260),
    ]
    if plan.year:
        series = YearSeries(study, plan)
        loss, peak = series.measures["loss"], plan.year.shown_period
        pictures = [each._replace(title=f"{each.title} at the peak load") for each in pictures]
        pictures += [
            Picture(
                "Loss over the year", year.calendar_figure(series, loss, series.binding, LIGHT), 260
            ),
            Picture("Dispatch around the peak", year.week_figure(series, peak, LIGHT), 260),
            Picture("Voltages over the year", year.envelope_figure(series, LIGHT), 260),
        ]
    if subject.front and len(subject.front.points) > 1:
        curve = tradeoff_figure(subject.front, plan, other := traded(study), LIGHT)
        pictures.append(Picture(f"Cost against {other.noun}", curve, 260))
    return pictures
