"""Tells from JSON text whether it is safe to parse. Its values can take 25 times its size."""

import re
from collections.abc import Iterator
from typing import Any

MAX_PARSED_BYTES = 200_000_000
# About what Python needs for the object, list, value, key or half a text that each mark stands for
_BYTES_FOR = {"{": 200, "[": 90, ",": 40, ":": 60, '"': 30}
_BYTES_FOR_AN_ESCAPE = 12
_PRINTABLE = bytes(range(32, 127))
_BEYOND_16_BITS = re.compile("[\U00010000-\U0010ffff]")
# No record of ours has so many fields, and no list is longer than a profile's hours.
MOST_FIELDS = 200
LONGEST_LIST = 30_000


def is_too_large(text: str) -> bool:
    """Marks inside texts count too, since pandapower keeps JSON inside JSON text."""
    needed = sum(size * text.count(mark) for mark, size in _BYTES_FOR.items())
    # There a mark can hide as an escape, as \u007b does for {.
    needed += max(_BYTES_FOR.values()) * sum(text.count(f"u00{digit}") for digit in "234567")
    needed += _BYTES_FOR_AN_ESCAPE * len(text.encode(errors="replace").translate(None, _PRINTABLE))
    # The text and the texts in it, whose widest character sets the size of all others
    is_wide = (
        "ud8" in text or "uD8" in text or (not text.isascii() and _BEYOND_16_BITS.search(text))
    )
    return needed + 2 * len(text) * (4 if is_wide else 1) > MAX_PARSED_BYTES


def is_oversized(document: Any) -> bool:
    """Whether a part of it is beyond any of our records. Its faults would be too many to list."""
    return any(
        len(part) > (MOST_FIELDS if isinstance(part, dict) else LONGEST_LIST)
        for part in _lists_and_objects(document)
    )


def count_values(document: Any) -> int:
    return sum(map(len, _lists_and_objects(document)))


def _lists_and_objects(document: Any) -> Iterator[Any]:
    waiting = [document] if isinstance(document, dict | list) else []
    while waiting:
        yield (part := waiting.pop())
        values = part.values() if isinstance(part, dict) else part
        waiting += [value for value in values if type(value) in (dict, list)]
