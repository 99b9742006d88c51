"""The command `template`."""

import argparse

from edgdash.formats.feeder.template import TEMPLATE_CSV


def template(_: argparse.Namespace) -> None:
    print(TEMPLATE_CSV, end="")
