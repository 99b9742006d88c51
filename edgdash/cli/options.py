"""The command line's options.

So that --help is quick, this file and the `*_options.py` files load only the standard library.
"""

import argparse
import math
from contextlib import suppress
from typing import TYPE_CHECKING, Any, NoReturn

from edgdash.cli import choices, file_options, hosting_options, profile_options
from edgdash.cli.grid_options import add_grid_options
from edgdash.cli.outage_options import add_outage_options
from edgdash.cli.year_options import add_year_options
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
        file_options.add_to(command)
        _add_what_if_options(command)
        add_grid_options(command, prices=name != "hosting")
        profile_options.add_to(command)
        if name == "hosting":
            hosting_options.add_to(command, _buses)
        elif name != "flow":
            _add_search_options(command)
            _add_dg_options(command)
            add_year_options(command)
            add_outage_options(command)
            _add_check_options(command)
    return top


def _add_search_options(command: argparse.ArgumentParser) -> None:
    def option(name: str, meaning: str, **how: Any) -> None:
        default = choices.STUDY_DEFAULTS[name]
        command.add_argument(f"--{name}", help=f"{meaning} (default: {default})", **how)

    option("variant", "the dispatch variant", choices=choices.VARIANT)
    option("weight", "weight on cost, 0 to 1; the rest is on --against", metavar="W")
    option("against", "what cost is traded against", choices=choices.AGAINST)
    command.add_argument(
        "--loss-price", metavar="X", help="minimise cost + X * loss, in $/MWh; in place of --weight"
    )
    option("scaling", "divide both objectives by their spans, or not", choices=choices.SCALING)
    option("rules", "enforce all limits, or unit MW only", choices=choices.RULES)
    option("algorithm", "the search", choices=choices.ALGORITHM)
    option("seed", "the same seed gives the same plan", metavar="N")


def _add_what_if_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("what if").add_argument

    def repeatable(option: str, field: str, metavar: str, meaning: str, **how: Any) -> None:
        meaning += "; repeatable"
        add(option, dest=field, action="append", metavar=metavar, help=meaning, **how)

    add("--load-scale", metavar="X", help="multiply every load's MW and MVAr (default: 1)")
    repeatable("--add-load", "load_changes", "BUS:MW[:MVAR]", "add load after scaling", type=_load)
    repeatable("--outage", "outages", "BUS-BUS", "take a branch out")
    repeatable("--unit-outage", "unit_outages", "N", "take out the case's Nth unit", type=int)
    add("--units", metavar="FILE", help="a CSV or .xlsx table that overrides unit data")


def _add_dg_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("distributed generators").add_argument
    each = "one value for all DGs, or one for each"
    add("--dg", metavar="MW,MW", help="one cap for each DG, or 'none' (default: the case's own)")
    add("--dg-power-factor", metavar="PF", help=f"below 1 supplies MVAr; {each} (default: 1)")
    add("--dg-price", metavar="PRICE", help=f"$/MWh; {each} (default: 0)")
    add("--dg-emission", metavar="RATE", help=f"t/MWh; {each} (default: 0)")
    add(
        "--dg-buses",
        action="append",
        type=_dg_buses,
        metavar="N:BUS,BUS",
        help="allow the Nth DG only at these buses; repeatable",
    )
    add(
        "--no-dg-at",
        dest="forbidden_buses",
        action="extend",
        type=_buses,
        metavar="BUS,BUS",
        help="allow no DG at these buses",
    )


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


def _buses(text: str) -> list[int]:
    try:
        return [int(bus) for bus in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a list of buses like 7,30") from None


def _dg_buses(text: str) -> tuple[int, list[int]]:
    number, colon, buses = text.partition(":")
    if not (colon and number.strip().isdecimal()):
        raise argparse.ArgumentTypeError(f"'{text}' is not a DG and its buses, like 2:7,30")
    return int(number), _buses(buses)


def _load(text: str) -> dict[str, float]:
    try:
        bus, p_mw, q_mvar = (text if text.count(":") == 2 else f"{text}:0").split(":")
        return {"bus": int(bus), "p_mw": float(p_mw), "q_mvar": float(q_mvar)}
    except ValueError:
        raise argparse.ArgumentTypeError(f"'{text}' is not a load like 7:20 or 7:20:5") from None


def study_from(args: argparse.Namespace) -> "Study":
    """Only here does the command line start to load numpy and the records."""
    from edgdash.cli.described import described_study

    return described_study(args)
