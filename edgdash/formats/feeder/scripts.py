"""The `linedata` and `busdata` matrices of a load-flow script, and what its comments say."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice

import numpy as np

from edgdash.errors import InputError
from edgdash.findings import left_out
from edgdash.formats.feeder import layouts, stated
from edgdash.formats.feeder.headings import read_heading, unit_named, words_of
from edgdash.formats.feeder.meanings import IMPEDANCES, MEANINGS, POWERS, fitted
from edgdash.formats.feeder.table import FileContents, FoundColumn, FoundTable, in_words
from edgdash.formats.matpower.matlab_script import Script, refusal
from edgdash.formats.matpower.matlab_tokens import ScriptError
from edgdash.formats.matpower.matlab_values import Matrix, Value
from edgdash.network.size_limits import check_count

MOST_COLUMNS = 30
MOST_COMMENTS = 300
_LINES = r"(?:line|branch|l)_?(?:data|dat|dt)(?:[_\d]\w{0,12})?|ld"
_BUSES = r"(?:bus|load|b)_?(?:data|dat|dt)(?:[_\d]\w{0,12})?|bd"
_SETS_LINES = re.compile(rf"(?:^|[;,])[ \t]{{0,40}}(?:{_LINES})[ \t]{{0,40}}=", re.M | re.I)
_SEARCHED = 2**21  # characters; the largest network within the limits takes fewer
_SETS_TO_FIGURES = re.compile(r"\b(\w{1,30}) {0,9}= {0,9}\[\s*+(?:%[^\n]{0,300}+\s*+){0,9}+\d")
_COMMENT = re.compile(r"%([^\n]{0,300})[^\n]*")


def sets_linedata(text: str) -> bool:
    return bool(_SETS_LINES.search(text[:_SEARCHED].replace("\r", "\n")))


def holds_linedata(variables: Mapping[str, Value]) -> bool:
    is_case = "gen" in variables or any(isinstance(value, dict) for value in variables.values())
    return not is_case and any(_role(name) == "branches" for name in variables)


def _role(name: str) -> str:
    is_lines, is_buses = (re.fullmatch(pattern, name.lower()) for pattern in (_LINES, _BUSES))
    return "branches" if is_lines else "buses" if is_buses else ""


def tables_in_script(text: str, filename: str) -> FileContents:
    """The program that follows the data is passed over, unless it changes them."""
    if len(text) > _SEARCHED:
        raise InputError(f"{filename} is far too long for a script; keep only its two matrices.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    typed: dict[str, Value] = {}
    script, notes = None, []

    def keep_first(name: str, value: Value) -> None:
        if not _role(name) or (isinstance(value, np.ndarray) and len(value) > 1):
            typed.setdefault(name, value)

    try:
        script = Script(text, keep_first)
        script.run()
    except ScriptError as error:
        if script is None or not holds_linedata(typed) or _changes_data(text, script.line, typed):
            raise refusal(filename, error) from None
        notes.append(
            left_out(f"The script's own calculation, from line {script.line} on, is passed over.")
        )
    roles = set(map(_role, typed))
    for name, cause in script.unread.items():
        is_needed = name in typed or _role(name) not in roles
        if _role(name) and is_needed and script.variables.get(name) is None:
            raise refusal(filename, cause)
    data = {name: value for name, value in script.variables.items() if _role(name)}
    found = tables_in(typed | data, filename, text, typed)
    found.notes += notes
    return found


def _changes_data(text: str, line: int, typed: Mapping[str, Value]) -> bool:
    """Whether the rest of the script sets the matrices read so far, or the loads."""
    rest = _COMMENT.sub("", "\n".join(text.split("\n")[line - 1 :]))
    names = [name for name in typed if _role(name)][:10]
    names += [] if "buses" in map(_role, names) else [_BUSES]
    target = rf"\b(?:{'|'.join(names)})[ \t]{{0,40}}(?:\([^=;\n]{{0,80}}\)[ \t]{{0,40}})?=(?!=)"
    return bool(re.search(target, rest, re.I))


def tables_in(
    variables: Mapping[str, Value],
    filename: str,
    text: str = "",
    typed: Mapping[str, Value] | None = None,
) -> FileContents:
    """`typed` holds each variable as it was first set, before any conversion."""
    comments = [match[1] for match in islice(_COMMENT.finditer(text), MOST_COMMENTS)]
    settings = list(_settings(variables))
    found = FileContents(texts=[*settings, *comments])
    if stated.stated_values(settings)["kv"]:  # what the script computes with beats its comments
        found.texts = [*settings, *(c for c in comments if "kv" not in words_of(c))]
    matrices = {role: _only(role, variables, filename, text) for role in ("branches", "buses")}
    for role, name in matrices.items():
        if not name:
            continue
        matrix, first = _checked(name, variables[name], filename), (typed or {}).get(name)
        check_count(role, len(matrix), filename)
        table = _table(name, matrix, _comments_at(name, text), bool(matrices["buses"]))
        if isinstance(first, np.ndarray) and first.shape == matrix.shape:
            _undo_conversions(table, first, stated.stated_values(found.texts))
        found.tables.append(table)
    return found


def _only(role: str, variables: Mapping[str, Value], filename: str, text: str) -> str:
    names = [name for name in variables if _role(name) == role]
    if len(names) > 1:  # the others are worked out from the one that is typed
        literal = set(_SETS_TO_FIGURES.findall(text))
        names = [name for name in names if name in literal] or names
    if len(names) > 1:
        raise InputError(f"{filename} has the matrices {in_words(names)}; keep only one of them.")
    return names[0] if names else ""


def _checked(name: str, value: Value, filename: str) -> Matrix:
    if not isinstance(value, np.ndarray) or not value.size or value.shape[1] > MOST_COLUMNS:
        raise InputError(
            f"{filename}: {name} must be a matrix of numbers, with at most {MOST_COLUMNS} columns "
            "and a semicolon or a new line after each row."
        )
    return value.astype(float)


def _settings(variables: Mapping[str, Value]) -> Iterator[str]:
    for name, value in list(variables.items())[:MOST_COMMENTS]:
        if isinstance(value, np.ndarray) and value.size == 1 and stated.is_label(name):
            yield f"{name} = {float(value.item()):.6f}".rstrip("0").rstrip(".")


def _comments_at(name: str, text: str) -> list[str]:
    """Those just above the matrix and at its top, the nearest first."""
    if not (start := re.search(rf"^[^%\n]{{0,200}}?\b{name}[ \t]{{0,40}}=", text, re.M)):
        return []
    lines = text[start.start() : start.end() + 2000].split("\n")[:4]
    closing = next((n for n, line in enumerate(lines) if "]" in line), len(lines))
    lines = lines[: closing + 1]
    for line in reversed(text[max(start.start() - 2000, 0) : start.start()].split("\n")[-8:]):
        if line.strip()[:1] not in ("", "%"):
            break
        lines.append(line)
    return [match[1].strip("% \t") for line in lines if (match := _COMMENT.search(line))]


def _table(name: str, matrix: Matrix, comments: list[str], has_load_table: bool) -> FoundTable:
    cells = matrix.T.tolist()
    is_lines = _role(name) == "branches"
    usual = layouts.line_layout(cells, has_load_table) if is_lines else layouts.bus_layout(cells)
    headings = _headings(comments, len(cells), {"to", "r"} if is_lines else {"p", "q", "s"})
    caption = " ".join(comments)
    is_textbook = "tap" in usual or "p_gen" in usual  # whose programs work in MW and p.u.
    columns = []
    for at, heading in enumerate(headings):
        meaning, unit = read_heading(heading) if heading else ("", "")
        if not meaning or (meaning in ("bus", "number") and usual[at] in ("from", "to", "bus")):
            meaning, unit = usual[at], unit_named("".join(words_of(heading)))
        column = FoundColumn(f"{name}!{at + 1}", heading, meaning, "", cells[at])
        if meaning:
            _give_unit(column, unit, caption, is_textbook)
        columns.append(column)
    return FoundTable(name, list(range(1, len(matrix) + 1)), columns, caption)


def _headings(comments: list[str], width: int, telling: set[str]) -> list[str]:
    """The first comment that has a word for each column, and reads as their headings."""
    for comment in comments:
        comment = re.sub(r"\s+(?=\()", "", comment.rpartition(":")[2].strip("[] "))
        for gap in (r"\s*[|,;\t]\s*|\s{2,}", r"[\s|,;]+"):
            words = [word for word in re.split(gap, comment) if word]
            if len(words) == width and telling & {read_heading(word)[0] for word in words}:
                return words
    return [""] * width


def _give_unit(column: FoundColumn, unit: str, caption: str, is_textbook: bool) -> None:
    meaning = column.meaning
    is_power = MEANINGS[meaning].units in POWERS and meaning != "rating"
    if is_power or meaning in (*IMPEDANCES, "half_b"):
        unit = unit or stated.unit_in_caption(caption, "p" if is_power else "r")
    if not unit and (is_power or meaning in (*IMPEDANCES, "half_b")):
        unit = ("MW" if is_power else "pu") if is_textbook else ("kW" if is_power else "ohm")
        column.is_assumed = True
    column.unit = fitted(unit, meaning)


def _undo_conversions(table: FoundTable, typed: Matrix, bases: Mapping[str, list[float]]) -> None:
    """A conversion to p.u. shows the unit that was typed. Any other change leaves it in doubt."""
    to_power, to_impedance = {1e-3: "kW"}, {}
    with suppress(IndexError, ZeroDivisionError):
        mva = bases["mva"][0]
        to_power = {1 / mva: "MW", 1e-3 / mva: "kW"} | to_power
        to_impedance = {mva / bases["kv"][0] ** 2: "ohm"}
    is_in_doubt = False
    for column, first in zip(table.columns, typed.T, strict=True):
        last = np.array(column.cells)
        if not column.unit or np.array_equal(first, last, equal_nan=True):
            continue
        factors = to_impedance if column.meaning in IMPEDANCES else to_power
        units = [unit for f, unit in factors.items() if np.allclose(first * f, last, 1e-3, 0)]
        column.unit, column.is_assumed = fitted(units[0], column.meaning) if units else "", False
        column.cells = first.tolist() if column.unit else column.cells
        is_in_doubt |= not column.unit
    if is_in_doubt:  # or the changed column would take its neighbour's unit
        table.caption = ""
        for column in table.columns:
            column.unit = ""
