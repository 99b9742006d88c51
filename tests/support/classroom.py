"""Exercises and attempts for the tests of training."""

from functools import cache

from edgdash import Study, load_network, solve
from edgdash.problem.problem import build_problem
from edgdash.runs.attempts import Edition
from edgdash.training.exercises import BUNDLED, read_exercise
from edgdash.training.hand_ins import marked
from edgdash.training.making import made_exercise
from edgdash.training.practice import Practice, optimum_of
from edgdash.training.sliders import all_controls
from tests.conftest import ROOT

TEXTS = {"title": "Évora at dusk", "goal": "Cut the loss.", "hint": "Look.", "debrief": "So."}
TWO_SUBSTATIONS = ROOT / "tests" / "data" / "field_cases" / "two_substations.json"
OPF30 = ROOT / "tests" / "data" / "opf30.m"


@cache
def bundled(name):
    exercise = read_exercise(BUNDLED / f"{name}.toml")
    return Practice(exercise, optimum_of(exercise.study))


def all_free(study):
    keys = [control.key for control in all_controls(build_problem(study))]
    return Practice(made_exercise(study, TEXTS, keys, {}, 0.1), solve(study))


@cache
def two_sources():
    """An upload with two sources that hold their voltages, two equal DGs and a stepped shunt."""
    network = load_network(TWO_SUBSTATIONS)
    far_end = max(network.buses, key=lambda bus: bus.load_mw)
    shunt = {"bus": far_end.id, "q_min_mvar": 0, "q_max_mvar": 1, "step_mvar": 0.25}
    dgs = [{"cap_mw": 0.5, "price": 30}] * 2
    return all_free(Study(case=network, weight=1, import_price=80, dgs=dgs, shunts=[shunt]))


def hand_in(store, exercise_id, practice, name, **changes):
    """The start with these changes, whose keys have _ for -."""
    values = practice.start_values | {key.replace("_", "-"): v for key, v in changes.items()}
    return store.attempts.add(Edition(exercise_id), marked(practice, name, values)[0])
