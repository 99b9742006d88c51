"""Results as text for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from edgdash.quantities import PowerUnit, count, money, power_unit
from edgdash.report import answer, objective_wording, outage_wording, year_wording
from edgdash.report.explanation_wording import heading, price_range
from edgdash.study.aims import traded
from edgdash.study.plan import Front, OperatingPoint, Plan, Totals
from edgdash.study.screen import Screen
from edgdash.study.study import Study

if TYPE_CHECKING:
    from edgdash.remedies import Remedy

MOST_LINES = 12
MOST_MOVES = 40
WIDTH = 96


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in cells
    )


def listing(title: str, sentences: Sequence[str], most: int = MOST_LINES) -> str:
    more = len(sentences) - most
    shown = [*sentences[:most], *([f"... and {more} more; see --json."] if more > 0 else [])]
    return "\n".join([title, *(f"  {line}" for line in shown)]) if sentences else ""


def _notes(notes: Sequence[str]) -> str:
    """All of them: each may say that part of the network was left out."""
    return "\n  ".join(["Notes:", *notes]) if notes else ""


def _paragraphs(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)


def _totals(point: OperatingPoint | Totals, power: PowerUnit) -> str:
    cost = "" if point.cost is None else f"cost {money(point.cost)}, "
    return f"{cost}loss {power.text(point.loss_mw, 4)}"


def _outputs(study: Study, point: OperatingPoint) -> str:
    power, when = power_unit(study.network), ""
    if point.year:
        when = f"At the peak load, {year_wording.period_name(study, point.year.shown_period)}:\n"
    units = [
        (
            f"Unit {u.unit}",
            u.bus,
            power.number(u.p_mw, 2),
            power.number(u.q_mvar, 2),
            f"{u.vm_pu:.4f}",
        )
        for u in point.units
    ]
    dgs = [
        (f"DG {number}", dg.bus, power.number(dg.p_mw, 2), power.number(dg.q_mvar, 2), "")
        for number, dg in enumerate(point.dgs, 1)
    ]
    return when + table(("", "Bus", power.watt, power.var, "V p.u."), units + dgs)


def _stages(study: Study, found: Plan) -> str:
    lines = []
    for label, point, note in answer.stages(study, found):
        figures = [f"cost {money(point.cost)}"] if point and point.cost is not None else []
        for unit in objective_wording.asked_about(study):
            if (value := objective_wording.figure(point, unit.name)) is not None:
                figures.append(f"{unit.noun} {unit.text(value, 1)}")
        remark = f" ({note[0].lower()}{note[1:]})" if note else ""
        lines.append(f"{label + ':':<24}{', '.join(figures) or 'none'}{remark}")
    return "\n".join(["Means over the year:"] * bool(found.year) + lines)


def _aim(study: Study) -> str:
    if study.loss_price is not None:
        return f"loss at {money(study.loss_price, 'MWh')}"
    against = "" if study.against == "loss" else f" against {traded(study).noun}"
    return f"weight {study.weight:g}{against} ({study.scaling})"


def _security(found: Plan) -> list[str]:
    message, *binding = outage_wording.security(found) or [""]
    return [textwrap.fill(message, WIDTH - 2, subsequent_indent="  "), *binding] if message else []


def plan(study: Study, found: Plan, screen: Screen | None = None) -> str:
    why = found.explanation
    movable = {n for n, unit in enumerate(study.network.units, 1) if unit.p_min_mw < unit.p_max_mw}
    return _paragraphs(
        f"{study.network.name}: {study.variant}, {study.rules} rules, {_aim(study)}",
        textwrap.fill(answer.answer(study, found), WIDTH),
        listing("Security:", _security(found)),
        listing("Warnings:", answer.cautions(study, found, screen)),
        _notes(answer.assumptions(study, found)),
        _stages(study, found),
        listing("The year:", year_wording.totals(study, found), MOST_MOVES),
        _outputs(study, found),
        listing("What the plan moves:", [move.message for move in found.moves], MOST_MOVES),
        listing(
            f"{heading('Tolerated breaches', found)}:",
            [each.message for each in found.existing_breaches],
        ),
        listing("DGs:", [dg.message for dg in why.dgs]),
        listing(f"{heading('Limits that bind', found)}:", [limit.message for limit in why.limits]),
        listing(
            f"{heading('Units', found)}:",
            [unit.message for unit in why.units if unit.unit in movable],
        ),
        textwrap.fill(price_range(study, why), WIDTH) if found.year else price_range(study, why),
        "\n".join(objective_wording.sentences(found)),
        listing("Not enforced under classic rules:", [w.message for w in found.warnings]),
        f"Confirmed by {found.verification.solver}. {study.algorithm}, seed {study.seed}: "
        f"{count(found.evaluations, 'evaluation')} in {found.seconds:.2f} s.",
    )


def remedies(study: Study, found: Sequence["Remedy"]) -> str:
    power = power_unit(study.network)
    lines = [f"{each.label}: {_totals(each, power)}." for each in found]
    return listing("Changes that give a plan:", lines) or "None of the changes tried gives a plan."


def front(study: Study, found: Front) -> str:
    power, other = power_unit(study.network), traded(study)
    shown = objective_wording.asked_about(study)
    prices = (plan.goal.price_on(other.name) for plan in found.plans)
    rows = [
        (
            "" if plan.cost is None else f"{plan.cost:,.2f}",
            *(unit.number(plan.totals[unit.name], 1) for unit in shown),
            "" if price is None else f"{price * other.step:z,.1f}",
            ", ".join(
                f"{power.number(dg.size_mw)} at {dg.bus}" for dg in year_wording.counted_dgs(plan)
            ),
            "knee" if index == found.knee else "",
        )
        for index, (plan, price) in enumerate(zip(found.plans, prices, strict=True))
    ]
    header = ["Cost $/h", *(unit.heading.replace(",", "") for unit in shown)]
    header += [f"{other.title} price $/{other.price_step}", f"DG {power.watt} at bus", ""]
    return _paragraphs(
        f"{study.network.name}: {study.variant}, {study.rules} rules, "
        f"{count(len(rows), 'plan')} in {found.seconds:.1f} s",
        "Means over the year:\n" * bool(study.profile) + table(header, rows),
        listing("Warnings:", answer.front_cautions(study, found.plans)),
        _notes(found.plans[0].notes),
    )


def outages(study: Study, plan: Plan, found: Screen) -> str:
    ranked = []
    for each in (each for each in found.contingencies if not each.safe):
        line = f"{outage_wording.title(each.outage)}: {outage_wording.result(each)}"
        if each.without_dg and each.dg_effect != "same":
            line += f". Without DG: {outage_wording.result(each.without_dg)}"
        details = filter(
            None, [outage_wording.when_unsafe(study, each), each.violations[0].message]
        )
        ranked.append("\n      ".join([f"{line}.", *details]))
    how = textwrap.wrap(f"{outage_wording.assumptions(study)} {outage_wording.RANKING}", WIDTH)
    return _paragraphs(
        listing(
            "N-1 screen:",
            [*outage_wording.verdict(found), *outage_wording.cautions(plan, found), *how],
        ),
        listing("Worst outages:", ranked),
    )


def flow(study: Study, point: OperatingPoint) -> str:
    network, power = study.network, power_unit(study.network)
    load_mw, means = network.load_mw, ""
    if point.year:
        load_mw, means = point.year.load_mwh / point.year.hours, ", as means over the year"
    return _paragraphs(
        f"{network.name}: load {power.text(load_mw)}, {_totals(point, power)}{means}",
        listing("The year:", year_wording.totals(study, point)),
        _outputs(study, point),
        "\n".join(objective_wording.sentences(point)),
        listing("Limits broken:", [breach.message for breach in point.violations]),
        listing("Tolerated breaches:", [breach.message for breach in point.warnings]),
        _notes(network.notes),
    )
