"""The paper's 18 MOICEP plans: as printed, replayed on our networks, and against our own."""

from collections import Counter
from functools import cache

from benchmarks.common import table
from edgdash import DG, Front, OperatingPoint, Study, UnitChange, front, solve
from edgdash.formats.published import PublishedPlan, published_plans
from edgdash.problem.evaluation import (
    candidate_of,
    operating_point,
)
from edgdash.problem.problem import build_problem
from edgdash.study.plan import Decisions

NETWORK_LIMITS = {"unit_q": "MVAr", "voltage": "voltage", "rating": "rating", "angle": "angle"}


def replay(printed: PublishedPlan) -> OperatingPoint:
    dgs = [DG(cap_mw=p_mw) for p_mw in printed.dg_mw]
    study = Study(case=printed.case, variant=printed.variant, rules="classic", dgs=dgs)
    decisions = Decisions(
        unit_p_mw=printed.unit_mw,
        unit_vm_pu=[unit.vm_pu for unit in study.network.units],
        dg_buses=printed.dg_buses,
        dg_p_mw=printed.dg_mw,
    )
    problem = build_problem(study)
    point = operating_point(problem, candidate_of(problem, decisions))
    assert point, f"Table {printed.table} has no power flow"
    return point


def _study(case: str, variant: str) -> Study:
    return Study(case=case, variant=variant, unit_changes=[UnitChange(unit=1, p_min_mw=0)])


@cache
def _front(case: str, variant: str) -> Front:
    return front(_study(case, variant))


def _label(printed: PublishedPlan) -> str:
    return f"{printed.table}: {printed.case} {printed.variant}, {printed.weight:g}"


def _pair(plan: PublishedPlan | OperatingPoint) -> str:
    return f"{plan.cost:,.2f} / {plan.loss_mw:.2f}"


def _comparison(printed: PublishedPlan, replayed: OperatingPoint) -> list[str]:
    study = _study(printed.case, printed.variant)
    ours = solve(study.replace(weight=printed.weight, scaling="raw"))
    verdict = "costs not comparable"
    if printed.same_costs:
        plans = _front(printed.case, printed.variant).plans
        better = [p for p in plans if p.cost <= printed.cost and p.loss_mw <= printed.loss_mw]
        verdict = f"yes: {_pair(better[0])}" if better else "no"
    return [_label(printed), _pair(printed), _pair(replayed), _pair(ours), verdict]


def _audit(printed: PublishedPlan, replayed: OperatingPoint) -> list[str]:
    """The first two figures and the broken MW limits rest on the printed outputs alone."""
    study = Study(case=printed.case, variant=printed.variant)
    units = list(enumerate(zip(study.network.units, printed.unit_mw, strict=True), 1))
    cost = sum(
        factor * p_mw**power
        for _, (unit, p_mw) in units
        for power, factor in enumerate(reversed(unit.cost_polynomial))
    )
    surplus_mw = sum(printed.unit_mw + printed.dg_mw) - study.network.load_mw - printed.loss_mw
    broken = []
    for number, (unit, p_mw) in units:
        zones = unit.zones_mw if printed.variant == "zones" else ()
        faults = [f"in zone {low:g}–{high:g}" for low, high in zones if low < p_mw < high]
        faults += [f"below {unit.p_min_mw:g}"] * (p_mw < unit.p_min_mw)
        faults += [f"above {unit.p_max_mw:g}"] * (p_mw > unit.p_max_mw)
        broken += [f"unit {number} at {p_mw:g}, {fault}" for fault in faults]
    warned = Counter(NETWORK_LIMITS[breach.kind] for breach in replayed.warnings)
    return [
        _label(printed),
        f"{cost / printed.cost - 1:+z.2%}" if printed.same_costs else "not comparable",
        f"{surplus_mw:+z.2f}",
        "; ".join(broken) or "none",
        f"{replayed.loss_mw - printed.loss_mw:+z.2f}",
        ", ".join(f"{count} {kind}" for kind, count in sorted(warned.items())) or "none",
    ]


def report() -> str:
    pairs = [(plan, replay(plan)) for plan in published_plans() if plan.method == "MOICEP"]
    scenario = "table: study, weight"
    compared = [scenario, "printed", "replayed", "ours", "front has a plan as good in both"]
    audited = [scenario, "cost of printed outputs against printed cost"]
    audited += [
        "printed supply less load and loss (MW)",
        "MW limits that printed outputs break",
    ]
    audited += ["replayed less printed loss (MW)", "network limits that the replay breaks"]
    return "\n\n".join(
        [
            "Cost in $/h / loss in MW:",
            table(compared, [_comparison(*pair) for pair in pairs]),
            "The printed plans, checked:",
            table(audited, [_audit(*pair) for pair in pairs]),
        ]
    )
