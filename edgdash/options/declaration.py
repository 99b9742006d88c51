"""What is declared of an option. The front ends and the manual's tables are made from it."""

from collections.abc import Mapping
from dataclasses import MISSING, Field, field
from typing import Any, NamedTuple, dataclass_transform

from edgdash.options.groups import Group
from edgdash.options.syntax import NUMBER, SWITCH, WORDS, Syntax

BOUNDS = ("gt", "ge", "lt", "le")


class Option(NamedTuple):
    group: Group
    usage: str  # its flag, and a word for its value: "--load-scale X"
    label: str
    help: str  # whole sentences that name no flag, since the page shows them too
    default: Any = MISSING  # False makes a switch, and () a list
    unit: str = ""
    choices: Mapping[Any, str] | None = None  # each value's label
    syntax: Syntax = NUMBER
    example: str = ""  # of a value
    unset: str = ""  # what the default means, where its value does not say so
    # How a change reads: {} is the value with its unit, and {value} the bare value. A mapping
    # words each choice. "" gives the label and the value, and None says that this is no change.
    chip: str | Mapping[Any, str] | None = ""
    commands: tuple[str, ...] = ()  # in place of the group's
    own_control: bool = False  # the page draws it by hand, and its address does not take it

    @property
    def flag(self) -> str:
        return self.usage.partition(" ")[0]

    @property
    def caption(self) -> str:
        return f"{self.label}, {self.unit}" if self.unit else self.label

    @property
    def is_switch(self) -> bool:
        return self.default is False

    @property
    def is_list(self) -> bool:
        return bool(self.default == ())

    @property
    def words(self) -> list[str]:
        """The choices that can be typed."""
        return [value for value in self.choices or () if isinstance(value, str)]

    @property
    def default_text(self) -> str:
        if self.unset or self.default is None or self.is_list:
            return self.unset or "none"
        if self.is_switch:
            return "off"
        return self.default if isinstance(self.default, str) else f"{self.default:g}"


@dataclass_transform(kw_only_default=True)
class Declarations:
    """A plain class of options, whose fields a record inherits. This tells mypy so."""


def option(group: Group, usage: str, label: str, **more: Any) -> Any:
    """A record's field. `more` takes pydantic's BOUNDS and the other fields of an Option.

    It is a dataclass's field, since pydantic reads those too and takes long to import.
    """
    bounds = {name: more.pop(name) for name in BOUNDS if name in more}
    made = Option(group, usage, label, **more)
    if made.is_switch:
        made = made._replace(syntax=SWITCH)
    elif made.words or isinstance(made.default, str):
        made = made._replace(syntax=WORDS)
    return field(default=made.default, metadata={"option": made, **bounds})


def declared(fields: type[Declarations]) -> dict[str, Option]:
    """A class's options by the names of their fields, in the order of their declaration."""
    members = vars(fields).items()
    return {name: each.metadata["option"] for name, each in members if isinstance(each, Field)}


def in_section(options: Mapping[str, Option], group: Group) -> dict[str, Option]:
    """The options of this group, and of the groups that share its title."""
    return {name: each for name, each in options.items() if each.group.title == group.title}
