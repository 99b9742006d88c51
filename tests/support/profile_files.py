"""Profiles as people have them, written from values that are known."""

import io
from datetime import datetime, timedelta

import numpy as np
import openpyxl

from edgdash.formats.profiles.options import ProfileOptions
from edgdash.formats.profiles.reader import ProfileFile, read_profile, read_profiles

START = datetime(2025, 1, 13)
LOAD = np.round(np.random.default_rng(1).uniform(0.3, 1, 48), 4)
LOAD[18] = 1
SUN = np.round(np.maximum(0, np.sin((np.arange(48) % 24 - 6) * np.pi / 12)) * 0.8, 4)


def times(count=48, minutes=60, start=START):
    return [start + timedelta(minutes=minutes * n) for n in range(count)]


def table(header, *columns, mark=","):
    rows = (mark.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows]) + "\n"


def read(text, filename="file.csv", **options):
    return read_profile(text if isinstance(text, bytes) else text.encode(), filename, **options)


def joined(*texts, **options):
    files = [ProfileFile(text.encode(), f"{n}.csv") for n, text in enumerate(texts, 1)]
    return read_profiles(files, ProfileOptions(**options))


def said(profile):
    return " ".join(profile.notes)


def pvgis(stamps, watts, longitude=0.0):
    head = (
        f"Latitude (decimal degrees):\t45.000\nLongitude (decimal degrees):\t{longitude:.3f}\n\n\n"
        "Slope: 35 deg. \nNominal power of the PV system (c-Si) (kWp):\t4.0\n"
        "time,P,G(i),H_sun,T2m,WS10m,Int"
    )
    stamps = [f"{time:%Y%m%d:%H}10" for time in stamps]
    foot = "\nP: PV system power (W)\nT2m: 2-m air temperature\n\nPVGIS (c) 2001-2024\n"
    return table(head, stamps, watts, ["310.5,12.0,4.2,3.3,0.0"] * len(stamps)) + foot


def workbook(rows, **others):
    book = openpyxl.Workbook()
    for sheet, content in [
        (book.active, rows),
        *((book.create_sheet(n), r) for n, r in others.items()),
    ]:
        for row in content:
            sheet.append(row)
    book.save(data := io.BytesIO())
    return data.getvalue()
