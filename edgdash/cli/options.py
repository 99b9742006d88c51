"""The command line's options.

So that --help is quick, this file and all that it imports load only the standard library.
"""

import argparse
import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NoReturn

from edgdash.cli import choices, file_options, hosting_options, profile_options, study_options
from edgdash.errors import InputError

if TYPE_CHECKING:
    from edgdash.study.study import Study


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One sentence, not a screen of usage."""
        raise InputError(f"{message[0].upper()}{message[1:]}; see '{self.prog} --help'.")


class _ShowVersion(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> NoReturn:
        from importlib.metadata import PackageNotFoundError, version

        try:
            print(f"edgdash {version('edgdash')}")
        except PackageNotFoundError:
            print("edgdash (not installed)")
        parser.exit()


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="edgdash", description="Economic dispatch with DG siting and sizing.")
    top.add_argument(
        "--version",
        action=_ShowVersion,
        nargs=0,
        default=argparse.SUPPRESS,
        help="show the version and exit",
    )
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    serve = commands.add_parser("serve", help="start the dashboard")
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", type=_port, default=8050, help="default: %(default)s")
    serve.add_argument(
        "--allow-anonymous",
        dest="anonymous",
        action="store_true",
        help="let anyone who can reach the address in, without a password",
    )
    serve.add_argument("--check", action="store_true", help="only check the settings")
    commands.add_parser("worker", help="run the dashboard's jobs for a Celery cluster")
    backup = commands.add_parser("backup", help="copy the run store, even while it is in use")
    backup.add_argument("file", metavar="FILE", help="a new file")
    restore = commands.add_parser("restore", help="fill an empty run store from a backup")
    restore.add_argument("file", metavar="FILE", help="a backup, or - for standard input")
    commands.add_parser("template", help="print line and load tables to fill in, as CSV")

    for name, purpose in (
        ("solve", "find one plan"),
        ("front", "find the trade-off between cost and loss, emission or the L-index"),
        ("flow", "solve the case's power flow as given, MVAr limits not enforced"),
        ("hosting", "find the most that one DG can inject at each bus"),
    ):
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        cases = f"{', '.join(choices.CASES)}, or a network file"
        command.add_argument("case", metavar="CASE", help=cases)
        command.add_argument("--json", action="store_true", help="print JSON alone")
        study_options.add_to(command, name)
        file_options.add_to(command)
        profile_options.add_to(command)
        if name == "hosting":
            hosting_options.add_to(command)
        elif name != "flow":
            _add_check_options(command)
        if name == "solve":
            meaning = "with --profile, write every hour's results to this new CSV file"
            command.add_argument("--hourly", metavar="FILE", help=meaning)
    return top


def _add_check_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("checks").add_argument
    add("--prove", action="store_true", help="prove how far the plan can be from the best")
    add(
        "--prove-seconds",
        type=_seconds,
        default=choices.PROVE_SECONDS,
        metavar="S",
        help="the time limit of each proof (default: %(default)g)",
    )
    if command.prog.endswith("solve"):
        add("--suggest", action="store_true", help="if there is no plan, try changes that give one")
    add("--n-1", action="store_true", help="screen the plan against every single outage")


def _seconds(text: str) -> float:
    with suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"'{text}' is not a number of seconds above 0")


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise argparse.ArgumentTypeError(f"'{text}' is not a port number from 1 to 65535")
    return int(text)


def study_from(args: argparse.Namespace) -> "Study":
    """Only here does the command line start to load numpy and the records."""
    from edgdash.cli.described import described_study

    return described_study(args)
