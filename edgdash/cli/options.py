"""The command line's options, and the study that they describe."""

import argparse
from importlib.metadata import PackageNotFoundError, version
from typing import Any, NoReturn, get_args

from edgdash.errors import InputError
from edgdash.formats.cases import bundled_names
from edgdash.grid.costs import Variant
from edgdash.search.study import Algorithm, Rules, Scaling, Study


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """One sentence, not a screen of usage."""
        raise InputError(f"{message[0].upper()}{message[1:]}; see '{self.prog} --help'.")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="edgdash", description="Economic dispatch with DG siting and sizing.")
    top.add_argument("--version", action="version", version=f"edgdash {_version()}")
    commands = top.add_subparsers(dest="command", required=True, metavar="COMMAND")

    serve = commands.add_parser("serve", help="start the dashboard")
    serve.add_argument("--host", default="127.0.0.1", help="default: %(default)s")
    serve.add_argument("--port", type=_port, default=8050, help="default: %(default)s")

    for name, purpose in (
        ("solve", "find one plan"),
        ("front", "find the cost-versus-loss front"),
        ("flow", "solve the case's power flow as given, MVAr limits not enforced"),
    ):
        command = commands.add_parser(name, help=purpose, description=purpose, allow_abbrev=False)
        command.add_argument("case", metavar="CASE", help=", ".join(bundled_names()))
        command.add_argument("--json", action="store_true", help="print JSON alone")
        if name != "flow":
            _add_search_options(command)
    return top


def _add_search_options(command: argparse.ArgumentParser) -> None:
    def option(name: str, meaning: str, **how: Any) -> None:
        default = Study.model_fields[name].default
        command.add_argument(f"--{name}", help=f"{meaning} (default: {default})", **how)

    option("variant", "the dispatch variant", choices=get_args(Variant))
    option("weight", "weight on cost, 0 to 1; the rest is on loss", metavar="W")
    option("scaling", "divide cost and loss by their spans, or not", choices=get_args(Scaling))
    option("rules", "enforce all limits, or unit MW only", choices=get_args(Rules))
    option("algorithm", "the search", choices=get_args(Algorithm))
    option("seed", "the same seed gives the same plan", metavar="N")
    command.add_argument(
        "--dg", metavar="MW,MW", help="one cap for each DG, or 'none' (default: the case's own)"
    )


def _version() -> str:
    try:
        return version("edgdash")
    except PackageNotFoundError:
        return "(not installed)"


def _port(text: str) -> int:
    if not (text.isdecimal() and 0 < int(text) < 65536):
        raise argparse.ArgumentTypeError(f"'{text}' is not a port number from 1 to 65535")
    return int(text)


def study_from(args: argparse.Namespace) -> Study:
    given = {name: value for name, value in vars(args).items() if value is not None}
    fields = {name: value for name, value in given.items() if name in Study.model_fields}
    if "dg" in given:
        caps = [] if args.dg.strip().lower() == "none" else args.dg.split(",")
        fields["dgs"] = [{"cap_mw": cap} for cap in caps]
    return Study(**fields)
