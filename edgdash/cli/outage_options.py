"""The options of a secure plan: which outages it must survive, and within which limits."""

import argparse

from edgdash.cli import choices


def add_outage_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("outages as constraints").add_argument
    add(
        "--secure-against",
        choices=choices.SECURE_AGAINST,
        help="the single outages that the plan must survive; 'all' adds units and DGs",
    )
    add(
        "--except-outage",
        dest="except_outages",
        action="append",
        metavar="OUTAGE",
        help="leave one out, such as 28-27, unit-3 or DG-1; repeatable",
    )
    add(
        "--emergency-rating",
        metavar="X",
        help="multiply ratings after an outage (default: the file's emergency ratings, else 1)",
    )
    add(
        "--emergency-voltage",
        metavar="PU",
        help="widen voltage limits by this much on both sides after an outage (default: 0)",
    )
