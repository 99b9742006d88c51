"""Profiles from the programs and websites that people have them from."""

import csv
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from edgdash import load_profile
from edgdash.formats.profiles.bundled import bundled_profile
from tests.conftest import ROOT
from tests.support.profile_files import LOAD, START, SUN, pvgis, read, said, table, times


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


@pytest.mark.parametrize("case", [str.upper, str.lower])
def test_pvgis_in_another_case_is_still_solar(case):
    profile = read(case(pvgis(times(), 4000 * SUN)))
    assert (profile.solar, profile.load) == (approx(SUN), (1,) * 48)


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
