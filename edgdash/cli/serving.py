"""The commands that run a server. Each imports late, since Dash takes a second to load."""

import argparse
import sys
from pathlib import Path
from typing import BinaryIO

from edgdash.errors import InputError
from edgdash.settings import Settings


def serve(args: argparse.Namespace) -> None:
    settings = Settings.from_environment()
    if args.anonymous:
        settings = settings.replace(allow_anonymous=True)

    if args.check:
        from edgdash.web import access

        access.check_exposure(settings, args.host)
        print("The settings are in order.")
    else:
        from edgdash.web.serving import server

        server.serve(settings, args.host, args.port)


def worker(_: argparse.Namespace) -> None:
    from edgdash.web.serving.server import serve_jobs

    serve_jobs(Settings.from_environment())


def backup(args: argparse.Namespace) -> None:
    from edgdash.runs.backup import back_up

    settings = Settings.from_environment()
    print(f"Backed up {_runs(back_up(settings, Path(args.file)))} to {args.file}.")
    if (exercises := settings.data_dir / "exercises").is_dir():
        print(f"The exercise files in {exercises} are not part of the store; copy them too.")


def restore(args: argparse.Namespace) -> None:
    from edgdash.runs.backup import restore

    settings = Settings.from_environment()
    with _opened(args.file) as file:
        print(f"Restored {_runs(restore(settings, file))}.")


def _opened(name: str) -> BinaryIO:
    try:
        return sys.stdin.buffer if name == "-" else open(name, "rb")
    except OSError as error:
        raise InputError(f"Cannot read {name} ({error.strerror}).") from None


def _runs(count: int) -> str:
    return "1 run" if count == 1 else f"{count:,} runs"
