"""The options for real grids: sources, existing breaches, limits, taps, shunts and export."""

import argparse
from collections.abc import Callable
from typing import Any

from edgdash.cli import choices


def add_grid_options(command: argparse.ArgumentParser, prices: bool = True) -> None:
    add = command.add_argument_group("real grids").add_argument
    own = "(default: the file's)"

    def repeatable(option: str, metavar: str, example: str, fields: str, meaning: str) -> None:
        how: dict[str, Any] = {"dest": f"{option}s", "action": "append", "metavar": metavar}
        add(f"--{option}", type=_parts(example, fields), help=f"{meaning}; repeatable", **how)

    add(
        "--source-voltage",
        choices=choices.SOURCE_VOLTAGE,
        help="whether the search may move the sources' voltage (default: as the format defines)",
    )
    add(
        "--tolerate-existing",
        action="store_true",
        default=None,
        help="a limit already broken as given may stay broken, but no further",
    )
    add(
        "--voltage-limits",
        type=lambda text: tuple(_parts("0.95:1.05", "low high")(text).values()),
        metavar="LOW:HIGH",
        help=f"in p.u., for all buses but held sources {own}",
    )
    repeatable(
        "rating",
        "BUS-BUS:MVA",
        "2-6:40",
        "branch rating_mva",
        "replace a branch's rating, in MVA at nominal voltage",
    )
    repeatable(
        "tap",
        "BUS-BUS:LOW:HIGH[:STEP]",
        "6-9:0.9:1.1 or 6-9:0.9:1.1:0.0125",
        "branch ratio_min ratio_max step?",
        "free a transformer's ratio; continuous without a step",
    )
    repeatable(
        "shunt",
        "BUS:LOW:HIGH[:STEP]",
        "10:0:5 or 10:0:5:0.5",
        "bus q_min_mvar q_max_mvar step_mvar?",
        "free a bus's shunt, in MVAr at 1 p.u., in place of its own",
    )
    if prices:
        add("--import-price", metavar="X", help=f"$/MWh for energy bought from the sources {own}")
        add("--export-price", metavar="X", help=f"$/MWh for energy sold to the sources {own}")
        add("--carbon-price", metavar="X", help="$/t of emission, added to cost (default: 0)")
    add(
        "--export-limit",
        dest="export_limit_mw",
        metavar="MW",
        help=f"the most that each source takes back {own}",
    )


def _parts(example: str, fields: str) -> Callable[[str], dict[str, Any]]:
    """Reads values between colons into these fields. One with a question mark is optional."""
    names = [name.removesuffix("?") for name in fields.split()]
    kinds: dict[str, Callable[[str], Any]] = {"branch": str, "bus": int}

    def read(text: str) -> dict[str, Any]:
        cells = text.split(":")
        try:
            if len(cells) < len(names) - fields.count("?"):
                raise ValueError
            pairs = zip(names[: len(cells)], cells, strict=True)
            return {name: kinds.get(name, float)(cell) for name, cell in pairs}
        except ValueError:
            raise argparse.ArgumentTypeError(f"'{text}' is not of the form {example}") from None

    return read
