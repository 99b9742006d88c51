"""What a move gets back: the score, the breaches in words and a note beside each control."""

from typing import Any

from dash import html
from dash.development.base_component import Component

from edgdash.network.costs import marginal_cost
from edgdash.quantities import count, money, power_unit
from edgdash.study.plan import Breach, OperatingPoint
from edgdash.training.practice import Attempt, Practice
from edgdash.training.sliders import Slider
from edgdash.web import widgets
from edgdash.web.pages.training import desk, terms

MOST_BREACHES = 30
_SHORT = {"unit_p": "MW", "unit_q": "MVAr", "voltage": "Voltage"}


def tiles(practice: Practice, attempt: Attempt, revealed: bool) -> list[Component]:
    point, best, grid = attempt.point, practice.optimum, practice.problem.grid
    power = power_unit(grid.network)
    decimals = 3 if best.loss_mw < 100 else 1
    cost_note = "To be minimised" if not best.goal.per_loss else ""
    loss_note = "To be minimised" if not best.goal.per_cost else ""
    if best.loss_price:
        loss_note = f"Valued at {money(best.loss_price, 'MWh')}"
    if revealed:
        cost_note = "" if best.cost is None else f"Optimum {best.cost:,.2f}"
        loss_note = f"Optimum {power.number(best.loss_mw, decimals)}"
    cost = loss = "–"
    if point:
        cost = "–" if point.cost is None else f"{point.cost:,.2f}"
        loss = power.number(point.loss_mw, decimals)
    return [
        _score_tile(attempt),
        widgets.tile("Cost", cost, "$/h", cost_note, "cost"),
        widgets.tile("Loss", loss, power.watt, loss_note, "loss"),
        _sources_tile(practice, point),
    ]


def _sources_tile(practice: Practice, point: OperatingPoint | None) -> Component:
    grid = practice.problem.grid
    power, rows = power_unit(grid.network), grid.slack_units.tolist()
    label = f"Slack unit at bus {grid.units[rows[0]].bus}"
    if len(rows) > 1:
        label = f"{len(rows)} sources together"
    if point is None:
        return widgets.tile(label, "–", power.watt, "", "slack")
    outputs_mw = [point.units[row].p_mw for row in rows]
    detail = _next_mw(practice, point, rows[0])
    if len(rows) > 1:
        detail = f"Each {power.number(min(outputs_mw))} to {power.text(max(outputs_mw))}"
    if broken := _breaches_of(point, ("unit_p", "zone"), {grid.unit_numbers[row] for row in rows}):
        detail = _short(broken[0]) + (f" at unit {broken[0].element}" if len(rows) > 1 else "")
    name = "slack broken" if broken else "slack"
    return widgets.tile(label, power.number(sum(outputs_mw)), power.watt, detail, name)


def _score_tile(attempt: Attempt) -> Component:
    gap = attempt.gap_percent
    if gap is None:
        broken = len(attempt.point.violations) if attempt.point else 0
        why = f"{count(broken, 'limit')} broken" if broken else "No power flow"
        return widgets.tile("Score", "–", "no score", why, "score broken")
    detail = f"{terms.percent(gap)} above optimum"
    if gap <= attempt.full_marks_percent:
        detail = "Better than the plan" if gap < -0.01 else "✓ Full marks"
    name = "score full" if attempt.score == 100 else "score"
    return widgets.tile("Score", str(attempt.score), "of 100", detail, name)


def breaches(practice: Practice, attempt: Attempt) -> Component:
    if attempt.point is None:
        return html.Div(html.Strong(attempt.fault), className="notice alarm")
    if broken := attempt.point.violations:
        title = html.Strong(f"{count(len(broken), 'limit')} broken, worst first")
        return html.Div([title, _lines(broken)], className="notice alarm")
    study = practice.exercise.study
    held = (
        "Every limit holds." if study.rules == "secure" else "Every unit is within its MW limits."
    )
    if practice.optimum.existing_breaches:
        held = "No limit is broken further than it was in the network as given."
    parts: list[Any] = [html.Strong(f"✓ {held}")]
    if ignored := attempt.point.warnings:
        summary = f"Classic rules ignore {count(len(ignored), 'other breach', 'other breaches')}"
        parts.append(html.Details([html.Summary(summary), _lines(ignored)]))
    return widgets.notice(parts)


def _lines(broken: tuple[Breach, ...]) -> Component:
    lines = [breach.message for breach in broken[:MOST_BREACHES]]
    if len(broken) > MOST_BREACHES:
        lines.append(f"And {len(broken) - MOST_BREACHES} more.")
    return html.Div("\n".join(lines))


def note(practice: Practice, control: Slider, attempt: Attempt, revealed: bool) -> tuple[str, str]:
    """The text beside a control, and its class. Plain text, since markup is slow to redraw."""
    point, grid = attempt.point, practice.problem.grid
    text, broken = "", []
    if point and control.kind == "outputs":
        text = _next_mw(practice, point, control.row)
        broken = _breaches_of(point, ("unit_p", "zone"), {control.number})
    elif point and control.kind == "set-points":
        units = [unit for unit in point.units if unit.bus == control.number]
        power = power_unit(grid.network)
        text = f"Gives {power.number(sum(unit.q_mvar for unit in units))} {power.var}"
        broken = _breaches_of(point, ("unit_q",), {unit.unit for unit in units})
    elif point and control.kind in ("taps", "shunts"):
        text = _regulated(practice, point, control)
    elif point and control.buses:
        broken = _breaches_of(point, ("voltage",), {point.dgs[control.row].bus})
    parts = [_short(broken[0]) if broken else text]
    if revealed:
        best = desk.shown(practice, control, practice.best(control))
        parts.append(f"Optimum: {'bus ' if control.buses else ''}{best:.10g}")
    return " · ".join(filter(None, parts)), "note broken" if broken else "note"


def _regulated(practice: Practice, point: OperatingPoint, control: Slider) -> str:
    grid = practice.problem.grid
    if control.kind == "shunts":
        bus, position = point.buses[grid.shunt_bus[control.row]], None
    else:
        tap, position = grid.taps[control.row], point.taps[control.row].position
        far_end = grid.to_bus[grid.tap_branch[control.row]]
        bus = point.buses[grid.position.get(tap.band.bus, far_end) if tap.band else far_end]
    voltage = f"Bus {bus.bus} is at {bus.vm_pu:.3f} p.u."
    return voltage if position is None else f"Position {position:.3g} · {voltage}"


def _next_mw(practice: Practice, point: OperatingPoint, row: int) -> str:
    if not practice.optimum.goal.per_cost:
        return ""
    unit = practice.problem.units[row]
    return f"Next MW {money(marginal_cost(unit, point.units[row].p_mw), 'MWh')}"


def _breaches_of(point: OperatingPoint, kinds: tuple[str, ...], numbers: set[int]) -> list[Breach]:
    return [b for b in point.violations if b.kind in kinds and int(b.element) in numbers]


def _short(breach: Breach) -> str:
    if breach.kind == "zone":
        return "⚠ In a prohibited zone"
    side = "above" if breach.value > breach.limit else "below"
    return f"⚠ {_SHORT[breach.kind]} {side} {breach.limit:g}"
