"""The options that name a profile, and say how to read it."""

import argparse

from edgdash.errors import InputError
from edgdash.formats.profiles.bundled import BUNDLED_NAME, bundled_profile
from edgdash.formats.profiles.reader import load_profile
from edgdash.network.profile import Profile


def add_to(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("reading a profile").add_argument
    add("--profile", dest="profiles", action="append", metavar="FILE|year", help="a year's series")


def profile_from(args: argparse.Namespace) -> Profile | None:
    if not args.profiles:
        return None
    if len(args.profiles) > 1:
        raise InputError("Give --profile once.")
    path = args.profiles[0]
    return bundled_profile() if path == BUNDLED_NAME else load_profile(path)
