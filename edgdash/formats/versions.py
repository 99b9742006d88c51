"""The format version of stored data, and the one place where older data is upgraded.

One number covers every JSON document that outlives the program: the studies, networks, progress
and results in the run store, `edgdash-case` files and `edgdash-run` files. Each says which version
wrote it, and passes through `upgraded` whenever it is read.

To change a stored record, append one entry to UPGRADES. That raises VERSION, and nothing else
needs to change. Until it is released, the last entry can take further changes.

- A new field whose default is right for old data needs no code. Append `{}`, so that an older
  edgdash answers "upgrade edgdash" and not "unknown field".
- A field that is renamed, removed or required, or whose default changes, needs a step:

      def _rename_tap(network: Fields) -> None:
          for branch in network["branches"]:
              branch["ratio"] = branch.pop("tap", 1.0)  # defaults may have been left out

      UPGRADES = [..., {"Network": _rename_tap}]

A step edits plain JSON in place and uses no record class, since the classes move on. Never change
an entry that has been released. If a step changes a Study or a Network, see runs/keys.py too.
The run store's tables have a version of their own, in runs/schema.py.
"""

import re
from collections.abc import Callable
from typing import Any

from edgdash.errors import InputError

Fields = dict[str, Any]
UpgradeStep = Callable[[Fields], None]

_STAND_IN_NOTE = re.compile(r"\(-[\d.e+-]+ to [\d.e+-]+ MW\)|limit; [\d,]+ MW stands in for it")


def _mark_stand_ins(network: Fields) -> None:
    """The first release's readers told of the MW limits that they made up only in their notes."""
    notes, units = network.get("notes"), network.get("units")
    if not (isinstance(notes, list) and isinstance(units, list)):
        return  # a network's checks name such faults better, here and below
    told = {words for note in notes for words in _STAND_IN_NOTE.findall(str(note))}
    for unit in units:
        low_mw = unit.get("p_min_mw") if isinstance(unit, dict) else None
        if isinstance(low_mw, int | float) and -1e15 < low_mw < 0 and not unit.get("stand_in_mw"):
            words = {
                f"({low_mw:g} to {-low_mw:g} MW)",
                f"limit; {-low_mw:,.0f} MW stands in for it",
            }
            if words & told:
                unit["stand_in_mw"] = -low_mw


def _add_dg_summaries(plan: Fields) -> None:
    for dg in plan["explanation"].get("dgs", ()):
        dg["summary"] = dg["message"].partition(" Next best")[0]


# UPGRADES[n] turns version n + 1 into version n + 2. Its keys name the documents that change:
# Network, Study, OperatingPoint, Plan, FrontOutline, Screen, Bound, Race, Progress, RunFile,
# Hosting, Exercise or HandIn.
UPGRADES: list[dict[str, UpgradeStep]] = [
    {},  # 2: real grids, a price on loss, worths in money, years, outages and emissions
    # 3: findings. Old notes need no step, since a network or a profile still takes plain ones.
    {"Network": _mark_stand_ins, "Plan": _add_dg_summaries},
]
VERSION = len(UPGRADES) + 1

# Documents inside documents, so that one step reaches its kind wherever that is stored.
PARTS = {
    "RunFile": {"study": "Study"},  # its plan is never read
    "Study": {"case": "Network"},
    "Plan": {"baseline": "OperatingPoint"},
    "Bound": {"better": "Plan"},
}
ALSO = {"Plan": "OperatingPoint"}  # a plan takes the steps of an operating point first


def upgraded(kind: str, fields: Fields, version: Any, what: str = "This file") -> Fields:
    """Brings `fields` to today's version, in place. `what` begins a sentence about a fault."""
    if type(version) is float and version.is_integer():
        version = int(version)
    if type(version) is not int or version < 1:
        raise InputError(f"{what}'s version must be a whole number, such as {VERSION}.")
    if version > VERSION:
        raise InputError(
            f"{what} has format version {str(version)[:10]} and this edgdash reads up to "
            f"{VERSION}; upgrade edgdash."
        )
    try:
        for steps in UPGRADES[version - 1 :]:
            _apply(steps, kind, fields)
    except (LookupError, TypeError, AttributeError, ValueError):  # a file may hold anything
        raise InputError(
            f"{what} is damaged: it lacks the shape of format version {version}. Use a copy as "
            "edgdash wrote it."
        ) from None
    return fields


def _apply(steps: dict[str, UpgradeStep], kind: str, fields: Fields) -> None:
    for field, part_kind in PARTS.get(kind, {}).items():
        if isinstance(fields.get(field), dict):
            _apply(steps, part_kind, fields[field])
    for name in (ALSO.get(kind), kind):
        if name in steps:
            steps[name](fields)
