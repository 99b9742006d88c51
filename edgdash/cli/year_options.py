"""The options of a year: each DG's type and costs, curtailment, minimums and the hourly table."""

import argparse
from typing import Any

TYPICAL = "typical"


def add_year_options(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("a year, with --profile").add_argument
    each = "one for all DGs, or one for each"
    switch: dict[str, Any] = {"action": "store_true", "default": None}
    add("--dg-type", metavar="TYPE", help=f"solar, wind or firm; {each} (default: firm)")
    add("--dg-annual-cost", metavar="X", help=f"$/kW a year, annuity plus upkeep; {each}")
    add(
        "--dg-capital-cost",
        metavar="X",
        help=f"$/kW, or '{TYPICAL}', which sets upkeep too; {each}",
    )
    add("--dg-upkeep", metavar="X", help=f"$/kW a year; {each}")
    add("--dg-life", metavar="YEARS", help=f"{each} (default: 25)")
    add("--discount-rate", metavar="R", help="a fraction, for capital costs (default: 0.07)")
    add("--no-curtailment", help="solar and wind always give all that is available", **switch)
    add("--keep-minimums", help="units keep their minimum MW in every hour", **switch)
    if command.prog.endswith("solve"):
        add("--hourly", metavar="FILE", help="write every hour's results to this new CSV file")
