"""A debrief in words. Every $ is money, and every figure is the difference of two power flows."""

from collections.abc import Iterator

from edgdash.quantities import count, effect, money, power_unit
from edgdash.study.element_results import BranchResult
from edgdash.study.plan import OperatingPoint
from edgdash.training.debrief import Correction, Debrief
from edgdash.training.practice import Practice
from edgdash.training.sliders import Slider


def _shows(figure: str) -> bool:
    """False for one that rounds to nothing."""
    return any(digit in figure for digit in "123456789")


def scale(practice: Practice, control: Slider) -> tuple[float, str]:
    """What a control's value is multiplied by on a page, and the measure that it then has."""
    power = power_unit(practice.problem.grid.network)
    if control.kind in ("outputs", "dg-sizes", "shunts"):
        return power.per_mw, power.var if control.kind == "shunts" else power.watt
    return 1, "" if control.buses else "p.u."


def balancer(practice: Practice) -> str:
    return "the slack unit" if len(practice.problem.grid.slack_units) == 1 else "the sources"


def aim(practice: Practice) -> str:
    goal = practice.optimum.goal
    if goal.per_cost and goal.per_loss:
        price = money(goal.loss_price, "MWh")
        return f"The aim is low cost and low loss, with loss valued at {price}."
    return f"The aim is the least {'cost' if goal.per_cost else 'loss'}."


def settings(practice: Practice, correction: Correction, best: bool) -> str:
    """A move's settings, as the trainee had them or as the optimum has them."""
    by_element: dict[int, list[str]] = {}
    for each in sorted(correction.differences, key=lambda each: bool(each.control.buses)):
        value, (factor, measure) = each.best if best else each.given, scale(practice, each.control)
        text = f"bus {value:.0f}" if each.control.buses else f"{value * factor:z,.6g} {measure}"
        by_element.setdefault(each.control.number, []).append(text)
    return " and ".join(" at ".join(parts) for _, parts in sorted(by_element.items()))


def _gain(practice: Practice, before: OperatingPoint, after: OperatingPoint) -> str:
    saving = None if before.cost is None or after.cost is None else before.cost - after.cost
    return effect(saving, before.loss_mw - after.loss_mw, power_unit(practice.problem.grid.network))


def _more(difference: float) -> str:
    return "more" if difference > 0 else "less"


def verdict(practice: Practice, found: Debrief) -> str:
    text = f"Against this dispatch, the optimum {_gain(practice, found.point, practice.optimum)}."
    if broken := found.point.violations:
        return f"There is no score, with {count(len(broken), 'limit')} broken. {text}"
    return text


def costliest(practice: Practice, found: Debrief) -> str:
    if found.attempt.score == 100:
        return "That is full marks, so no move needs putting right."
    if (move := found.costliest) is None:
        return (
            "No one move is to blame: none helps if it is put right alone, so several have to "
            "change together."
        )
    what = "cost the most" if found.point.feasible else "does the most to break the limits"
    yours, best = (settings(practice, move, best) for best in (False, True))
    return f"The move that {what}: {move.label}, set to {yours} where the optimum has {best}."


def reasons(practice: Practice, found: Debrief) -> list[str]:
    """What the costliest move does, against the same dispatch with only that move put right."""
    if (move := found.costliest) is None:
        return []
    given, right = found.point, move.point
    gain = f"Putting only that right {_gain(practice, given, right)}."
    if not given.feasible:
        return [*_breaches_cleared(given, right), gain]
    lines = [gain, *_energy(practice, given, move), *_voltage(given, move)]
    lines += _loss(practice, given, right)
    a_trade = ((right.cost or 0) > (given.cost or 0)) != (right.loss_mw > given.loss_mw)
    if a_trade and practice.optimum.goal.loss_price:
        lines.append(f"{aim(practice)} At that price, putting the move right is a gain.")
    if right.violations:
        lines.append(
            f"Other controls have to move with it, or a limit breaks: {right.violations[0].message}"
        )
    return lines


def _breaches_cleared(given: OperatingPoint, right: OperatingPoint) -> Iterator[str]:
    left = {(breach.kind, breach.element): breach for breach in right.violations}

    def eased_pu(index: int) -> float:
        breach = given.violations[index]
        after = left.get((breach.kind, breach.element))
        return breach.excess_pu - (after.excess_pu if after else 0)

    breach = given.violations[max(range(len(given.violations)), key=eased_pu)]
    verb = "eases" if (breach.kind, breach.element) in left else "clears"
    rest = f"{count(len(right.violations), 'limit')} broken" if left else "no limit broken"
    yield f"{breach.message} Putting the move right {verb} that, and leaves {rest}."


def _energy(practice: Practice, given: OperatingPoint, move: Correction) -> Iterator[str]:
    """Who makes the energy instead, and what each of the two is paid for it."""
    right, grid = move.point, practice.problem.grid
    power, priced = power_unit(grid.network), bool(practice.optimum.goal.per_cost)
    sources = [(given.units[row], right.units[row]) for row in grid.slack_units]
    source_mw = sum(a.p_mw - b.p_mw for a, b in sources)
    source_paid = sum((a.cost or 0) - (b.cost or 0) for a, b in sources)
    own_mw = sum(each.p_mw for each in given.sources) - sum(each.p_mw for each in right.sources)
    own_mw -= source_mw
    own_paid = (given.cost or 0) - (right.cost or 0) - source_paid

    def share(who: str, p_mw: float, paid: float) -> str:
        text = f"{power.text(abs(p_mw), 2)} {_more(p_mw)} from {who}"
        if not priced:
            return text
        if abs(paid) < 1e-9:
            return f"{text}, whose energy counts as free"
        return f"{text}, at {money(paid / p_mw, 'MWh')} on average"

    parts = [(move.label, own_mw, own_paid), (balancer(practice), source_mw, source_paid)]
    parts = [part for part in parts if _shows(power.number(part[1], 2))]
    if len(parts) < (1 if priced else 2):
        return
    text = f"Your setting takes {', and '.join(share(*part) for part in parts)}."
    if priced and len(parts) == 2 and own_mw * source_mw < 0 and own_paid + source_paid > 0:
        dearer = (own_paid / own_mw > source_paid / source_mw) == (own_mw > 0)
        text += " So dearer energy takes the place of cheaper." if dearer else ""
    yield text


def _voltage(given: OperatingPoint, move: Correction) -> Iterator[str]:
    if move.differences[0].control.kind not in ("set-points", "taps", "shunts"):
        return
    pairs = zip(given.buses, move.point.buses, strict=True)
    bus, right = max(pairs, key=lambda pair: abs(pair[0].vm_pu - pair[1].vm_pu))
    if abs(bus.vm_pu - right.vm_pu) < 0.001:
        return
    text = (
        f"Your setting leaves bus {bus.bus} at {bus.vm_pu:.3f} p.u. in place of {right.vm_pu:.3f}."
    )
    if bus.vm_pu < right.vm_pu and given.loss_mw > move.point.loss_mw:
        text += " At a lower voltage, the same power takes more current."
    yield text


def _loss(practice: Practice, given: OperatingPoint, right: OperatingPoint) -> Iterator[str]:
    power = power_unit(practice.problem.grid.network)

    def extra_mw(pair: tuple[BranchResult, BranchResult]) -> float:
        before, after = (branch.p_from_mw + branch.p_to_mw for branch in pair)
        return before - after

    def carried(branch: BranchResult) -> str:
        q_mvar = f"{power.number(abs(branch.q_from_mvar))} {power.var}"
        return f"{power.text(abs(branch.p_from_mw))} and {q_mvar}"

    if given.loss_mw <= right.loss_mw or not given.branches:
        return
    pair = max(zip(given.branches, right.branches, strict=True), key=extra_mw)
    if extra_mw(pair) > 0 and _shows(power.number(extra_mw(pair), 3)):
        yield (
            f"Loss rises most on branch {pair[0].branch}, by {power.text(extra_mw(pair), 3)}: it "
            f"carries {carried(pair[0])} in place of {carried(pair[1])}."
        )
