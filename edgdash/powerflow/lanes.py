"""`Lanes`: a number type for numba that holds one value for each candidate of a tile.

Loops over the tile would leave it to LLVM to vectorise them, which costs an overlap check and a
trip through memory for each.
"""

import math
import operator
from collections.abc import Callable, Iterable
from itertools import product
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import NDArray

TILE = 16
Lanes = Any  # exists only in compiled code, as LanesType

# For functions that only compiled code calls: leaving out their Python entry saves compile time.
inner = njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True)


class LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: LanesType) -> None:
        number = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(number, TILE))


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    """Change the precision of lanes, or repeat a plain number in every lane."""
    vector = context.get_value_type(wanted)
    if given == wanted:
        return value
    if isinstance(given, LanesType):
        resize = builder.fpext if given.dtype < wanted.dtype else builder.fptrunc
        return resize(value, vector)
    number = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(vector(None), number, cgutils.int32_t(0))
    return builder.shuffle_vector(first, first, ir.VectorType(cgutils.int32_t, TILE)(None))


def _lane_by_lane(function: Any, arity: int, emit: Callable[..., Any]) -> None:
    """Teach numba `function` for any mix of lanes and numbers, at the lanes' highest precision."""

    def result_type(a: Any, b: Any = None, c: Any = None, d: Any = None) -> LanesType | None:
        precisions = [given.dtype for given in (a, b, c, d) if isinstance(given, LanesType)]
        return LanesType(max(precisions)) if precisions else None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        given, wanted = zip(values, signature.args, strict=True), signature.return_type
        return emit(builder, *(_as_lanes(context, builder, *each, wanted) for each in given))

    type_callable(function)(lambda context: result_type)
    for kinds in product((LanesType, types.Number), repeat=arity):
        if LanesType in kinds:
            lower_builtin(function, *kinds)(generate)


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        bits = 32 if x.type.element == ir.FloatType() else 64
        shape = ir.FunctionType(x.type, [x.type])
        function = cgutils.get_or_insert_function(builder.module, shape, f"{name}.v{TILE}f{bits}")
        return builder.call(function, [x])

    return emit


def if_below(x: Lanes, limit: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    """A NaN is below nothing."""
    return then if x < limit else otherwise


_FUSE = ("contract", "nsz")  # not full fast maths: a NaN is how a diverged lane shows
_lane_by_lane(operator.add, 2, lambda code, x, y: code.fadd(x, y, flags=_FUSE))
_lane_by_lane(operator.sub, 2, lambda code, x, y: code.fsub(x, y, flags=_FUSE))
_lane_by_lane(operator.mul, 2, lambda code, x, y: code.fmul(x, y, flags=_FUSE))
_lane_by_lane(operator.truediv, 2, lambda code, x, y: code.fdiv(x, y))
_lane_by_lane(operator.neg, 1, lambda code, x: code.fneg(x))
_lane_by_lane(abs, 1, _llvm_function("llvm.fabs"))
_lane_by_lane(math.sqrt, 1, _llvm_function("llvm.sqrt"))
_lane_by_lane(
    if_below,
    4,
    lambda code, x, limit, *either: code.select(code.fcmp_ordered("<", x, limit), *either),
)


def _part_type(array: Any) -> Any:
    """An array without the last axis holds plain numbers, which all lanes share."""
    return LanesType(array.dtype) if array.ndim == 3 else array.dtype


def _addresses(context: Any, builder: Any, signature: Any, values: Any, parts: int) -> list[Any]:
    """Where each part of a work array's row lies."""
    array, row = signature.args[:2]
    if array.layout != "C":
        raise TypeError("A work array must be contiguous.")
    part_type = context.get_value_type(_part_type(array))
    data = context.make_array(array)(context, builder, values[0]).data
    rows = builder.bitcast(data, ir.ArrayType(part_type, parts).as_pointer())
    index = context.cast(builder, values[1], row, types.intp)
    return [builder.gep(rows, [index, cgutils.int32_t(part)]) for part in range(parts)]


def _reader(parts: int) -> Any:
    def read(typing: Any, array: Any, row: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            addresses = _addresses(context, builder, signature, values, parts)
            lanes = [builder.load(address, align=4) for address in addresses]
            return context.make_tuple(builder, signature.return_type, lanes)

        return types.UniTuple(_part_type(array), parts)(array, row), generate

    return intrinsic(read)


get_pair, get_block = _reader(2), _reader(4)


@intrinsic
def put(typing: Any, array: Any, row: Any, parts: Any) -> Any:
    """array[row] = parts, at the array's precision. A part that is None stays as it was."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        for at, address in enumerate(_addresses(context, builder, signature, values, len(parts))):
            if parts[at] == types.none:
                continue
            part = builder.extract_value(values[2], at)
            lanes = _as_lanes(context, builder, part, parts[at], _part_type(array))
            builder.store(lanes, address, align=4)

    return types.none(array, row, parts), generate


@intrinsic
def rounded(typing: Any, lanes: Any, array: Any) -> Any:
    """The lanes, or a plain number in every lane, at the array's precision"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _as_lanes(context, builder, values[0], lanes, signature.return_type)

    return LanesType(array.dtype)(lanes, array), generate


def _columns_address(context: Any, builder: Any, array: Any, values: Any, numbers: int) -> Any:
    """Where a matrix's row holds these many doubles, from the column that is given on."""
    if array.layout != "C" or array.ndim != 2:
        raise TypeError("A matrix of candidates must be contiguous.")
    matrix = context.make_array(array)(context, builder, values[0])
    start = builder.add(builder.mul(values[1], builder.extract_value(matrix.shape, 1)), values[2])
    vector = ir.VectorType(ir.DoubleType(), numbers)
    return builder.bitcast(builder.gep(matrix.data, [start]), vector.as_pointer())


def _picked(builder: Any, first: Any, second: Any, places: Iterable[int]) -> Any:
    mask = [*map(cgutils.int32_t, places)]
    return builder.shuffle_vector(first, second, ir.VectorType(cgutils.int32_t, len(mask))(mask))


@intrinsic
def get_columns(typing: Any, matrix: Any, row: Any, first: Any) -> Any:
    """matrix[row, first : first + TILE] as lanes, or as a pair of them if it is complex"""
    lanes = LanesType(types.float64)
    is_pair = matrix.dtype == types.complex128

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _columns_address(context, builder, matrix, values, TILE * (1 + is_pair))
        found = builder.load(address, align=8)
        if not is_pair:
            return found
        parts = [_picked(builder, found, found, range(part, 2 * TILE, 2)) for part in (0, 1)]
        return context.make_tuple(builder, signature.return_type, parts)

    result = types.UniTuple(lanes, 2) if is_pair else lanes
    return result(matrix, types.intp, types.intp), generate


@intrinsic
def put_columns(typing: Any, matrix: Any, row: Any, first: Any, lanes: Any) -> Any:
    """The reverse of `get_columns`"""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        found = values[3]
        if matrix.dtype == types.complex128:
            in_turns = (lane + TILE * part for lane in range(TILE) for part in (0, 1))
            real, imaginary = cgutils.unpack_tuple(builder, found)
            found = _picked(builder, real, imaginary, in_turns)
        address = _columns_address(context, builder, matrix, values, found.type.count)
        builder.store(found, address, align=8)

    return types.none(matrix, types.intp, types.intp, lanes), generate


def work_array(rows: int, parts: int, dtype: type) -> NDArray[Any]:
    """Aligned to a cache line: a vector load that straddles two costs double."""
    size_bytes = rows * parts * TILE * np.dtype(dtype).itemsize
    memory = np.empty(size_bytes + 64, np.uint8)
    return np.ndarray((rows, parts, TILE), dtype, memory, -memory.ctypes.data % 64)
