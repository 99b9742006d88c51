"""The files that make up the manual."""

from functools import cache
from pathlib import Path
from typing import NamedTuple

from edgdash.resources import DOCS

INDEX = "README"
ATTACHED_FOLDERS = ("pictures", "examples")


class ManualFiles(NamedTuple):
    pages: dict[str, Path]  # by names such as "guides/training"
    attachments: dict[str, Path]  # by names such as "pictures/first-plan.png"


@cache
def manual_files() -> ManualFiles:
    files = {
        file.relative_to(DOCS).as_posix(): file
        for file in sorted(DOCS.rglob("*"))
        if file.is_file() and file.resolve().is_relative_to(DOCS.resolve())
    }
    return ManualFiles(
        {name.removesuffix(".md"): file for name, file in files.items() if name.endswith(".md")},
        {name: file for name, file in files.items() if name.split("/")[0] in ATTACHED_FOLDERS},
    )
