"""Results as text for a terminal."""

import textwrap
from collections.abc import Iterable, Sequence

from edgdash.quantities import PowerUnit, count, money, power_unit
from edgdash.report import outage_wording
from edgdash.study.explanation import Explanation
from edgdash.study.plan import Front, OperatingPoint, Plan
from edgdash.study.screen import Screen
from edgdash.study.study import Study

MOST_LINES = 12


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    cells = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(cell.rjust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        for row in cells
    )


def listing(title: str, sentences: Sequence[str]) -> str:
    more = len(sentences) - MOST_LINES
    shown = [*sentences[:MOST_LINES], *([f"... and {more} more; see --json."] if more > 0 else [])]
    return "\n".join([title, *(f"  {line}" for line in shown)]) if sentences else ""


def _notes(notes: Sequence[str]) -> str:
    """All of them: each may say that part of the network was left out."""
    return "\n  ".join(["Notes:", *notes]) if notes else ""


def _paragraphs(*parts: str) -> str:
    return "\n\n".join(part for part in parts if part)


def _totals(point: OperatingPoint, power: PowerUnit) -> str:
    cost = "" if point.cost is None else f"cost {money(point.cost)}, "
    return f"{cost}loss {power.text(point.loss_mw, 4)}"


def _outputs(point: OperatingPoint, power: PowerUnit) -> str:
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
    return table(("", "Bus", power.watt, power.var, "V p.u."), units + dgs)


def _price_range(explanation: Explanation) -> str:
    if not explanation.prices:
        return ""
    low, *_, high = sorted(explanation.prices * 2, key=lambda each: each.price)
    return (
        f"Nodal prices run from {low.price:z,.3f} at bus {low.bus} "
        f"to {high.price:z,.3f} {explanation.price_measure} at bus {high.bus}."
    )


def plan(study: Study, found: Plan) -> str:
    power = power_unit(study.network)
    heading = [
        f"{study.network.name}: {study.variant}, {study.rules} rules, "
        f"weight {study.weight:g} ({study.scaling})",
        f"Plan:        {_totals(found, power)}, DG {power.text(found.dg_total_mw)}",
    ]
    if found.baseline:
        heading.append(f"Without DG:  {_totals(found.baseline, power)}")
    if found.loss_price is not None:
        heading.append(f"The weight prices loss at {money(found.loss_price, 'MWh')}.")
    return _paragraphs(
        "\n".join(heading),
        _outputs(found, power),
        listing("DGs:", [dg.message for dg in found.explanation.dgs]),
        listing("Limits that bind:", [limit.message for limit in found.explanation.limits]),
        listing("Units:", [unit.message for unit in found.explanation.units]),
        _price_range(found.explanation),
        listing("Not enforced under classic rules:", [w.message for w in found.warnings]),
        _notes(found.notes),
        f"Confirmed by {found.verification.solver}. {study.algorithm}, seed {study.seed}: "
        f"{count(found.evaluations, 'evaluation')} in {found.seconds:.2f} s.",
    )


def front(study: Study, found: Front) -> str:
    power = power_unit(study.network)
    rows = [
        (
            "" if plan.cost is None else f"{plan.cost:,.2f}",
            power.number(plan.loss_mw, 4),
            "" if plan.loss_price is None else f"{plan.loss_price:,.1f}",
            ", ".join(f"{power.number(dg.p_mw)} at {dg.bus}" for dg in plan.dgs),
            "knee" if index == found.knee else "",
        )
        for index, plan in enumerate(found.plans)
    ]
    header = ("Cost $/h", f"Loss {power.watt}", "Loss price $/MWh", f"DG {power.watt} at bus", "")
    return _paragraphs(
        f"{study.network.name}: {study.variant}, {study.rules} rules, "
        f"{count(len(rows), 'plan')} in {found.seconds:.1f} s",
        table(header, rows),
        _notes(found.plans[0].notes),
    )


def outages(plan: Plan, found: Screen) -> str:
    ranked = []
    for each in (each for each in found.contingencies if not each.safe):
        line = f"{outage_wording.title(each.outage)}: {outage_wording.result(each)}"
        if each.without_dg and each.dg_effect != "same":
            line += f". Without DG: {outage_wording.result(each.without_dg)}"
        ranked.append(f"{line}.\n      {each.violations[0].message}")
    how = textwrap.wrap(f"{outage_wording.ASSUMPTIONS} {outage_wording.RANKING}", 96)
    return _paragraphs(
        listing(
            "N-1 screen:",
            [*outage_wording.verdict(found), *outage_wording.cautions(plan, found), *how],
        ),
        listing("Worst outages:", ranked),
    )


def flow(study: Study, point: OperatingPoint) -> str:
    network, power = study.network, power_unit(study.network)
    return _paragraphs(
        f"{network.name}: load {power.text(network.load_mw)}, {_totals(point, power)}",
        _outputs(point, power),
        listing("Limits broken:", [breach.message for breach in point.violations]),
        _notes(network.notes),
    )
