"""The options of the command `hosting`."""

import argparse

from edgdash.cli.study_options import list_reader
from edgdash.options.syntax import BUS
from edgdash.study.dg_options import DG_OPTIONS


def add_to(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("hosting capacity").add_argument
    add(
        "--buses",
        action="extend",
        type=list_reader(BUS),
        metavar="BUS,BUS",
        help="only these buses (default: all that can take a DG)",
    )
    add(
        "--dg-type",
        dest="hosted_type",
        choices=DG_OPTIONS["type"].words,
        default="firm",
        help="which column of the profile gives the DG's output (default: %(default)s)",
    )
