"""How large a network file may be."""

from edgdash.errors import InputError

MAX_BYTES = 20 * 2**20
MAX_BUSES = 5_000
MAX_ROWS = {"buses": MAX_BUSES, "branches": 20_000, "units": 10_000}


def too_large(filename: str) -> InputError:
    return InputError(
        f"{filename} holds too much: the limits are {MAX_BYTES // 2**20} MB, also when unpacked, "
        f"and {MAX_BUSES:,} buses; save the network alone, or a reduced one."
    )


def check_count(table: str, rows: int, filename: str) -> None:
    if rows > MAX_ROWS[table]:
        raise InputError(
            f"{filename} has {rows:,} {table} and the limit is {MAX_ROWS[table]:,}; "
            "reduce the network to the part that you study."
        )
