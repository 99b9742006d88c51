"""MATLAB text as tokens. Inside brackets, a space that parts two values becomes a comma."""

import re
from collections.abc import Iterator
from typing import NamedTuple

MAX_TOKENS = 500_000
MAX_NUMBERS = 2_000_000
MAX_NESTING = 20
_TOO_MUCH = "the file holds far more than any network within the limits needs"

_SPACE = re.compile(r"(?:[ \t\f\xa0]++|\.\.\.[^\n]*+\n?(?:[ \t]*+%[^\n]*+\n)*+|[%#][^\n]*+)*+")
_TOKEN = re.compile(
    r"""(?P<number>(?:\d++(?:\.(?![*/^']|\.\.)\d*+)?|\.\d++)(?:[eEdD][+-]?\d++)?(?!\w))
    |(?P<name>[A-Za-z]\w{0,254}(?!\w))
    |(?P<text>'(?:[^'\n]|'')*+'|"(?:[^"\n]|"")*+")
    |(?P<newline>\n(?:\s++|[%\#][^\n]*+)*+)
    |(?P<mark>\.[*/^']|[=~<>]=|&&|\|\||[-+*/^<>=~&|:,;.()\[\]{}])
    |(?P<other>\w{1,255}|.)""",
    re.VERBOSE | re.ASCII,
)
_PLAIN_ROW = re.compile(r"[-+0-9.eE \t,]{1,20000}+(?=[;\n\]%])")
_EMPTY_CELL = re.compile(r",[ \t]*+,")
_BLOCK_MARK = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_CLOSERS = {"(": ")", "[": "]", "{": "}"}
_VALUE_ENDS = {"number", "name", "text", ")", "]", "}", "'", ".'"}
_VALUE_STARTS = {"number", "name", "text", "(", "[", "{", "~"}


class ScriptError(Exception):
    """Why a statement cannot be applied. Without a line, the interpreter adds its own."""

    def __init__(self, reason: str, line: int = 0) -> None:
        super().__init__(reason)
        self.line = line


class FatalScriptError(ScriptError):
    """Too much work, or broken brackets: this ends the reading even in a needless statement."""


class Token(NamedTuple):
    kind: str  # number, name, text, row, other, newline, eof, or the mark itself
    text: str
    line: int
    numbers: tuple[float, ...] = ()  # of a row


def tokens(text: str) -> Iterator[Token]:
    """A matrix row of plain numbers comes as one token, which is what makes big files quick."""
    text = _without_block_comments(text.replace("\r\n", "\n").replace("\r", "\n"))
    opened: list[Token] = []
    at, line, last, numbers_read = 0, 1, "newline", 0
    for _ in range(MAX_TOKENS):
        inside = opened[-1].kind if opened else ""
        if inside == "[" and last in ("[", ";", "newline") and (row := _row(text, at, line)):
            if (numbers_read := numbers_read + len(row.numbers)) > MAX_NUMBERS:
                break
            yield row
            at, last = at + len(row.text), "row"
            continue
        start = space.end() if (space := _SPACE.match(text, at)) else at
        line += text.count("\n", at, start)
        if start == len(text):
            if opened:
                reason = f"this '{inside}' is never closed; the file may be cut short"
                raise FatalScriptError(reason, opened[-1].line)
            yield Token("eof", "", line)
            return
        spaced = start > at and inside in ("[", "{")
        token = _token(text, start, line, after_value=last in _VALUE_ENDS and not spaced)
        at = start + len(token.text)
        # [1 -2] holds two values and [1 - 2] one.
        is_sign = token.kind in ("+", "-") and text[at : at + 1] not in " \t\xa0"
        if spaced and last in _VALUE_ENDS and (token.kind in _VALUE_STARTS or is_sign):
            yield Token(",", " ", line)
        _track_brackets(opened, token)
        yield token
        line, last = line + token.text.count("\n"), token.kind
    raise FatalScriptError(_TOO_MUCH, line)


def _token(text: str, at: int, line: int, after_value: bool) -> Token:
    if after_value and text[at] == "'":
        return Token("'", "'", line)
    match = _TOKEN.match(text, at)
    assert match  # any character is at least an `other`
    return Token(match[0] if match.lastgroup == "mark" else str(match.lastgroup), match[0], line)


def _row(text: str, at: int, line: int) -> Token | None:
    match = _PLAIN_ROW.match(text, at)
    if match is None or _EMPTY_CELL.search(match[0]):
        return None
    try:
        numbers = tuple(map(float, match[0].replace(",", " ").split()))
    except ValueError:  # arithmetic
        return None
    return Token("row", match[0], line, numbers) if numbers else None


def _track_brackets(opened: list[Token], token: Token) -> None:
    if token.kind in _CLOSERS:
        opened.append(token)
        if len(opened) > MAX_NESTING:
            raise FatalScriptError("brackets are nested too deeply; simplify them", token.line)
    elif token.kind in _CLOSERS.values() and (
        not opened or _CLOSERS[opened.pop().kind] != token.kind
    ):
        raise FatalScriptError(f"this '{token.kind}' has no opening bracket to match", token.line)


def _without_block_comments(text: str) -> str:
    """Their lines stay, as empty comments, so that line numbers hold."""
    kept, depth, start = [], 0, 0
    for count, mark in enumerate(_BLOCK_MARK.finditer(text)):
        if count > MAX_TOKENS:
            raise FatalScriptError(_TOO_MUCH, text.count("\n", 0, mark.start()) + 1)
        if mark[1] == "{":
            if (depth := depth + 1) == 1:
                kept.append(text[start : mark.start()])
                start = mark.start()
        elif depth and (depth := depth - 1) == 0:
            kept.append("%\n" * text.count("\n", start, mark.end()) + "%")
            start = mark.end()
    if depth:
        line = text.count("\n", 0, start) + 1
        raise ScriptError("this block comment is never closed; end it with %}", line)
    return "".join([*kept, text[start:]])
