"""The plan's explanation, as lists of sentences."""

from edgdash.report import objective_wording, outage_wording, year_wording
from edgdash.study.explanation import Explanation, NodalPrice
from edgdash.study.plan import OperatingPoint, Plan
from edgdash.study.study import Study

NO_YEAR_PRICES = "This plan has no nodal prices; run the study again, to its end."
OLDER_PLAN = (
    "An earlier edgdash found this plan. Its worths, nodal prices and next-best buses count loss "
    "at its price within their $ figures; run the study again to see money and loss apart."
)


# What a year adds to a heading, since its sentences alone would read as one hour's
_IN_A_YEAR = {
    "Limits that bind": " in at least one hour",
    "Units": " at the peak load",
    "Tolerated breaches": ", each in its worst hour",
    "Limits that classic rules leave broken": " at the peak load",
}


def heading(title: str, point: OperatingPoint) -> str:
    return title + _IN_A_YEAR.get(title, "") * bool(point.year)


def price_range(study: Study, why: Explanation) -> str:
    """Where one more MW of load is cheapest and dearest; empty without prices."""
    if not study.profile:
        return _price_range(why, "One more MW of load")
    said = _price_range(why, "On average, one more MW of load in every hour")
    return said and f"{said} {year_wording.what_worths_are(study)}"


def _price_range(why: Explanation, load: str) -> str:
    if known := [each for each in why.prices if each.cost is not None]:
        low, high = (pick(known, key=lambda each: each.cost or 0) for pick in (min, max))
        return f"{load} costs least at {_with_loss(low)}, and most at {_with_loss(high)}."
    if known := [each for each in why.prices if each.loss is not None]:
        low, high = (pick(known, key=lambda each: each.loss or 0) for pick in (min, max))
        return (
            f"{load} adds least loss at bus {low.bus}, {low.loss:z,.3f} MW, and most "
            f"at bus {high.bus}, {high.loss:z,.3f} MW."
        )
    if why.in_money and why.prices and "$" not in why.price_measure:
        low, high = (pick(why.prices, key=lambda each: each.price) for pick in (min, max))
        return (
            f"More load adds least at bus {low.bus}, {low.price:z.3g} {why.price_measure}, and "
            f"most at bus {high.bus}, {high.price:z.3g} {why.price_measure}."
        )
    return ""


def _with_loss(price: NodalPrice) -> str:
    loss = "" if price.loss is None else f" and {price.loss:+z,.3f} MW of loss"
    return f"bus {price.bus} ({price.cost:z,.3f} $/MWh{loss})"


def _prices(study: Study, why: Explanation) -> list[str]:
    if not why.prices:
        return [
            NO_YEAR_PRICES if study.profile else "Prices and worths need a finished run of ICEP+."
        ]
    return [price_range(study, why) or "Run the study again to get its nodal prices in money."]


def sections(study: Study, point: OperatingPoint) -> dict[str, list[str]]:
    """Headings and their sentences."""
    found = {
        "Limits broken": [breach.message for breach in point.violations],
        "Limits that classic rules leave broken": [breach.message for breach in point.warnings],
    }
    if isinstance(point, Plan):
        why = point.explanation
        found["Security"] = outage_wording.security(point)
        found["What each DG does"] = [dg.message for dg in why.dgs]
        found["Limits that bind"] = [limit.message for limit in why.limits]
        found["Units"] = [unit.message for unit in why.units]
        found["Nodal prices"] = _prices(study, why)
        found["Emission and voltage stability"] = objective_wording.sentences(point)
        found["What the plan moves"] = [move.message for move in point.moves]
        found["Tolerated breaches"] = [each.message for each in point.existing_breaches]
        found["Export"] = [point.export.message] if point.export else []
        found["Notes"] = list(point.notes)
        if why.prices and point.loss_price and not why.in_money:
            found["Notes"].append(OLDER_PLAN)
    return {heading(title, point): sentences for title, sentences in found.items() if sentences}
