"""The options of a year: each DG's type and costs, curtailment, minimums and the hourly table."""

import argparse
from pathlib import Path
from typing import Any

from edgdash.errors import InputError
from edgdash.report.export.hourly import hourly_csv
from edgdash.study.dg import TYPICAL_COSTS
from edgdash.study.plan import Plan
from edgdash.study.study import Study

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


def with_typical_costs(dg: dict[str, Any]) -> dict[str, Any]:
    if dg.get("capital_cost") != TYPICAL:
        return dg
    capital_cost, upkeep = TYPICAL_COSTS.get(dg.get("type", "firm"), (0, 0))
    return {"upkeep": upkeep} | dg | {"capital_cost": capital_cost}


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
