"""Options as text, for their controls and the page's address.

What cannot be read stays in the draft as typed, so that the user can correct it.
"""

import re
from collections.abc import Mapping
from typing import Any

from edgdash.formats.tables.numbers import read_number, shown
from edgdash.options import groups, syntax
from edgdash.options.declaration import in_section
from edgdash.study.options import OPTIONS
from edgdash.web.shared.draft import Draft

AS_TEXT = {name: option for name, option in OPTIONS.items() if not option.own_control}


def _number(text: str) -> float:
    return read_number(text, set())


def _strictly(field: str, text: str) -> Any:
    """A setting, or one item of a list. Raises ValueError with a sentence."""
    written_as = OPTIONS[field].syntax
    try:
        return written_as.read(text, _number)
    except ValueError:
        if not written_as.form:
            raise
        raise ValueError(f"{shown(text)} is not {written_as.form}.") from None


def _or_as_typed(field: str, text: str) -> Any:
    try:
        return _strictly(field, text)
    except ValueError:
        return text


def read(field: str, text: str) -> Any:
    """The draft's value for this text."""
    option = OPTIONS[field]
    if not option.is_list:
        return _or_as_typed(field, text.strip()) if text.strip() else option.default
    if option.syntax is syntax.WORDS:  # a unit's name has a space in it
        return [item.strip() for item in re.split(r"[,;]|(?<=\d)\s+(?=\w)", text) if item.strip()]
    tight = re.sub(r"\s*([:#–-])\s*", r"\1", text)
    return [_or_as_typed(field, item) for item in re.findall(r"[^\s,;]+", tight)]


def why_unread(field: str, value: Any) -> str:
    """Empty unless this setting or item stayed as typed."""
    try:
        if isinstance(value, str):
            _strictly(field, value)
    except ValueError as error:
        return str(error)
    return ""


def written(field: str, value: Any) -> str:
    """Empty for the default."""
    option = OPTIONS[field]
    if option.is_list:
        return ", ".join(_text(item, option.syntax) for item in value or ())
    return "" if value in (None, option.default) else _text(value, option.syntax)


def _text(value: Any, written_as: syntax.Syntax) -> str:
    if isinstance(value, Mapping):
        value = [value[part] for part in written_as.parts if value.get(part) is not None]
    parts = value if isinstance(value, list) else [value]
    return ":".join(part if isinstance(part, str) else f"{part:.15g}" for part in parts)


def without_flags(sentence: str) -> str:
    """Sentences that are shared with the terminal name its flags; here they name the controls."""
    for group in (groups.SECURITY, groups.GRID):
        flags = "|".join(option.flag for option in in_section(OPTIONS, group).values())
        sentence = re.sub(rf"\((?:{flags})[^)]*\)", f"under “{group.fold}”", sentence)
        sentence = re.sub(rf"(?:{flags}) ([\d.:]*\d)", rf"\1 under “{group.fold}”", sentence)
    keep = OPTIONS["keep_minimums"]
    return sentence.replace(f"give {keep.flag}", f"tick “{keep.label}” under “{keep.group.fold}”")


def in_address(query: Mapping[str, str]) -> Draft:
    return {field: read(field, query[field]) for field in AS_TEXT if field in query}
