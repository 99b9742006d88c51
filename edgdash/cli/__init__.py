"""The command line. Exit status: 0 success, 1 no plan or no power flow, 2 bad input."""

import argparse
import json
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

from edgdash.analysis.hosting.capacity import hosting
from edgdash.cli import checks, serving, summary
from edgdash.cli.hosting_command import hosting_summary
from edgdash.cli.options import parser, study_from
from edgdash.cli.year_options import check_hourly_file, write_hourly_file
from edgdash.errors import EdgdashError, InputError
from edgdash.formats.feeder.template import TEMPLATE_CSV
from edgdash.remedies import remedies
from edgdash.search.progress import OnProgress, Progress
from edgdash.solve import flow, front, solve
from edgdash.study.faults import refuse_year
from edgdash.study.plan import NoPlanError, Plan
from edgdash.study.study import Study


def main(argv: Sequence[str] | None = None) -> int:
    args = argparse.Namespace()
    try:
        parser().parse_args(argv, args)
        COMMANDS[args.command](args)
    except InputError as error:
        for problem in error.problems:
            print(f"edgdash: {problem.message}", file=sys.stderr)
        return 2
    except EdgdashError as error:
        if getattr(args, "json", False):
            _print_json(_failure(error) | getattr(args, "failure_fields", {}))
        print(f"edgdash: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        sys.stdout = None
    return 0


def _failure(error: EdgdashError) -> dict[str, Any]:
    """The least-violating point goes under `closest`, so that no script takes it for a plan."""
    closest = error.closest if isinstance(error, NoPlanError) else None
    return {
        "feasible": False,
        "reason": str(error),
        "proven_infeasible": isinstance(error, NoPlanError) and error.proven,
        "violations": [breach.model_dump() for breach in closest.violations] if closest else [],
        "closest": closest.model_dump() if closest else None,
    }


def _print_json(fields: dict[str, Any]) -> None:
    print(json.dumps(fields, allow_nan=False))


@contextmanager
def _progress_bar() -> Iterator[OnProgress]:
    """On standard error, and only if that is a terminal."""
    layout = "{desc:<34}{bar:30} {percentage:3.0f}%  {elapsed}"
    with tqdm(total=1.0, bar_format=layout, disable=None, leave=False, miniters=0) as bar:

        def show(progress: Progress) -> None:
            bar.set_description_str(progress.task, refresh=False)
            bar.n = progress.fraction
            bar.update(0)

        yield show


def _study(args: argparse.Namespace) -> Study:
    """With --json the notes go to standard error. Otherwise the summary ends with them."""
    study = study_from(args)
    if getattr(args, "prove", False) or getattr(args, "n_1", False):
        refuse_year(study, "A proof" if args.prove else "The outage screen")
    if args.json:
        for note in study.network.notes:
            print(f"edgdash: note: {note}", file=sys.stderr)
    return study


def _solve(args: argparse.Namespace) -> None:
    study = _study(args)
    check_hourly_file(args, study)
    with _progress_bar() as show:
        try:
            plan = _plan(args, study, show)
        except NoPlanError as failure:
            if args.suggest:
                found = list(remedies(study, failure, show))
                args.failure_fields = {"remedies": [each.model_dump() for each in found]}
                if not args.json:
                    failure.args = (f"{failure}\n{summary.remedies(study, found)}",)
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
        return solve(study, show)
    except NoPlanError as failure:
        return checks.plan_despite(failure, args, study, show)


def _front(args: argparse.Namespace) -> None:
    study = _study(args)
    with _progress_bar() as show:
        found = front(study, show)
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


def _flow(args: argparse.Namespace) -> None:
    study = _study(args)
    point = flow(study)
    if args.json:
        _print_json(point.model_dump())
    else:
        print(summary.flow(study, point))


def _hosting(args: argparse.Namespace) -> None:
    study = _study(args)
    with _progress_bar() as show:
        found = hosting(study, show, buses=args.buses, dg_type=args.hosted_type)
    if args.json:
        _print_json(found.model_dump())
    else:
        print(hosting_summary(study, found))


COMMANDS = {
    "solve": _solve,
    "front": _front,
    "flow": _flow,
    "hosting": _hosting,
    "template": lambda _: print(TEMPLATE_CSV, end=""),
    "serve": serving.serve,
    "worker": serving.worker,
    "backup": serving.backup,
    "restore": serving.restore,
}
