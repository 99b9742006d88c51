"""The variables in a MATLAB .mat file of format 5 (saved with -v6 or -v7).

scipy's reader trusts the sizes that a file states, so a damaged one can crash the process.
"""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from edgdash.errors import InputError
from edgdash.formats.matpower.matlab_tokens import MAX_NESTING
from edgdash.formats.matpower.matlab_values import MAX_CELLS, Matrix, Value
from edgdash.network.size_limits import MAX_BYTES, too_large

HEADER_BYTES = 128
MAX_ELEMENTS = 400_000
_MATRIX, _COMPRESSED = 14, 15
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_NUMBER_TYPES |= {12: "i8", 13: "u8"}
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX_FLAG = 0x800

Element = tuple[int, memoryview]  # its type and its bytes


def is_mat_file(data: bytes) -> bool:
    return data[124:HEADER_BYTES] in (b"\0\1IM", b"\1\0MI", b"\0\2IM", b"\2\0MI")


def read_mat_file(data: bytes, filename: str) -> dict[str, Value]:
    if 2 in data[124:126]:
        raise InputError(
            f"{filename} is a MATLAB 7.3 (HDF5) file, which is not read; "
            "save it again with save(..., '-v7')."
        )
    reader = _Reader("<" if data[126:HEADER_BYTES] == b"IM" else ">", filename)
    try:
        with np.errstate(all="ignore"):
            return dict(reader.variables(memoryview(data)[HEADER_BYTES:]))
    except (ValueError, LookupError, struct.error, zlib.error):
        raise InputError(f"{filename} is damaged or cut short; save it again.") from None


class _Reader:
    def __init__(self, byte_order: str, filename: str) -> None:
        self._order, self._filename = byte_order, filename
        self._bytes_left, self._elements_left, self._cells_left = MAX_BYTES, MAX_ELEMENTS, MAX_CELLS

    def variables(self, data: memoryview) -> Iterator[tuple[str, Value]]:
        for outer in self._elements(data):
            for element in self._unpacked(outer[1]) if outer[0] == _COMPRESSED else [outer]:
                yield self._array(element, depth=0)

    def _unpacked(self, packed: memoryview) -> list[Element]:
        inflater = zlib.decompressobj()
        data = inflater.decompress(packed, self._bytes_left + 1)
        self._bytes_left -= len(data)
        if self._bytes_left < 0:
            raise too_large(self._filename)
        if not inflater.eof:
            raise ValueError
        return self._elements(memoryview(data))

    def _elements(self, data: memoryview) -> list[Element]:
        found, at = [], 0
        while at < len(data):
            self._elements_left -= 1
            if self._elements_left < 0:
                raise too_large(self._filename)
            kind, size = struct.unpack_from(f"{self._order}II", data, at)
            if kind >> 16:  # up to four bytes are packed into the tag itself
                kind, size, start, after = kind & 0xFFFF, kind >> 16, at + 4, at + 8
            else:
                start, after = at + 8, at + 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(after, len(data)):
                raise ValueError
            found.append((kind, data[start : start + size]))
            at = after
        return found

    def _numbers(self, element: Element) -> Matrix:
        numbers = np.frombuffer(element[1], self._order + _NUMBER_TYPES[element[0]])
        self._cells_left -= numbers.size
        if self._cells_left < 0:
            raise too_large(self._filename)
        return numbers

    def _integers(self, element: Element) -> list[int]:
        if element[0] not in (5, 6) or len(element[1]) > 128:
            raise ValueError
        return [int(number) for number in self._numbers(element)]

    def _array(self, element: Element, depth: int) -> tuple[str, Value]:
        if element[0] != _MATRIX or depth > MAX_NESTING:
            raise ValueError
        if not element[1]:
            return "", np.zeros((0, 0))
        flags, sizes, name, *content = self._elements(element[1])
        flag = self._integers(flags)[0]
        if (kind := flag & 0xFF) not in (_CELL, _STRUCT, _CHAR, *_NUMERIC):
            return _name(name[1]), None
        shape, value = self._integers(sizes), None
        if len(shape) < 2 or min(shape) < 0:
            raise ValueError
        if math.prod(shape) == 0:
            return _name(name[1]), np.zeros((0, 0))
        if kind == _CELL:
            return _name(name[1]), [self._array(cell, depth + 1)[1] for cell in content]
        if kind == _CHAR:
            return _name(name[1]), self._text(content[0], shape[0])
        if kind == _STRUCT and math.prod(shape) == 1:
            return _name(name[1]), self._struct(content, depth)
        if kind in _NUMERIC and len(shape) == 2 and not flag & _COMPLEX_FLAG:
            value = self._numbers(content[0]).astype(float).reshape(shape, order="F")
        return _name(name[1]), value

    def _struct(self, content: list[Element], depth: int) -> dict[str, Value]:
        name_bytes, names, *fields = content
        [width] = self._integers(name_bytes)
        if width * len(fields) != len(names[1]):
            raise ValueError
        return {
            _name(names[1][n * width : (n + 1) * width]): self._array(field, depth + 1)[1]
            for n, field in enumerate(fields)
        }

    def _text(self, element: Element, rows: int) -> str | list[str]:
        ending = "le" if self._order == "<" else "be"
        wide = {4: f"utf-16-{ending}", 17: f"utf-16-{ending}", 18: f"utf-32-{ending}"}
        text = bytes(element[1]).decode(wide.get(element[0], "utf-8"), "replace")
        if rows > min(len(text), MAX_ELEMENTS):
            raise ValueError
        self._elements_left -= rows
        return text if rows == 1 else [text[row::rows] for row in range(rows)]


def _name(data: memoryview) -> str:
    return bytes(data[:64]).partition(b"\0")[0].decode("ascii", "replace")
