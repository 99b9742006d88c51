"""The commands that take a study.

They reach the solver through the package's lazy names, so bad input is refused before it loads.
"""

import argparse
import json
import sys
import textwrap
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from tqdm import tqdm
from tqdm.contrib.logging import logging_redirect_tqdm

import edgdash
from edgdash.cli import checks, summary
from edgdash.cli.hosting_command import hosting_summary
from edgdash.cli.hourly_file import check_hourly_file, write_hourly_file
from edgdash.cli.options import study_from
from edgdash.errors import EdgdashError
from edgdash.search.progress import OnProgress, Progress
from edgdash.study.faults import refuse_year
from edgdash.study.plan import NoPlanError, Plan
from edgdash.study.security import name_outages
from edgdash.study.study import Study

TASK_WIDTH = 50


def print_failure(error: EdgdashError, args: argparse.Namespace) -> None:
    _print_json(_failure(error) | getattr(args, "failure_fields", {}))


def _failure(error: EdgdashError) -> dict[str, Any]:
    """The least-violating point goes under `closest`, so that no script takes it for a plan."""
    closest = error.closest if isinstance(error, NoPlanError) else None
    return {
        "feasible": False,
        "reason": str(error),
        "proven_infeasible": isinstance(error, NoPlanError) and error.proven,
        "violations": [breach.model_dump() for breach in closest.violations] if closest else [],
        "closest": closest.model_dump() if closest else None,
        "unsecurable": [each.model_dump() for each in getattr(error, "unsecurable", ())],
    }


def _print_json(fields: dict[str, Any]) -> None:
    print(json.dumps(fields, allow_nan=False))


@contextmanager
def _progress_bar() -> Iterator[OnProgress]:
    """On standard error, and only if that is a terminal.

    Each outage that resists gets a line above the bar, which has no room for a list of them.
    """
    layout, told = "{desc:<34}{bar:30} {percentage:3.0f}%  {elapsed}", set[str]()
    with tqdm(total=1.0, bar_format=layout, disable=None, leave=False, miniters=0) as bar:

        def show(progress: Progress) -> None:
            for outage in () if bar.disable else progress.resisting:
                if outage not in told:
                    told.add(outage)
                    line = f"No plan yet survives the loss of {name_outages([outage])}."
                    bar.write(line, file=sys.stderr)
            task = "Trying the other outages" if progress.resisting else progress.task
            bar.set_description_str(textwrap.shorten(task, TASK_WIDTH, placeholder=" ..."), False)
            bar.n = progress.fraction
            bar.update(0)

        with nullcontext() if bar.disable else logging_redirect_tqdm():  # messages above the bar
            yield show


def _study(args: argparse.Namespace) -> Study:
    """With --json the notes go to standard error. Otherwise the summary ends with them."""
    study = study_from(args)
    if getattr(args, "prove", False):
        refuse_year(study, "A proof")
    if args.json:
        for note in study.network.notes:
            print(f"edgdash: note: {note}", file=sys.stderr)
    return study


def solve(args: argparse.Namespace) -> None:
    study = _study(args)
    check_hourly_file(args, study)
    with _progress_bar() as show:
        try:
            plan = _plan(args, study, show)
        except NoPlanError as failure:
            if args.suggest:
                if not args.json:  # at once, since each change that is tried takes a search
                    tqdm.write(f"edgdash: {failure}", file=sys.stderr)
                found = list(edgdash.remedies(study, failure, show))
                args.failure_fields = {"remedies": [each.model_dump() for each in found]}
                if not args.json:
                    failure.args = (summary.remedies(study, found),)
            raise
        done = list(checks.run(args, study, plan, show))
    write_hourly_file(args, study, plan)
    if args.json:
        _print_json(
            plan.model_dump(exclude={"hourly"})
            | {k: v for check in done for k, v in check.fields.items()}
        )
    else:
        screen = next((check.screen for check in done if check.screen), None)
        print(summary.plan(study, plan, screen), *(check.text for check in done), sep="\n\n")


def _plan(args: argparse.Namespace, study: Study, show: OnProgress) -> Plan:
    try:
        return edgdash.solve(study, show)
    except NoPlanError as failure:
        return checks.plan_despite(failure, args, study, show)


def front(args: argparse.Namespace) -> None:
    study = _study(args)
    with _progress_bar() as show:
        found = edgdash.front(study, show)
        done = [list(checks.run(args, study, plan, show)) for plan in found.plans]
    if args.json:
        fields = found.model_dump(exclude={"plans": {"__all__": {"hourly"}}})
        for plan, own in zip(fields["plans"], done, strict=True):
            for check in own:
                plan.update(check.fields)
        _print_json(fields)
    else:
        lines = [f"Plan {n}: {check.line}" for n, own in enumerate(done, 1) for check in own]
        print(summary.front(study, found), *([""] if lines else []), *lines, sep="\n")


def flow(args: argparse.Namespace) -> None:
    study = _study(args)
    point = edgdash.flow(study)
    if args.json:
        _print_json(point.model_dump())
    else:
        print(summary.flow(study, point))


def hosting(args: argparse.Namespace) -> None:
    study = _study(args)
    with _progress_bar() as show:
        found = edgdash.hosting(study, show, buses=args.buses, dg_type=args.hosted_type)
    if args.json:
        _print_json(found.model_dump())
    else:
        print(hosting_summary(study, found))
