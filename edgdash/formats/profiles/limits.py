"""How much the files of one profile may hold together, so that any of them is read in seconds."""

from dataclasses import dataclass

from edgdash.errors import InputError

MAX_BYTES = 64 * 2**20
MAX_UNPACKED_BYTES = 64 * 2**20  # of workbooks
MAX_WORKBOOK_CELLS = 1_500_000
MAX_ROWS = 180_000  # PVGIS gives twenty years of hours
MAX_DAYS = 20_000
MAX_COLUMNS = 500
MAX_FILES = 4
MAX_LINE = 30_000


def too_large(filename: str) -> InputError:
    return InputError(
        f"{filename} holds too much: a profile's files may have {MAX_BYTES // 2**20} MB, "
        f"{MAX_ROWS:,} rows and {MAX_COLUMNS} columns, and workbooks {MAX_WORKBOOK_CELLS:,} cells "
        f"in {MAX_UNPACKED_BYTES // 2**20} MB unpacked. Save one year of the columns that you need "
        "as CSV."
    )


@dataclass
class Allowance:
    """What is left for the files not yet opened."""

    size: int = MAX_BYTES
    unpacked: int = MAX_UNPACKED_BYTES
    cells: int = MAX_WORKBOOK_CELLS
    rows: int = MAX_ROWS

    def spend(self, filename: str, **amounts: int) -> None:
        for name, amount in amounts.items():
            if amount > getattr(self, name):
                raise too_large(filename)
            setattr(self, name, getattr(self, name) - amount)
