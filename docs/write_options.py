"""Rewrites the manual's tables of options from their declarations. `make options` runs it.

A table stands between `<!-- options: TITLE -->` and `<!-- /options -->`. TITLE is that of a group,
or `address` for what the page's address takes.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from edgdash.options.declaration import Option
from edgdash.study.dg_options import DG_OPTIONS
from edgdash.study.options import OPTIONS
from edgdash.web.pages.study.option_text import AS_TEXT

DOCS = Path(__file__).parent
TABLE = re.compile(r"(<!-- options: (.+?) -->\n).*?(?=<!-- /options -->)", re.DOTALL)


def pages() -> list[Path]:
    return sorted((DOCS / "reference").glob("*.md"))


def renewed(page: Path) -> str:
    return TABLE.sub(lambda found: found[1] + _table(found[2]), page.read_text("utf-8"))


def _table(title: str) -> str:
    heading, *rows = _address_rows() if title == "address" else _option_rows(title)
    return "".join([_line(heading), "|---" * len(heading) + "|\n", *map(_line, rows)])


def _line(cells: tuple[str, ...]) -> str:
    return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |\n"


def _option_rows(title: str) -> Iterator[tuple[str, ...]]:
    yield "Field", "Option", "Meaning", "Unit", "Default"
    for field, option in (OPTIONS | {f"DG.{n}": each for n, each in DG_OPTIONS.items()}).items():
        if option.usage and option.group.title == title:
            meaning = " ".join(filter(None, (option.help, _values(option))))
            default = f"`{option.default}`" if isinstance(option.default, str) else ""
            names = f"`{field}`", f"`{option.usage}`"
            yield *names, meaning, option.unit, default or option.default_text


def _address_rows() -> Iterator[tuple[str, ...]]:
    yield "Name", "Control", "What to write"
    for field, option in AS_TEXT.items():
        values = "Write `1` or `0`." if option.is_switch else _values(option)
        yield f"`{field}`", option.caption, values or "Write a number."


def _values(option: Option) -> str:
    if option.words:
        *others, last = (f"`{word}`" for word in option.words)
        return f"Write {', '.join(others)} or {last}."
    return f"An example is `{option.example}`." if option.example else ""


if __name__ == "__main__":
    for each in pages():
        each.write_text(renewed(each), "utf-8", newline="\n")
