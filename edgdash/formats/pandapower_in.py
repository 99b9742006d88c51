"""pandapower's JSON and Excel files as a Network."""

from edgdash.errors import InputError
from edgdash.grid.network import Network


def read_pandapower_json(data: bytes, filename: str) -> Network:
    raise InputError(f"{filename}: pandapower JSON cannot be read yet.")


def read_pandapower_excel(data: bytes, filename: str) -> Network:
    raise InputError(f"{filename}: pandapower workbooks cannot be read yet.")
