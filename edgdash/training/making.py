"""An exercise from what a trainer fills in on the page."""

from collections.abc import Collection, Iterator, Mapping

from edgdash.errors import InputError, InputFault
from edgdash.problem.problem import build_problem
from edgdash.problem.variables import ControlKind
from edgdash.study.plan import Plan
from edgdash.study.study import ALGORITHMS, Study
from edgdash.training.exercises import FULL_MARKS_PERCENT, MARGINS_PERCENT, Exercise, check_one_hour
from edgdash.training.practice import MOST_CONTROLS, NOTHING_TO_MOVE, run_exercise
from edgdash.training.sliders import all_controls

LONGEST_TEXT = {"title": 100, "goal": 2000, "hint": 2000, "debrief": 2000}
FEW_CONTROLS = 5


def first_draft(study: Study) -> Exercise:
    """What the form offers for a run: its free practice, or else a few of its many controls."""
    check_one_hour(study)
    controls = list(all_controls(build_problem(study)))
    if not controls:
        raise InputError(NOTHING_TO_MOVE)
    try:
        return run_exercise(study, "Draft")
    except InputError:
        keys = [control.key for control in controls[:FEW_CONTROLS]]
        texts = dict.fromkeys(LONGEST_TEXT, "Draft")
        return made_exercise(study, texts, keys, {}, FULL_MARKS_PERCENT)


def made_exercise(
    study: Study,
    texts: Mapping[str, str],
    free_keys: Collection[str],
    start: Mapping[str, float],
    full_marks_percent: float | None,
) -> Exercise:
    """Controls are named by their keys. Raises InputError with every fault at once."""
    free = [each for each in all_controls(build_problem(study)) if each.key in free_keys]
    problems = [*_text_problems(texts)]
    if not free:
        problems.append(InputFault("free", "Choose at least one control for trainees to move."))
    if len(free) > MOST_CONTROLS:
        many = f"{len(free):,} controls are too many to move by hand"
        problems.append(InputFault("free", f"{many}; choose at most {MOST_CONTROLS}."))
    least, most = MARGINS_PERCENT
    if full_marks_percent is None or not least <= full_marks_percent <= most:
        fix = f"The margin for full marks must be from {least:.5f}% to {most:g}%."
        problems.append(InputFault("full_marks_percent", fix))
    if problems:
        raise InputError(problems)
    only: dict[ControlKind, list[int]] = {}
    values: dict[ControlKind, dict[int, float]] = {}
    for control in free:
        only.setdefault(control.kind, []).append(control.number)
        if control.key in start:
            values.setdefault(control.kind, {})[control.number] = control.clipped(
                start[control.key]
            )
    fields = {"free": tuple(only), "only": only, "start": values, "study": study}
    return Exercise.model_validate({**texts, **fields, "full_marks_percent": full_marks_percent})


def _text_problems(texts: Mapping[str, str]) -> Iterator[InputFault]:
    for part, longest in LONGEST_TEXT.items():
        if not (length := len(texts[part].strip())):
            yield InputFault(part, f"The {part} needs some text.")
        elif length > longest:
            fix = f"The {part} can have {longest:,} characters, not {length:,}; shorten it."
            yield InputFault(part, fix)


def doubt_about(study: Study, plan: Plan) -> str:
    """Why a run's plan may be a poor optimum to score against; empty if there is no reason."""
    if not plan.stopped_early and study.algorithm == "icep-plus":
        return ""
    cause = "was stopped early" if plan.stopped_early else f"used {ALGORITHMS[study.algorithm]}"
    return (
        f"The run {cause}, so a better plan may exist. Its plan still counts as the optimum here, "
        "and beating it gives full marks. For a harder optimum, let ICEP+ run the study to its end."
    )
