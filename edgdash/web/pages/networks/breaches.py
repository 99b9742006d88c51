"""The limits that a network breaks as given, and the ways to study it all the same."""

import math
from collections import Counter
from typing import NamedTuple
from urllib.parse import urlencode

from dash import html
from dash.development.base_component import Component

from edgdash.errors import InputError
from edgdash.problem.limits import LIMITS
from edgdash.quantities import count
from edgdash.study.plan import OperatingPoint
from edgdash.study.study import Study
from edgdash.web import widgets
from edgdash.web.figures.condition import bus_voltages
from edgdash.web.pages.networks import help_lines

MOST_LISTED = 100
USUAL_LIMITS_PU = (0.95, 1.05)  # for a file whose own limits leave no room at all


class WiderLimits(NamedTuple):
    low_pu: float
    high_pu: float
    breaches_left: int  # of other kinds, or of a unit's or a controller's own voltage limits


def wider_limits(study: Study, point: OperatingPoint) -> WiderLimits | None:
    """The file's commonest voltage limits, widened in steps of 0.01 p.u. until all buses hold.

    None unless that clears some breach.
    """
    network = study.network
    held = {unit.bus for unit in network.units if unit.in_service and unit.holds_voltage}
    kept = held.intersection(network.slack_buses)  # new limits would not apply to these
    buses = {bus.id: bus for bus in network.buses if bus.in_service and not bus.internal}
    voltages_pu = [bus.vm_pu for bus in point.buses if bus.bus in buses.keys() - kept]
    ranges = Counter(
        (b.vm_min_pu, b.vm_max_pu) for b in buses.values() if b.vm_min_pu < b.vm_max_pu
    )
    low_pu, high_pu = ranges.most_common(1)[0][0] if ranges else USUAL_LIMITS_PU
    low_pu = min([low_pu, *(math.floor(100 * vm_pu + 1e-6) / 100 for vm_pu in voltages_pu)])
    high_pu = max([high_pu, *(math.ceil(100 * vm_pu - 1e-6) / 100 for vm_pu in voltages_pu)])
    try:
        widened = study.replace(voltage_limits=(low_pu, high_pu)).network
    except InputError:  # voltages so far out that no study takes such limits
        return None
    before, after = (
        sum(voltage.broken for voltage in bus_voltages(each, point).values())
        for each in (network, widened)
    )
    others = sum(breach.kind != "voltage" for breach in point.violations)
    return WiderLimits(low_pu, high_pu, after + others) if after < before else None


def _tally(point: OperatingPoint) -> str:
    nouns = {kind.name: kind.nouns for kind in LIMITS}
    kinds = Counter(breach.kind for breach in point.violations)
    *first, last = (count(number, *nouns[kind]) for kind, number in kinds.items())
    return f"{', '.join(first)} and {last}" if first else last


def notice(key: str, study: Study, point: OperatingPoint) -> Component | None:
    if not (broken := point.violations):
        return None

    def offer(words: str, name: str, **options: str) -> Component:
        address = f"./?{urlencode({'case': key} | options, safe=':')}"
        return html.A(words, href=address, id=name, className="button")

    offers = [offer("Study it and tolerate these", "tolerate-breaches", tolerate_existing="1")]
    if wider := wider_limits(study, point):
        words = f"Study it with limits of {wider.low_pu:g} to {wider.high_pu:g} p.u."
        options = {"voltage_limits": f"{wider.low_pu:g}:{wider.high_pu:g}"}
        if wider.breaches_left:
            words += ", and tolerate the rest"
            options["tolerate_existing"] = "1"
        offers.append(offer(words, "widen-limits", **options))
    lines = [breach.message for breach in broken[:MOST_LISTED]]
    if len(broken) > MOST_LISTED:
        lines.append(f"And {len(broken) - MOST_LISTED:,} smaller ones.")
    heading = f"As given, this network has {_tally(point)}."
    advice = (
        "A study tries to clear every breach. You can also tolerate them, or change the limits."
    )
    parts = [
        *widgets.bullets(heading, lines),
        html.P(advice),
        html.Div(offers, className="buttons"),
        help_lines.lines("breaches"),
    ]
    return html.Div(widgets.notice(parts, "warning"), id="existing-breaches")
