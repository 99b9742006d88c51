"""The options that say how to read a profile."""

import argparse
from typing import TYPE_CHECKING

from edgdash.cli import choices
from edgdash.errors import InputError

if TYPE_CHECKING:
    from edgdash.network.profile import Profile


def add_to(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading a profile").add_argument
    for kind in choices.PROFILE_KINDS:
        add(f"--{kind}-column", metavar="HEADING", help=f"the column that is the {kind}, or none")
    add("--date-order", choices=choices.DATE_ORDER, help="how to read a date like 01/02/2025")
    add("--decimal-mark", choices=choices.DECIMAL_MARK, help="how to read a figure like 1,234")
    for kind in choices.PROFILE_KINDS[1:]:
        add(f"--{kind}-size-kw", metavar="KW", help=f"the size of the {kind} plant in the file")
    add("--calendar-year", metavar="YEAR", help="the year to take from a longer file")
    add("--utc-offset", metavar="HOURS", help="local standard time minus UTC, for files in UTC")


def profile_from(args: argparse.Namespace) -> "Profile | None":
    """None without --profile. Write ./year for a file of that name."""
    from edgdash.formats.profiles.options import ProfileOptions
    from edgdash.formats.reading import flag

    values = {name: getattr(args, name) for name in ProfileOptions.model_fields}
    given = {name: value for name, value in values.items() if value is not None}
    if args.profile:
        from edgdash.formats.profiles.reader import load_profile

        return load_profile(*args.profile, **given)
    if given:
        raise InputError(f"{flag(next(iter(given)))} says how to read a profile; add --profile.")
    return None
