"""The flags of a study and its DGs, made from their declarations."""

import argparse
from collections.abc import Callable
from typing import Any

from edgdash.options import syntax
from edgdash.options.declaration import Option
from edgdash.options.groups import PLANNING
from edgdash.study.dg_options import DG_OPTIONS
from edgdash.study.options import OPTIONS

DG_PREFIX = "dgs."  # before a DG's field, among the parsed arguments
FOR_EACH_DG = "one for all DGs, or one for each"


def add_to(command: argparse.ArgumentParser, command_name: str) -> None:
    """A flag that is not given is None, so that the study's own default holds."""
    sections: dict[str, Any] = {}

    def add(field: str, option: Option, how: dict[str, Any], remark: str = "") -> None:
        if (title := option.group.title) not in sections:
            sections[title] = command.add_argument_group(title)
        if metavar := option.usage.partition(" ")[2]:
            how = how | {"metavar": metavar}
        if how.get("action") in ("append", "extend"):
            remark = "repeatable"
        sections[title].add_argument(
            option.flag, dest=field, default=None, help=_help(option, remark), **how
        )

    for name, option in OPTIONS.items():
        if name != "case" and command_name in (option.commands or option.group.commands):
            add(name, option, _study_value(name, option))
    for name, option in DG_OPTIONS.items():
        if option.flag and command_name in PLANNING:
            remark = "" if option.is_switch else FOR_EACH_DG
            add(DG_PREFIX + name, option, _dg_value(option), remark)


def _study_value(name: str, option: Option) -> dict[str, Any]:
    """How argparse takes the value. A number stays text, for the study to check."""
    if name == "unit_changes":  # described.py reads the files that these two name
        return {}
    if name == "profile":
        return {"action": "append"}
    if option.is_switch:
        return {"action": "store_true"}
    if option.is_list:
        return {"action": "extend", "type": list_reader(option.syntax)}
    return {"choices": option.words or None, "type": _reader(option.syntax)}


def _dg_value(option: Option) -> dict[str, Any]:
    """described.py shares the text out among the DGs."""
    if option.is_switch:
        return {"action": "store_const", "const": "true"}
    if option.syntax is syntax.DG_BUSES:
        return {"action": "append", "type": _reader(option.syntax)}
    return {}


def _help(option: Option, remark: str) -> str:
    default = "" if option.is_switch else f"default: {option.default_text}"
    if option.is_list and not option.unset:
        default = ""
    remarks = "; ".join(filter(None, (option.unit, remark, default)))
    return (f"{option.help} ({remarks})" if remarks else option.help).replace("%", "%%")


def _reader(written: syntax.Syntax) -> Callable[[str], Any]:
    def read(text: str) -> Any:
        try:
            return text if written is syntax.NUMBER else written.read(text, float)
        except ValueError:
            raise argparse.ArgumentTypeError(f"'{text}' is not {written.form}") from None

    return read


def list_reader(written: syntax.Syntax) -> Callable[[str], list[Any]]:
    """For items with commas between them."""
    return lambda text: [_reader(written)(item) for item in text.split(",")]
