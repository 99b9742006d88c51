"""A new limit on a known quantity is one entry, and everything honours it."""

import numpy as np
import pytest

from edgdash import DG, Study, prove, screen, solve
from edgdash.problem import limits
from edgdash.problem.limits import Bounds, Gap, LimitKind
from edgdash.problem.problem import build_problem
from edgdash.problem.quantities import ANGLE, BRANCH_CURRENT, UNIT_MVAR, UNIT_MW, VOLTAGE
from edgdash.training.sliders import all_controls

STUDY = Study(weight=1, scaling="raw", dgs=[DG(cap_mw=20, buses=[7, 21])])


def only(row, size, value, elsewhere):
    return np.where(np.arange(size) == row, value, elsewhere)


def current_mva(plan):
    line, vm_pu = plan.branches[0], [bus.vm_pu for bus in plan.buses[:2]]
    ends = complex(line.p_from_mw, line.q_from_mvar), complex(line.p_to_mw, line.q_to_mvar)
    return max(abs(s_mva) / vm for s_mva, vm in zip(ends, vm_pu, strict=True))


# The quantity, its new bounds, the element, how to read it from a plan, and where it must end up
NEW = {
    "current": (BRANCH_CURRENT, Bounds(high=only(0, 41, 80, np.inf)), "1-2", current_mva, 80),
    "voltage": (VOLTAGE, Bounds(only(29, 30, 1.0, -np.inf)), "30", lambda p: p.buses[29].vm_pu, 1),
    "output": (UNIT_MW, Bounds(high=only(1, 6, 30, np.inf)), "2", lambda p: p.units[1].p_mw, 30),
    "gap": (UNIT_MW, Bounds(gaps=(Gap(0, 150, 199),)), "1", lambda p: p.units[0].p_mw, 150),
    "mvar": (UNIT_MVAR, Bounds(high=only(2, 6, 0, np.inf)), "3", lambda p: p.units[2].q_mvar, 0),
    "angle": (
        ANGLE,
        Bounds(only(1, 41, -30, -np.inf), only(1, 41, 4, np.inf)),
        "1-3",
        lambda plan: plan.buses[0].va_deg - plan.buses[2].va_deg,
        4,
    ),
}


@pytest.fixture(scope="module")
def free_plan():
    return solve(STUDY)


@pytest.mark.parametrize("name", NEW)
def test_the_search_the_proof_the_screen_and_the_explanation_honour_it(
    name, free_plan, monkeypatch
):
    quantity, bounds, element, read, edge = NEW[name]
    entry = LimitKind("contract", quantity, lambda grid, units: bounds, "Contract of")
    monkeypatch.setattr(limits, "LIMITS", [*limits.LIMITS, entry])

    plan = solve(STUDY)
    assert read(plan) == pytest.approx(edge, abs=2e-3)
    assert plan.cost > free_plan.cost + 0.01
    assert ("contract", element) in [(each.kind, each.element) for each in plan.explanation.limits]

    bound = prove(STUDY, plan)
    assert free_plan.objective < bound.lower <= plan.objective
    assert bound.gap < 2e-4

    broken = {(v.kind, v.element) for c in screen(STUDY, plan).contingencies for v in c.violations}
    assert ("contract", element) in broken or name == "output"  # no outage moves that unit
    broken = screen(STUDY, free_plan).contingencies
    assert any(v.kind == "contract" for each in broken for v in each.violations)


def test_plain_icep_and_the_sliders_honour_it(monkeypatch):
    entry = LimitKind("contract", UNIT_MW, lambda grid, units: NEW["output"][1], "Contract of")
    on_line = LimitKind("line", BRANCH_CURRENT, lambda grid, units: NEW["current"][1], "Line")
    monkeypatch.setattr(limits, "LIMITS", [*limits.LIMITS, entry, on_line])
    plan = solve(STUDY.replace(algorithm="icep"))
    assert plan.units[1].p_mw <= 30
    assert current_mva(plan) <= 80.001
    assert next(all_controls(build_problem(STUDY))).high == 30
