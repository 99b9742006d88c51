"""DGs that are large enough to change which limits bind."""

import re

import pytest

from benchmarks.congested import Congested, best_known
from edgdash import solve
from edgdash.report.answer import cautions
from edgdash.search.discrete import restarts


def test_large_dgs_reach_the_best_known_sites():
    """Forecasts from prices alone end up to 0.9% dearer here."""
    listed = best_known()[1]
    plan = solve(listed.study(seed=2))
    assert plan.cost <= listed.best_known * 1.0002
    assert not [note for note in plan.notes if "restart" in note]


def test_a_plan_that_no_second_restart_confirms_says_so(monkeypatch):
    monkeypatch.setattr(restarts, "MOST_RESTARTS", 1)
    study = Congested("case30_ieee__api", (30, 60, 90)).study(seed=1)
    assert any("before a second restart" in line for line in cautions(study, solve(study)))


@pytest.mark.parametrize(
    ("ends", "words"),
    [
        ([204.6, 200.0, 200.32], "Of 3 restarts .* the others ended 0.16% to 2.30% higher"),
        ([-200.0, -199.0], "Of 2 restarts .* the other ended 0.50% higher"),
    ],
)
def test_the_note_says_how_far_restarts_were_apart(ends, words):
    (note,) = restarts.doubts(ends)
    assert re.search(words, note.message)
    assert not restarts.doubts([*ends, min(ends) + 0.01])
