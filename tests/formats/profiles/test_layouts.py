"""Where a profile's table stands in its file."""

import numpy as np
import pytest
from pytest import approx

from edgdash import InputError
from tests.support.profile_files import LOAD, START, SUN, read, table, times, workbook


@pytest.mark.parametrize(
    "text",
    [
        table("load", LOAD),
        table("Load", [str(value).replace(".", ",") for value in LOAD]),
        table("", LOAD),
        table("", times(), LOAD),
        table("hour,Demand (p.u.)", range(1, 49), LOAD),
        table("Hours,load", range(48), LOAD),
        table("time,load", [f"{time:%H:%M}" for time in times()], LOAD),
        table("Date,Time,load", [f"{t:%F}" * (t.hour == 0) + f",{t:%R}" for t in times()], LOAD),
        table("time load", times(), LOAD, mark=" "),
        table("Load and solar, 2025\n\ntime\tLoad (%)", times(), 100 * LOAD, mark="\t"),
        table(',"Feeder 7\n(MW)"', times(), 1.5 * LOAD),
        table("time,P_kW,Q_kvar", times(), -800 * LOAD, LOAD),
        table("time,load", times()[::-1], LOAD[::-1]),
        table("time,load", [1736726400 + 3600 * n for n in range(48)], LOAD),
        table(
            "time;kW",
            times(),
            [f"{2e3 * v:,.1f}".translate({44: 46, 46: 44}) for v in LOAD],
            mark=";",
        ),
        table("time,H0-A_qload,H0-A_pload", times(), SUN, LOAD).encode("utf-16"),
    ],
    ids=lambda text: ascii(text[:24]),
)
def test_layouts(text):
    assert read(text).load == approx(LOAD)


@pytest.mark.parametrize(
    "names",
    [
        [f"{time:%H:%M}" for time in times(24)],
        [f"{time:%H:%M}" for time in times(97, 15)[1:]],
        [f"HE{hour}" for hour in range(1, 25)],
        list(range(1, 49)),
        [f"{hour}.0" for hour in range(24)],
        [f"{hour:.2E}" for hour in range(1, 25)],
        [time.time() for time in times(24)],
    ],
    ids=lambda names: str(names[0]),
)
def test_a_row_for_each_day(names):
    days = np.repeat(LOAD, len(names) // 24).reshape(2, -1).tolist()
    rows = [["Meter", "Date", *names, "Total"], ["M1", "13/01/2025", *days[0], 9]]
    rows.append(["M1", "14/01/2025", *days[1], 9])
    for data in (workbook(rows), "\n".join(",".join(map(str, row)) for row in rows)):
        profile = read(data)
        assert (profile.load, profile.start) == (approx(LOAD), START)


def test_a_row_for_each_day_with_a_spreadsheets_count_of_days():
    header = ",".join(["Date", *map(str, range(1, 25))])
    profile = read(table(header, [45670, 45671], *LOAD.reshape(2, 24).T))
    assert (profile.load, profile.start) == (approx(LOAD), START)


def test_columns_for_24_buses_are_not_hours():
    text = table(",".join(["time", *map(str, range(1, 25))]), times(), *[SUN] * 23, LOAD)
    assert read(text, load_column="24").load == tuple(LOAD)


def test_a_workbook_with_a_title_real_dates_and_a_sheet_of_remarks():
    rows = zip(times(), (LOAD * 300).tolist(), SUN.tolist(), strict=True)
    rows = [["Feeder 7"], [], [None, "Date", "Load [kW]", "PV"], *([None, *row] for row in rows)]
    profile = read(workbook(rows, About=[["Made in", 2025]]), "feeder.xlsx")
    assert (profile.load, profile.solar, profile.start) == (approx(LOAD), approx(SUN), START)
    with pytest.raises(InputError, match="several sheets"):
        read(workbook(rows, Other=rows))
    with pytest.raises(InputError, match=r"row 5.*formula"):
        read(workbook([*rows[:4], [None, times()[1], "=C4", 0], *rows[5:]]))
