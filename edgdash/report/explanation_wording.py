"""The plan's explanation, as lists of sentences."""

from edgdash.study.plan import OperatingPoint, Plan


def sections(point: OperatingPoint) -> dict[str, list[str]]:
    """Headings and their sentences."""
    found = {
        "Limits broken": [breach.message for breach in point.violations],
        "Limits that classic rules leave broken": [breach.message for breach in point.warnings],
    }
    if isinstance(point, Plan):
        why = point.explanation
        found["What each DG does"] = [dg.message for dg in why.dgs]
        found["Limits that bind"] = [limit.message for limit in why.limits]
        found["Units"] = [unit.message for unit in why.units]
        if why.prices:
            low, high = (pick(why.prices, key=lambda each: each.price) for pick in (min, max))
            found["Nodal prices"] = [
                f"One more MW of load costs least at bus {low.bus}, {low.price:z,.3f}, and most at "
                f"bus {high.bus}, {high.price:z,.3f} {why.price_measure}.",
                *(["Prices and worths count loss at its price."] if point.loss_price else []),
            ]
        else:
            found["Nodal prices"] = ["Prices and worths need a finished run of ICEP+."]
        found["Notes"] = list(point.notes)
    return {title: sentences for title, sentences in found.items() if sentences}
