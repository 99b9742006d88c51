"""Seeded studies drawn across all options, for the property tests and the benchmark of years."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from edgdash import DG, InputError, Profile, Study

Rng = np.random.Generator
# For each case: its load in MW, the price of its energy in $/MWh, and elements to change
CASES: dict[str, dict[str, Any]] = {
    "case33bw": {"mw": 3.7, "price": 20, "bus": 18, "branch": "6-7", "rating": 1.2},
    "ieee30": {"mw": 283, "price": 3.5, "bus": 21, "branch": "2-6", "rating": 40},
    "ieee57": {"mw": 1250, "price": 40, "bus": 31, "branch": "8-9", "rating": 150},
}


def _pick(rng: Rng, *values: Any) -> Any:
    return values[rng.integers(len(values))]


def _dgs(rng: Rng, case: dict[str, Any]) -> list[DG]:
    return [
        DG(
            cap_mw=round(case["mw"] * rng.uniform(0.05, 0.6), 2),
            price=round(case["price"] * _pick(rng, 0, rng.uniform(0.5, 1.3)), 2),
            power_factor=_pick(rng, 1, 0.9),
        )
        for _ in range(rng.integers(1, 4))
    ]


# How each option of a one-hour study is drawn, and how often
DRAWS: dict[str, tuple[float, Callable[[Rng, dict[str, Any]], Any]]] = {
    "dgs": (1, _dgs),
    "variant": (0.5, lambda rng, case: _pick(rng, "zones", "valve-point")),
    "weight": (0.6, lambda rng, case: _pick(rng, 0, 0.3, 1, 1)),
    "against": (0.15, lambda rng, case: "emission"),
    "loss_price": (0.2, lambda rng, case: 3 * case["price"]),
    "carbon_price": (0.15, lambda rng, case: 200),
    "scaling": (0.3, lambda rng, case: "raw"),
    "rules": (0.15, lambda rng, case: "classic"),
    "seed": (1, lambda rng, case: int(rng.integers(100))),
    "forbidden_buses": (0.2, lambda rng, case: [5, 30]),
    "load_scale": (0.4, lambda rng, case: round(rng.uniform(0.8, 1.1), 2)),
    "load_changes": (0.2, lambda rng, case: [{"bus": case["bus"], "p_mw": case["mw"] / 100}]),
    "outages": (0.1, lambda rng, case: ["3-4"]),
    "unit_outages": (0.1, lambda rng, case: [4]),
    "unit_changes": (0.1, lambda rng, case: [{"unit": 1, "p_max_mw": 0.9 * case["mw"]}]),
    "source_voltage": (0.2, lambda rng, case: _pick(rng, "hold", "free", 1.03)),
    "tolerate_existing": (0.3, lambda rng, case: True),
    "voltage_limits": (0.3, lambda rng, case: (0.95, 1.06)),
    "ratings": (0.25, lambda rng, case: [{"branch": case["branch"], "rating_mva": case["rating"]}]),
    "taps": (
        0.15,
        lambda rng, case: [{"branch": "6-9", "ratio_min": 0.9, "ratio_max": 1.1, "step": 0.025}],
    ),
    "shunts": (
        0.15,
        lambda rng, case: [{"bus": case["bus"], "q_min_mvar": 0, "q_max_mvar": case["mw"] / 20}],
    ),
    "import_price": (0.2, lambda rng, case: case["price"]),
    "export_price": (0.25, lambda rng, case: case["price"] * _pick(rng, 0.5, 2)),
    "export_limit_mw": (0.3, lambda rng, case: case["mw"] / 3),
    "secure_against": (0.15, lambda rng, case: _pick(rng, "branches", "all")),
    "emergency_rating": (0.2, lambda rng, case: 1.5),
    "emergency_voltage": (0.25, lambda rng, case: 0.08),
    "except_outages": (0.15, lambda rng, case: ["28-27"]),
}
YEAR_DRAWS: dict[str, tuple[float, Callable[[Rng, dict[str, Any]], Any]]] = {
    "no_curtailment": (0.2, lambda rng, case: True),
    "keep_minimums": (0.2, lambda rng, case: True),
    "discount_rate": (0.2, lambda rng, case: 0.04),
}


def drawn_study(seed: int, cases: tuple[str, ...], periods: int = 0, **fixed: Any) -> Study:
    """With `periods` it has a profile, and DGs of any type that cost something to own.

    An option that the study refuses, for its case or beside the others, is left out.
    """
    rng = np.random.default_rng(seed)
    study = Study(case=(name := _pick(rng, *cases)), **fixed)
    if periods:
        load, solar, wind = (
            rng.uniform([0.55, -0.5, 0], 1, (periods, 3)).clip(0).round(3).T.tolist()
        )
        hours = rng.integers(100, 2000, periods).tolist()
        study = study.replace(profile=Profile(load=load, solar=solar, wind=wind, hours=hours))
    for option, (chance, draw) in (DRAWS | (YEAR_DRAWS if periods else {})).items():
        if rng.random() < chance and option not in fixed:
            with suppress(InputError):
                study = study.replace(**{option: draw(rng, CASES[name])})
    if not periods:
        return study
    kinds = [_pick(rng, "firm", "solar", "wind") for _ in study.fleet]
    worth = 8.76 * CASES[name]["price"] * rng.uniform(0.05, 0.3, len(kinds))  # $/kW a year
    return study.replace(
        dgs=[
            dg.replace(type=kind, annual_cost=round(cost, 1), price=dg.price * (kind == "firm"))
            for dg, kind, cost in zip(study.fleet, kinds, worth, strict=True)
        ]
    )
