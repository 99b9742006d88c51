"""The options of the command `hosting`."""

import argparse
from collections.abc import Callable

from edgdash.cli import choices


def add_to(command: argparse.ArgumentParser, bus_list: Callable[[str], list[int]]) -> None:
    add = command.add_argument_group("hosting capacity").add_argument
    add(
        "--buses",
        action="extend",
        type=bus_list,
        metavar="BUS,BUS",
        help="only these buses (default: all that can take a DG)",
    )
    add(
        "--no-dg-at",
        dest="forbidden_buses",
        action="extend",
        type=bus_list,
        metavar="BUS,BUS",
        help="leave these buses out",
    )
    add("--variant", choices=("basic", "zones"), help="whether zones count (default: basic)")
    add(
        "--dg-type",
        dest="hosted_type",
        choices=choices.DG_TYPE,
        default="firm",
        help="which column of the profile gives the DG's output (default: %(default)s)",
    )
    add(
        "--keep-minimums",
        action="store_true",
        default=None,
        help="units keep their minimum MW in every hour of the profile",
    )
