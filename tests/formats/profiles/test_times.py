"""Clocks, steps, meters and gaps in a profile."""

from datetime import datetime, timedelta, timezone
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from pytest import approx

from tests.support.profile_files import (
    LOAD,
    START,
    SUN,
    read,
    said,
    table,
    times,
)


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
