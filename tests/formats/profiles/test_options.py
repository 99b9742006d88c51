"""What a profile's reader asks about, joins or refuses."""

import random
from datetime import datetime

import numpy as np
import pytest
from pytest import approx

from edgdash import InputError
from edgdash.cli import options, profile_options
from edgdash.formats.profiles import limits
from edgdash.formats.profiles.bundled import bundled_profile
from edgdash.formats.profiles.options import UnclearProfileError
from tests.support.profile_files import (
    LOAD,
    SUN,
    joined,
    pvgis,
    read,
    said,
    table,
    times,
)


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
    return profile_options.profile_from(options.parser().parse_args(["solve", "ieee30", *words]))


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
