"""MATLAB's values and what case files do with them. No value is ever changed in place."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edgdash.formats.matpower.matlab_tokens import FatalScriptError, ScriptError

MAX_CELLS = 2_000_000

Matrix = NDArray[Any]  # two-dimensional, of floats or booleans
# A list is a cell array and a dict a struct. None is something of a kind that is not read.
Value = Matrix | str | list[Any] | dict[str, Any] | None
Subscript = Value | slice  # a slice is the lone colon

CONSTANTS = {"pi": math.pi, "eps": 2.0**-52, "true": True, "false": False}
CONSTANTS |= dict.fromkeys(("Inf", "inf"), math.inf) | dict.fromkeys(("NaN", "nan"), math.nan)

_OPERATORS: dict[str, Callable[..., Any]] = {
    "+": np.add, "-": np.subtract, ".*": np.multiply, "./": np.divide, ".^": np.power,
    "==": np.equal, "~=": np.not_equal, "<": np.less, "<=": np.less_equal,
    ">": np.greater, ">=": np.greater_equal,
    "&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or,
    "max": np.fmax, "min": np.fmin,
}  # fmt: skip
_ELEMENTWISE: dict[str, Callable[..., Any]] = {
    "sin": np.sin, "cos": np.cos, "tan": np.tan,
    "asin": np.arcsin, "acos": np.arccos, "atan": np.arctan,
    "sqrt": np.sqrt, "exp": np.exp, "log": np.log, "log10": np.log10,
    "abs": np.abs, "sign": np.sign, "floor": np.floor, "ceil": np.ceil,
    "round": lambda x: np.trunc(x + np.copysign(0.5, x)),
    "deg2rad": np.radians, "rad2deg": np.degrees, "isinf": np.isinf, "isnan": np.isnan,
}  # fmt: skip
_REDUCTIONS: dict[str, Callable[..., Any]] = {
    "sum": np.add.reduce, "max": np.fmax.reduce, "min": np.fmin.reduce,
    "any": np.any, "all": np.all,
}  # fmt: skip
_MEASURES: dict[str, Callable[[Matrix], Any]] = {
    "numel": lambda x: float(x.size),
    "length": lambda x: float(max(x.shape) if x.size else 0),
    "isempty": lambda x: x.size == 0,
    "size": lambda x: np.array(x.shape, dtype=float),
}
FUNCTIONS = {*_ELEMENTWISE, *_REDUCTIONS, *_MEASURES, "find", "zeros", "ones"}


def matrix(value: Subscript) -> Matrix:
    if not isinstance(value, np.ndarray):
        raise ScriptError("a number or a matrix of numbers is needed here")
    return value


def floats(value: Subscript) -> Matrix:
    return matrix(value).astype(float, copy=False)


def _scalar(value: Subscript) -> float:
    if matrix(value).size != 1 or not math.isfinite(number := floats(value).item()):
        raise ScriptError("a single finite number is needed here")
    return float(number)


def _check_size(rows: float, columns: float) -> None:
    if not max(rows, 1) * max(columns, 1) <= MAX_CELLS:
        raise FatalScriptError(f"this makes a matrix of more than {MAX_CELLS:,} cells")


def _mismatch(*shapes: tuple[int, ...]) -> ScriptError:
    sizes = " and ".join(f"{rows}x{columns}" for rows, columns in shapes)
    return ScriptError(f"the sizes {sizes} do not fit together")


def _real(result: Matrix, *inputs: Matrix) -> Matrix:
    """MATLAB would go on with a complex number where numpy gives NaN."""
    if np.isnan(result).any() and not any(np.isnan(each).any() for each in inputs):
        # Work that fails is not counted, so a loop must not be able to repeat much of it.
        kind = FatalScriptError if result.size > 1000 else ScriptError
        raise kind("the result is not a real number")
    return result


def operate(mark: str, left: Subscript, right: Subscript) -> Matrix:
    a, b = floats(left), floats(right)
    if mark == "*" and a.size != 1 and b.size != 1:
        if a.shape[1] != b.shape[0]:
            raise _mismatch(a.shape, b.shape)
        _check_size(max(a.size, len(a)), b.shape[1])
        return np.asarray(a @ b)
    if (mark == "/" and b.size != 1) or (mark == "^" and (a.size, b.size) != (1, 1)):
        raise ScriptError(f"'{mark}' on matrices is not interpreted; '.{mark}' works cell by cell")
    if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
        raise _mismatch(a.shape, b.shape)
    _check_size(*map(max, a.shape, b.shape))
    result: Matrix = _OPERATORS[f".{mark}" if mark in ("*", "/", "^") else mark](a, b)
    return _real(result, a, b) if "^" in mark else result


def span(first: Value, step: Value, last: Value) -> Matrix:
    start, stride, stop = _scalar(first), _scalar(step), _scalar(last)
    steps = max((stop - start) / stride + 1e-10, -1) if stride else -1
    _check_size(1, steps)
    return start + stride * np.arange(math.floor(steps) + 1, dtype=float)[None, :]


def call(name: str, arguments: Sequence[Subscript]) -> Matrix:
    match [floats(argument) for argument in arguments]:
        case [x] if name in _ELEMENTWISE:
            return _real(_ELEMENTWISE[name](x), x)
        case [x] if name in _MEASURES:
            return np.atleast_2d(_MEASURES[name](x))
        case [x] if name in _REDUCTIONS and x.size:
            return np.atleast_2d(_REDUCTIONS[name](x, axis=1 if len(x) == 1 else 0))
        case [x] if name == "find":
            found = np.flatnonzero(x.T) + 1.0
            return found[None, :] if len(x) == 1 else found[:, None]
        case [x, y] if name in ("max", "min"):
            return operate(name, x, y)
        case [x, axis] if name == "size" and _scalar(axis) in (1, 2):
            return np.array([[float(x.shape[int(_scalar(axis)) - 1])]])
        case [_] | [_, _] as sizes if name in ("zeros", "ones"):
            shape = [max(int(_scalar(n)), 0) for size in sizes for n in _first_cells(size)]
            if len(shape) in (1, 2):
                _check_size(shape[0], shape[-1])
                return np.full((shape[0], shape[-1]), float(name == "ones"))
    raise ScriptError(f"this use of '{name}' is not interpreted; write its result instead")


def _first_cells(values: Matrix) -> list[Matrix]:
    return [np.array([[cell]]) for cell in values.flat[:3]]


def beside(parts: Sequence[Value]) -> Matrix:
    blocks = [block for block in map(matrix, parts) if block.size]
    for block in blocks:
        if len(block) != len(blocks[0]):
            raise _mismatch(blocks[0].shape, block.shape)
    _check_size(1, sum(block.size for block in blocks))
    return np.hstack(blocks) if blocks else np.zeros((0, 0))


def stacked(rows: Sequence[tuple[int, Matrix]], table: str) -> Matrix:
    """`rows` come with their line numbers."""
    rows = [(line, row) for line, row in rows if row.size]
    if not rows:
        return np.zeros((0, 0))
    [(usual, _)] = Counter(row.shape[1] for _, row in rows).most_common(1)
    odd = [(n, line, row.shape[1]) for n, (line, row) in enumerate(rows, 1)]
    if odd := [(n, line, width) for n, line, width in odd if width != usual]:
        listed = ", ".join(f"row {n} (line {line}) has {width}" for n, line, width in odd[:20])
        reason = f"the rows of {table} have {usual} values, but {listed}; make them equally long"
        raise ScriptError(reason, odd[0][1])
    _check_size(1, sum(row.size for _, row in rows))
    return np.vstack([row for _, row in rows])


def _places(subscript: Subscript, length: int, may_grow: bool) -> Matrix:
    if isinstance(subscript, slice):
        return np.arange(length)
    wanted = matrix(subscript).ravel(order="F")
    if wanted.dtype == bool:
        wanted = np.flatnonzero(wanted) + 1
    most = MAX_CELLS if may_grow else length
    if (wrong := wanted[~((wanted >= 1) & (wanted <= most) & (wanted % 1 == 0))]).size:
        raise ScriptError(f"index {wrong[0]:g} is not a whole number from 1 to {most:,}")
    return wanted.astype(int) - 1


def count_of(subscript: Subscript, source: Matrix, axis: int) -> int:
    """How many rows or columns a subscript takes."""
    return int(source.shape[axis] if isinstance(subscript, slice) else matrix(subscript).size)


def _rows_and_columns(
    source: Matrix, subscripts: Sequence[Subscript], may_grow: bool = False
) -> tuple[Matrix, Matrix]:
    if len(subscripts) != 2:
        raise ScriptError("a matrix takes one or two indices")
    rows, columns = (
        _places(*each, may_grow) for each in zip(subscripts, source.shape, strict=True)
    )
    _check_size(rows.size, columns.size)
    return rows, columns


def part(source: Matrix, subscripts: Sequence[Subscript]) -> Matrix:
    if len(subscripts) != 1:
        return source[np.ix_(*_rows_and_columns(source, subscripts))]
    [subscript] = subscripts
    cells = source.T.flat[_places(subscript, source.size, False)]
    if isinstance(subscript, slice):
        return cells[:, None]
    index = matrix(subscript)
    if 1 in source.shape and source.size > 1 and 1 in index.shape:
        return cells[None, :] if len(source) == 1 else cells[:, None]
    if index.dtype == bool:
        return cells[None, :] if len(index) == 1 else cells[:, None]
    return cells.reshape(index.shape, order="F")


def with_part(source: Matrix, subscripts: Sequence[Subscript], new: Matrix) -> Matrix:
    """`source(subscripts) = new`, which may add rows and columns."""
    kind = np.result_type(source, new)
    if len(subscripts) == 1 and min(source.shape) <= 1 and not isinstance(subscripts[0], slice):
        along = [subscripts[0], np.ones((1, 1))]  # a vector grows along its length
        return with_part(source, along if len(source) > 1 else along[::-1], new.reshape(1, -1))
    if len(subscripts) == 1:
        places = _places(subscripts[0], source.size, False)
        if new.size not in (1, places.size):
            raise _mismatch((places.size, 1), new.shape)
        cells = source.flatten(order="F").astype(kind)
        cells[places] = new.ravel(order="F")
        return cells.reshape(source.shape, order="F")
    rows, columns = _rows_and_columns(source, subscripts, may_grow=True)
    shape = rows.size, columns.size
    if new.size != 1 and [n for n in shape if n != 1] != [n for n in new.shape if n != 1]:
        raise _mismatch(shape, new.shape)
    height = max(source.shape[0], rows.max(initial=-1) + 1)
    width = max(source.shape[1], columns.max(initial=-1) + 1)
    _check_size(height, width)
    result = np.zeros((height, width), kind)
    result[: source.shape[0], : source.shape[1]] = source
    result[np.ix_(rows, columns)] = new if new.size == 1 else new.reshape(shape)
    return result


def without_part(source: Matrix, subscripts: Sequence[Subscript]) -> Matrix:
    """`source(subscripts) = []`."""
    rows, columns = _rows_and_columns(source, subscripts)
    if isinstance(subscripts[1], slice):
        return np.delete(source, rows, axis=0)
    if isinstance(subscripts[0], slice):
        return np.delete(source, columns, axis=1)
    raise ScriptError("only whole rows or columns can be deleted")
