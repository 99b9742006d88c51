"""The groups of options. A group says where each front end shows its options."""

from typing import NamedTuple

PLANNING = ("solve", "front")
ALL_COMMANDS = (*PLANNING, "flow", "hosting")


class Group(NamedTuple):
    title: str  # of its section in --help, and of its table in the manual
    commands: tuple[str, ...]  # those that take its options
    fold: str  # the part of the page's side bar that holds its controls
    row: str = ""  # its row in the summary of inputs; without one, each option has its own


SEARCH = Group("the problem and the search", PLANNING, "Advanced")
PRICES = SEARCH._replace(fold="Set a price on loss or carbon")
WHAT_IF = Group("what if", ALL_COMMANDS, "What if")
DGS = Group("distributed generators", PLANNING, WHAT_IF.fold)
GRID = Group("real grids", ALL_COMMANDS, "Limits, taps and trade")
SOURCES = GRID._replace(row="Source options")
LIMITS = GRID._replace(row="Changes to limits")
EQUIPMENT = GRID._replace(row="Taps and shunts freed")
YEAR = Group("a year", PLANNING, "A year", "Year")  # these need a profile
SECURITY = Group("outages as constraints", (*PLANNING, "hosting"), "Survive outages", "Security")
