"""The options that say how to read a network file."""

import argparse

from edgdash.cli import choices


def add_to(command: argparse.ArgumentParser) -> None:
    about = "for line and load tables; the first three also for MATPOWER cases in kW and ohms"
    add = command.add_argument_group("reading the file", about).add_argument
    add("--base-kv", metavar="KV", help="the voltage between phases")
    add("--power-unit", type=_spelled, choices=choices.LOAD_UNIT, help="the unit of the loads")
    add(
        "--impedance-unit",
        type=_spelled,
        choices=choices.IMPEDANCE_UNIT,
        metavar="UNIT",
        help="the unit of R and X: ohm, ohm/km, pu or percent",
    )
    add("--base-mva", metavar="MVA", help="the base of figures in p.u.")
    add("--load-power-factor", metavar="PF", help="for loads that give no reactive power")
    add(
        "--source-bus",
        dest="source_buses",
        action="extend",
        type=lambda text: text.split(","),
        metavar="BUS,BUS",
        help="where the network is fed",
    )
    add(
        "--column",
        dest="columns",
        action="append",
        type=_column,
        metavar="HEADING=MEANING",
        help="what a column holds, as in Rl=r:ohm or D1=skip; repeatable",
    )


def _spelled(unit: str) -> str:
    """Units are taken in any case."""
    others = {"kw": "kW", "mw": "MW", "w": "W", "ohms": "ohm", "p.u.": "pu", "percent": "%"}
    return others.get(unit.lower(), unit.lower())


def _column(text: str) -> tuple[str, str]:
    column, _, meaning = text.rpartition("=")
    if not (column and meaning):
        raise argparse.ArgumentTypeError(f"'{text}' is not a column and its meaning, like C1=r:ohm")
    return column, meaning
