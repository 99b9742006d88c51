"""The file that --hourly writes."""

import argparse
from pathlib import Path

from edgdash.errors import InputError
from edgdash.report.export.hourly import hourly_csv
from edgdash.study.plan import Plan
from edgdash.study.study import Study


def check_hourly_file(args: argparse.Namespace, study: Study) -> None:
    """Before the search, so that no long run ends in this fault."""
    if args.hourly is None:
        return
    if not study.profile:
        raise InputError("--hourly needs a year; give a profile, such as --profile year.")
    if Path(args.hourly).exists() or not Path(args.hourly).resolve().parent.is_dir():
        raise InputError(f"Cannot write {args.hourly}; name a new file in a folder that exists.")


def write_hourly_file(args: argparse.Namespace, study: Study, plan: Plan) -> None:
    try:
        if args.hourly is not None:
            Path(args.hourly).write_text(hourly_csv(study, plan), encoding="utf-8", newline="")
    except OSError as error:
        raise InputError(f"Cannot write {args.hourly}: {error.strerror}.") from None
