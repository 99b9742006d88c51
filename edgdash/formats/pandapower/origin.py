"""The way back from a network to the pandapower file that it was read from."""

import base64
import binascii
import math
import zlib
from functools import lru_cache
from typing import Any

from edgdash.errors import InputError
from edgdash.formats.pandapower.files import decode_json
from edgdash.formats.pandapower.reader import OwnFile, read_saved_net
from edgdash.network.model import Network
from edgdash.network.size_limits import MAX_BYTES
from edgdash.record import Record

ELEMENTS = ("base_mva", "slack_bus", "other_slack_buses", "buses", "branches", "units")
ONLY_FOR_SHOW = ("name", "x", "y")


class NotInFileError(Exception):
    """The user's own net cannot stand for this study. The text ends a sentence that says why."""


def own_file(network: Network) -> OwnFile:
    """Reads the kept file again, so that an edited network is never taken for it."""
    try:
        own = _read_again(network.origin.content if network.origin else "")
    except (InputError, binascii.Error, zlib.error, ValueError):
        raise NotInFileError("the copy of the file that the network keeps is unreadable") from None
    if not all(_alike(getattr(network, name), getattr(own.network, name)) for name in ELEMENTS):
        raise NotInFileError("the network was changed after its file was read")
    return own


@lru_cache(maxsize=2)
def _read_again(content: str) -> OwnFile:
    data = zlib.decompressobj().decompress(base64.b64decode(content), MAX_BYTES + 1)
    return read_saved_net(decode_json(data, "net"), "net")


def _alike(ours: Any, theirs: Any) -> bool:
    """Equal but for rounding, which differs between machines."""
    if ours == theirs:
        return True
    if isinstance(ours, Record) and isinstance(theirs, Record):
        fields = (name for name in type(ours).model_fields if name not in ONLY_FOR_SHOW)
        return all(_alike(getattr(ours, name), getattr(theirs, name)) for name in fields)
    if isinstance(ours, tuple) and isinstance(theirs, tuple):
        return len(ours) == len(theirs) and all(map(_alike, ours, theirs))
    numbers = isinstance(ours, float) and isinstance(theirs, float)
    return numbers and math.isclose(ours, theirs, rel_tol=1e-12, abs_tol=1e-14)
