"""Profiles as people have them. Each file is written here from values that are known."""

import argparse
import csv
import io
import random
from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from pytest import approx

from edgdash import InputError, load_profile
from edgdash.cli import profile_options
from edgdash.formats.profiles import limits
from edgdash.formats.profiles.bundled import bundled_profile
from edgdash.formats.profiles.options import ProfileOptions, UnclearProfileError
from edgdash.formats.profiles.reader import ProfileFile, read_profile, read_profiles
from tests.conftest import ROOT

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


@pytest.mark.parametrize("path", ["benchmarks/data/periods12.csv", "cases/profiles/year.csv"])
def test_plain_tables_are_read_value_for_value(path):
    profile = bundled_profile() if "year" in path else load_profile(ROOT / path)
    rows = list(csv.DictReader((ROOT / path).read_text().splitlines()))
    for name in rows[0].keys() - {"time"}:
        assert getattr(profile, name) == tuple(float(row[name]) for row in rows)


def test_the_example_year_is_plausible():
    year = bundled_profile()
    assert (len(year.load), max(year.load), year.start) == (8760, 1, datetime(2025, 1, 1))
    assert 0.5 < np.mean(year.load) < 0.7
    assert 0.14 < np.mean(year.solar) < 0.22
    assert 0.25 < np.mean(year.wind) < 0.4
    assert np.reshape(year.solar, (365, 24)).mean(axis=0).argmax() == 12


def test_pvgis_is_a_share_of_the_stated_size_and_has_constant_load():
    profile = read(pvgis(times(), 4000 * SUN))
    assert profile.solar == approx(SUN)
    assert (profile.load, profile.wind, profile.start) == ((1,) * 48, None, START)
    assert "No column is the load" in said(profile)
    assert "The solar is 'P', in W, as a share of the plant's 4 kW." in profile.notes


def test_pvwatts_has_no_year_and_a_row_of_totals():
    head = (
        '"PVWatts: Hourly Data"\n"Lat (deg N):","39.73"\n"DC System Size (kW):","5"\n'
        '"Array Type:","Fixed"\n\n"Month","Day","Hour","Wind Speed (m/s)","DC Array Output (W)",'
        '"AC System Output (W)"'
    )
    parts = [f'"{time.month}","{time.day}","{time.hour}","3"' for time in times()]
    profile = read(table(head, parts, 5200 * SUN, 5000 * SUN) + '"Totals"," "," ","144",9,8\n')
    assert profile.solar == approx(SUN)
    assert (profile.wind, profile.start, set(profile.load)) == (None, None, {1})
    assert "1 row of totals" in said(profile)


def test_entsoe_takes_the_actual_load_through_a_change_of_step():
    starts = times(24) + times(96, 15, START + timedelta(1))
    ends = [*starts[1:], START + timedelta(2)]
    ranges = [
        f'"{a:%d.%m.%Y %H:%M} - {b:%d.%m.%Y %H:%M}"' for a, b in zip(starts, ends, strict=True)
    ]
    actual = [*(9000 * LOAD[:24]), *(9000 * LOAD[24:, None] + [-30, 10, 40, -20]).ravel()]
    actual[5] = "N/A"
    head = '"Time (CET/CEST)","Day-ahead Total Load Forecast [MW] - BZN|X","Actual Total Load [MW]"'
    profile = read(table(head, ranges, [7000] * 120, actual))
    assert profile.load == approx([*LOAD[:5], (LOAD[4] + LOAD[6]) / 2, *LOAD[6:]])
    for words in ("peak of 9,000 MW", "60 and 15 minutes", "missing in 1 hour", "Not used: 'Day-"):
        assert words in said(profile)


def test_generation_by_type_gives_no_load_and_passes_over_empty_columns():
    names = ("Nuclear", "Solar", "Wind Offshore", "Wind Onshore")
    head = "MTU,Hydro Pumped Storage - Actual Consumption [MW],"
    head += ",".join(f"{name}  - Actual Aggregated [MW]" for name in names)
    text = table(head, times(), LOAD, LOAD, 50 * SUN, ["n/e"] * 48, 70 * LOAD)
    profile = read(text, wind_size_kw=140_000)
    assert set(profile.load) == {1}
    assert profile.solar == approx(SUN / 0.8)
    assert profile.wind == approx(LOAD / 2)


@pytest.mark.parametrize(
    ("zone", "first", "minutes", "form"),
    [
        ("Europe/Berlin", datetime(2025, 3, 29), 30, "%d.%m.%Y %H:%M"),
        ("Australia/Sydney", datetime(2025, 4, 5), 60, "%Y-%m-%d %H:%M"),
        ("America/New_York", datetime(2025, 3, 8), 60, "%Y-%m-%dT%H:%M:%S%z"),
    ],
)
def test_clock_changes_lose_no_value(zone, first, minutes, form):
    hours = {"Europe": 213, "Australia": 185, "America": 240}[zone.split("/")[0]] * 24
    first = first.replace(tzinfo=ZoneInfo(zone)).astimezone(timezone(timedelta(0)))
    stamps = times(hours * 60 // minutes, minutes, first)
    stamps = [time.astimezone(ZoneInfo(zone)).strftime(form) for time in stamps]
    load = np.resize(LOAD[:47], hours)
    profile = read(table("time;load", stamps, np.repeat(load, 60 // minutes), mark=";"))
    assert np.allclose(profile.load, load)
    assert "standard time" in said(profile)


def test_a_doubled_hour_alone_is_averaged():
    stamps = times()
    profile = read(table("time,load", [*stamps, stamps[3]], [*LOAD, 0.1]))
    assert profile.load[3] == approx((LOAD[3] + 0.1) / 2)
    assert "repeated in 1 row, first on 13 Jan 2025 at 03:00" in said(profile)


def test_a_meter_with_decimal_commas_and_times_at_the_ends_of_quarters():
    ends = times(193, 15)[1:]
    energy = [f"{value:.5f}".replace(".", ",") for value in np.repeat(LOAD * 0.4, 4)]
    dates, clocks = [f"{t:%d.%m.%Y}" for t in ends], [f"{t:%H:%M}" for t in ends]
    text = table("Zähler 4711\n\nDatum;Uhrzeit;Verbrauch\n;;kWh", dates, clocks, energy, mark=";")
    profile = read(text.encode("cp1252"))
    assert (profile.load, profile.start) == (approx(LOAD), START)
    assert "peak of 1.6 kW" in said(profile)


@pytest.mark.parametrize("fault", ["none", "new meter", "zero", "spike"])
def test_cumulative_readings(fault):
    readings = 51234 + np.append(0, np.cumsum(np.repeat(LOAD * 5, 4)))
    if fault == "new meter":
        readings[42:] -= readings[42] - 1
    readings[42] = {"zero": 0, "spike": 9e6}.get(fault, readings[42])
    profile = read(table("Timestamp,Import (kWh)", times(193, 15), readings))
    assert profile.load == approx(LOAD)
    assert "peak of 20 kW" in said(profile)
    assert "only counts up" in said(profile)


def test_energy_is_divided_by_the_length_of_its_step():
    stamps = times(96, 15) + times(24, 60, START + timedelta(1))
    energy = [*np.repeat(LOAD[:24] / 4, 4), *LOAD[24:]]
    assert read(table("time,usage (kWh)", stamps, energy)).load == approx(LOAD)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y/%m/%d %H:%M:%S.000",
        "%m/%d/%Y %I:%M %p",
        "%d/%m/%y %H:%M",
        "%d.%m.%Y %H.%M",
        "%d-%b-%Y %H:%M",
        "%a %B %d, %Y %I %p",
        "%Y%m%d%H%M",
        "%Y%m%d%H",
        "%Y-%m-%d %H:%M+01:00",
        "%d/%m/%Y %H:%M:%S (CET) - %d/%m/%Y %H:59:00 (CET)",
        "%Y-%m-%d %H:00-%H:59",
        "%H:%M %d.%m.%Y",
        "%Y-%m-%d;%H",
        "%Y;%m;%d;%H",
    ],
)
def test_ways_to_write_a_time(form):
    head = ["time", "Date;Hour", "", "Year;Month;Day;Hour"][form.count(";")]
    profile = read(table(f"{head};load", [t.strftime(form) for t in times()], LOAD, mark=";"))
    assert (profile.load, profile.start) == (tuple(LOAD), START)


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


def test_a_long_gap_is_filled_from_another_day_and_nights_are_dark():
    sun = np.tile(SUN, 3)
    cells = [value or "" for value in sun]
    cells[56:64] = [""] * 8
    cells[48:56], cells[64:72] = sun[48:56], sun[64:72]
    profile = read(table("time,solar", times(144), cells))
    assert profile.solar == approx(sun)
    assert "the longest gap is 8 hours" in said(profile)


def test_empty_months_to_come_are_left_out():
    profile = read(table("time,load", times(148), [*LOAD, *"-" * 100]))
    assert profile.load == tuple(LOAD)
    assert "100 empty hours" in said(profile)


def test_an_ambiguous_date_order_is_asked_about():
    stamps = [f"{time:%d/%m/%Y %H:%M}" for time in times(start=datetime(2025, 2, 1))]
    text = table("time,load", stamps, LOAD)
    with pytest.raises(UnclearProfileError, match="--date-order") as asked:
        read(text)
    assert (asked.value.option, asked.value.choices) == ("date_order", ("day-first", "month-first"))
    assert read(text, date_order="day-first").start == datetime(2025, 2, 1)


def test_several_loads_are_asked_about():
    text = table("time;H0_pload;G0_pload;PV1", times(), SUN, LOAD, SUN, mark=";")
    with pytest.raises(UnclearProfileError, match="--load-column") as asked:
        read(text)
    assert asked.value.choices == ("H0_pload", "G0_pload", "none")
    for name in ("G0_pload", "g0", "C"):
        assert read(text, load_column=name).load == tuple(LOAD)
    assert set(read(text, load_column="none").load) == {1}


def test_a_doubtful_decimal_mark_is_asked_about():
    text = table("time;kW", times(3), ["500", "1.000", "2.000"], mark=";")
    with pytest.raises(UnclearProfileError, match="--decimal-mark"):
        read(text)
    assert read(text, decimal_mark="comma").load == (0.25, 0.5, 1)


def test_an_unnamed_column_that_is_often_0_is_not_taken_for_load():
    text = table("time,kW", times(), 10 * SUN)
    with pytest.raises(UnclearProfileError, match="--solar-column"):
        read(text)
    assert read(text, solar_column="kW", solar_size_kw=10).solar == approx(SUN)
    assert read(text, "roof_pv.csv").solar == approx(SUN / 0.8)


def test_files_are_joined_by_hour_of_the_year_on_the_local_clock():
    load = table("time,load", times(start=datetime(2024, 2, 28)), LOAD)
    sun = np.tile(SUN[:24], 4) * np.repeat([0.2, 1, 0.5, 0.3], 24)
    in_utc = pvgis(times(96, start=datetime(2019, 2, 27, 5)), 4000 * sun, longitude=-75)
    profile = joined(in_utc, load)
    assert (profile.load, profile.start) == (tuple(LOAD), datetime(2024, 2, 28))
    assert profile.solar == approx(SUN)  # 28 February stands in for the 29th
    assert "2.csv: The load is 'load'" in said(profile)
    assert "UTC-5, going by the longitude" in said(profile)
    assert joined(in_utc, load, utc_offset=-4).solar[1:24] == approx(SUN[:23])


def test_two_files_with_a_load_are_asked_about():
    files = table("time,load,solar", times(), SUN, SUN), table("time,load", times(), LOAD)
    with pytest.raises(UnclearProfileError) as asked:
        joined(*files)
    assert asked.value.choices == ("1.csv:load", "2.csv:load", "none")
    assert joined(*files, load_column="2.csv:load").load == tuple(LOAD)
    with pytest.raises(InputError, match="weighted periods"):
        joined("hours,load\n10,1\n", table("time,solar", times(), SUN))


def test_a_calendar_year_is_taken_from_a_longer_file():
    text = table("time,load", times(start=datetime(2024, 12, 31)), LOAD)
    assert read(text, calendar_year=2025).load == tuple(LOAD[24:])
    with pytest.raises(UnclearProfileError, match="--calendar-year"):
        read(text + "2029-01-01 00:00,1\n")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "no table"),
        ("time,load\n", "no table"),
        (b"PK\3\4 and no more", "damaged"),
        (table("time,load", times(), [*LOAD[:9], "high", *LOAD[10:]]), "row 11, 'load': 'high'"),
        (table("time,load", [*times(9), "noon", *times()[10:]], LOAD), "row 11: 'noon'"),
        (table("time,load", [*times(47), "2025-02-30 00:00"], LOAD), "row 49: '2025-02-30"),
        (table("time,load", times(), [f"0,{n}" for n in range(48)]), "more figures than"),
        (table("time,load", times(48, 24 * 60), LOAD), "24 hours apart"),
        (table("time,load", times(24) * 2, LOAD), "several rows for most times"),
        (table("time,load", times(24) + times(96)[72:], LOAD), "48 of the profile's 96 hours"),
        (table("time,load", times(), [0] * 48), "0 throughout"),
        (table("time,wind speed (m/s)", times(), LOAD), "not irradiance or wind speed"),
        ("hours,load\n10,0.5\n20,\n", "row 3"),
        ("load\n" + "1\n" * limits.MAX_ROWS, "holds too much"),
        ("load" + ",x" * limits.MAX_COLUMNS + "\n1" + ",1" * limits.MAX_COLUMNS, "holds too much"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_refusals_name_the_cause(text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_a_file_past_the_size_limit_is_refused():
    with pytest.raises(InputError, match="64 MB"):
        read(bytes(limits.MAX_BYTES + 1))


def test_damaged_files_are_read_or_refused_in_words():
    chance = random.Random(1)
    whole = [
        pvgis(times(12), SUN[:12]),
        table("Month,Day,Hour,kWh", [1] * 9, [2] * 9, range(9), LOAD[:9]),
    ]
    refused = 0
    for _ in range(40):
        text = list(chance.choice(whole))
        for _ in range(3):
            text[chance.randrange(len(text))] = chance.choice([*'09,;.:-"\n e', "", "99999"])
        try:
            assert max(read("".join(text)).load) > 0
        except InputError:
            refused += 1
    assert 0 < refused < 40


def from_command_line(*words):
    parser = argparse.ArgumentParser()
    profile_options.add_to(parser)
    return profile_options.profile_from(parser.parse_args(words))


def test_the_command_line_takes_from_the_example_only_what_a_file_lacks(tmp_path):
    (path := tmp_path / "mine.csv").write_text(table("time,a,b", times(), SUN, LOAD))
    profile = from_command_line("--profile", "year", "--profile", str(path), "--load-column", "b")
    assert profile.load == tuple(LOAD)
    assert profile.wind == bundled_profile().wind[12 * 24 : 14 * 24]
    assert "The solar and wind are from the example year" in said(profile)
    assert from_command_line() is None
    with pytest.raises(InputError, match="add --profile"):
        from_command_line("--utc-offset", "0")
    with pytest.raises(InputError, match="Cannot read the profile"):
        from_command_line("--profile", str(tmp_path / "absent.csv"))
