"""A plan as named tables, for spreadsheets. Power is always in MW."""

import re

from edgdash.problem.limits import LIMITS
from edgdash.report import inputs_wording, year_wording
from edgdash.report.answer import answer, cautions
from edgdash.report.explanation_wording import sections
from edgdash.report.export.subject import Subject
from edgdash.report.tables import Column, Table, result_tables
from edgdash.study.aims import traded
from edgdash.study.plan import Plan, Totals

SUMMARY = "Summary"


def all_tables(subject: Subject) -> dict[str, Table]:
    return {
        SUMMARY: _summary(subject),
        **result_tables(subject.study, subject.plan, in_mw=True),
        "Limits": _limits(subject.plan),
        "Explanation": _explanation(subject),
        "Front": _front(subject),
    }


def _table(columns: list[Column], rows: list[tuple[object, ...]]) -> Table:
    keys = [column.key for column in columns]
    return Table(columns, [dict(zip(keys, row, strict=True)) for row in rows])


def _summary(subject: Subject) -> Table:
    plan, before = subject.plan, subject.plan.baseline
    rows: list[tuple[object, ...]] = [
        ("Run", "Name", subject.name, ""),
        ("Run", "Notes", subject.notes, ""),
        ("Run", "Origin", f"edgdash run {subject.run_id}, {subject.created}", ""),
        ("Run", "Plan", subject.which_plan, ""),
        ("Result", "Cost", plan.cost, "$/h"),
        ("Result", "Loss", plan.loss_mw, "MW"),
        ("Result", "Emission", plan.emission_t_per_h, "t/h"),
        ("Result", "L-index", plan.l_index, ""),
        ("Result", "DG total", plan.dg_size_mw, "MW"),
        ("Result", "Price on loss", plan.loss_price, "$/MWh"),
        *_other_price(subject),
        ("Result", "Cost without DG", before.cost if before else None, "$/h"),
        ("Result", "Loss without DG", before.loss_mw if before else None, "MW"),
        *_totals("as given", plan.as_given),
        *_totals("of the cheapest plan", plan.least_cost),
        *_totals("of the cheapest dispatch without DG", plan.least_cost_without_dg),
        ("Result", "Answer", answer(subject.study, plan), ""),
        *(
            ("Result", f"Warning {n}", line, "")
            for n, line in enumerate(cautions(subject.study, plan, subject.screen), 1)
        ),
        *_year(subject),
        ("Verification", "Solver", plan.verification.solver, ""),
        (
            "Verification",
            "Loss found" + " at the peak load" * bool(plan.year),
            plan.verification.loss_mw,
            "MW",
        ),
        ("Verification", "Largest voltage difference", plan.verification.voltage_error_pu, "p.u."),
        ("Verification", "Largest power difference", plan.verification.power_error_pu, "p.u."),
    ]
    for label, text in inputs_wording.inputs(subject.study).items():
        value: object = text
        if label != "Network" and re.fullmatch(r"\d+(\.\d+)?", text):
            value = float(text) if "." in text else int(text)
        rows.append(("Input", label, value, ""))
    titles = ("Part", "Item", "Value", "Unit")
    return _table([Column(title.lower(), title) for title in titles], rows)


def _year(subject: Subject) -> list[tuple[object, ...]]:
    if (year := subject.plan.year) is None:
        return []
    rows: list[tuple[object, ...]] = [
        ("Year", "What is listed", year_wording.what_is_listed(subject.study, year), ""),
        ("Year", "Hours", year.hours, "h"),
        ("Year", "Hours in breach", year.hours_in_breach, "h"),
        ("Year", "Load", year.load_mwh, "MWh"),
        ("Year", "Loss", year.loss_mwh, "MWh"),
        ("Year", "Export", year.export_mwh, "MWh"),
        ("Year", "Cost", year.cost, "$"),
        ("Year", "Emission", year.emission_t, "t"),
    ]
    if (security := subject.plan.security) and security.insecure_hours:
        rows.append(("Year", "Hours that are not secure", security.insecure_hours, "h"))
    if subject.plan.explanation.prices:
        rows.append(("Year", "Prices and worths", year_wording.what_worths_are(subject.study), ""))
    for dg in year.dgs:
        rows += [
            ("Year", f"DG {dg.dg} size", dg.size_mw, "MW"),
            ("Year", f"DG {dg.dg} energy", dg.energy_mwh, "MWh"),
            ("Year", f"DG {dg.dg} curtailed", dg.curtailed_mwh, "MWh"),
            ("Year", f"DG {dg.dg} cost of energy", dg.cost_of_energy, "$/MWh"),
        ]
    if money := year.economics:
        rows += [
            ("Year", "Yearly saving against no DG", money.yearly_saving, "$"),
            ("Year", "Capital cost", money.capital_cost, "$"),
            ("Year", "Payback", money.payback_years, "years"),
            ("Year", "Net present value", money.net_present_value, "$"),
        ]
    return rows


def _totals(which: str, totals: Totals | None) -> list[tuple[object, ...]]:
    if totals is None:
        return []
    return [
        ("Result", f"Cost {which}", totals.cost, "$/h"),
        ("Result", f"Loss {which}", totals.loss_mw, "MW"),
        ("Result", f"Emission {which}", totals.emission_t_per_h, "t/h"),
        ("Result", f"L-index {which}", totals.l_index, ""),
    ]


def _other_price(subject: Subject) -> list[tuple[object, ...]]:
    other = traded(subject.study)
    if other.name == "loss" or (price := subject.plan.goal.price_on(other.name)) is None:
        return []
    return [("Result", f"Price on {other.noun}", price * other.step, f"$/{other.price_step}")]


def _worth_title(plan: Plan) -> str:
    """With cost weighed against another objective it is no money. An older plan says so."""
    if (
        plan.goal.per_cost
        and sum(map(bool, plan.goal.weights.values())) > 1
        and plan.explanation.in_money
    ):
        return "Rank by the objective"
    return f"Worth, {plan.explanation.measure}"


def _limits(plan: Plan) -> Table:
    columns = [
        Column("number", "Limit"),
        Column("what", "What binds"),
        Column("limit", "At", 3),
        Column("measure", "Measure"),
        Column("step", "Relaxed by"),
        Column("worth", _worth_title(plan), 3),
        Column("cost_saving", "Saves, $/h", 2),
        Column("loss_saving_mw", "Saves loss, MW", 4),
    ]
    measures = {kind.name: str(kind.quantity.measure) for kind in LIMITS} | {"dg_cap": "MW"}
    titles = {kind.name: kind.title for kind in LIMITS} | {"dg_cap": "Cap of DG"}
    rows: list[tuple[object, ...]] = [
        (
            n,
            f"{titles[b.kind]} {b.element}",
            b.limit,
            measures[b.kind],
            b.step,
            b.worth,
            b.cost_saving,
            b.loss_saving_mw,
        )
        for n, b in enumerate(plan.explanation.limits, 1)
    ]
    return _table(columns, rows)


def _explanation(subject: Subject) -> Table:
    topics = sections(subject.study, subject.plan)
    said = [(topic, line) for topic, lines in topics.items() for line in lines]
    columns = [Column("number", "Point"), Column("topic", "Topic"), Column("text", "Finding")]
    return _table(columns, [(number, *point) for number, point in enumerate(said, 1)])


def _front(subject: Subject) -> Table:
    other = traded(subject.study)
    columns = [
        Column("number", "Plan"),
        Column("cost", "Cost, $/h", 2),
        Column("loss_mw", "Loss, MW", 3),
        Column("price", f"Price on {other.noun}, $/{other.price_step}", 2),
        Column("dg_buses", "DG sites"),
        Column("remark", "Remark"),
        Column("emission_t_per_h", "Emission, t/h", 4),
        Column("l_index", "L-index", 4),
    ]
    rows: list[tuple[object, ...]] = []
    if front := subject.front:
        for index, (point, price) in enumerate(zip(front.points, front.prices, strict=True)):
            marks = {"Knee": front.knee, "This plan": subject.front_index}
            remark = "; ".join(mark for mark, at in marks.items() if at == index)
            sites = ", ".join(f"bus {bus}" for bus in point.dg_buses)
            cost = point.cost if subject.study.network.has_costs else None
            first = index + 1, cost, point.loss_mw, price and price * other.step, sites, remark
            rows.append((*first, point.emission_t_per_h, point.l_index))
    return _table(columns, rows)
