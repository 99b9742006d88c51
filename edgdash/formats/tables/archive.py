"""The zip archive that an .xlsx workbook is, opened so that it cannot take much to unpack."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from edgdash.errors import InputError

MAX_PARTS = 5_000
_PART_MARK = b"PK\1\2"


@contextmanager
def opened(data: bytes, filename: str, fix: str) -> Iterator[zipfile.ZipFile]:
    """Whatever goes wrong while it is open counts as damage, for which `fix` is the advice.

    Read a part by `read(size)`, since a plain `read()` unpacks it all, whatever size it states.
    """
    if data.count(_PART_MARK) > MAX_PARTS:
        raise InputError(f"{filename} is a workbook of more than {MAX_PARTS:,} parts; {fix}.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            methods = {part.compress_type for part in archive.infolist()}
            if methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
                raise ValueError("no spreadsheet uses the others, and they unpack without a limit")
            yield archive
    except InputError:
        raise
    except Exception:  # a damaged archive can raise nearly anything
        raise InputError(f"{filename} is damaged or is not an .xlsx workbook; {fix}.") from None
