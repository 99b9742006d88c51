"""One six-bus feeder at 11 kV, which the field cases hold in many forms."""

import io
from pathlib import Path

import openpyxl
import pytest

from edgdash import Study, flow

FIELD_CASES = Path(__file__).parent.parent / "data" / "field_cases"
LOSS_KW = pytest.approx(109.772, abs=1e-3)  # by PYPOWER
# From, to, ohms, and the kW and kVAr at the far end
ROWS = [
    (1, 2, 0.484, 0.363, 400, 200),
    (2, 3, 0.847, 0.605, 600, 300),
    (3, 4, 1.089, 0.726, 300, 150),
    (4, 5, 0.968, 0.605, 800, 400),
    (3, 6, 1.21, 0.847, 500, 250),
]


def loss_kw(network):
    return 1e3 * flow(Study(case=network, weight=0, dgs=())).loss_mw


def rows(form, between="\n"):
    """Each row in this form, whose fields are the names below."""
    lines = []
    for n, row in enumerate(ROWS, 1):
        f, t, r, x, p, q = row
        kva = abs(p + 1j * q)
        cells = {"n": n, "f": f, "t": t, "r": r, "x": x, "p": p, "q": q, "r2": 2 * r, "x2": 2 * x}
        cells |= {"r_pu": r / 12.1, "x_pu": x / 12.1, "mw": p / 1e3, "mvar": q / 1e3}
        lines.append(form.format(**cells, kva=kva, pf=p / kva))
    return between.join(lines)


def workbook(**sheets):
    """Each sheet is given as CSV text."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in sheets.items():
        sheet = book.create_sheet(name)
        for line in text.splitlines():
            cells = line.split(",")
            sheet.append([float(c) if c.replace(".", "").isdigit() else c or None for c in cells])
    book.save(file := io.BytesIO())
    return file.getvalue()
