"""Each option is declared once, and every front end follows that declaration."""

import subprocess
import sys
from typing import Literal, get_args, get_origin

import pytest

from docs.write_options import pages, renewed
from edgdash import DG, Study
from edgdash.cli.options import parser, study_from
from edgdash.study.dg_options import DG_OPTIONS
from edgdash.study.options import OPTIONS
from tests.conftest import ROOT

RECORDS = pytest.mark.parametrize(("record", "options"), [(Study, OPTIONS), (DG, DG_OPTIONS)])


def test_an_option_that_is_added_in_one_place_is_found_everywhere(tmp_path):
    command = [sys.executable, "-m", "tests.options.new_options", tmp_path]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@RECORDS
def test_every_field_is_declared_as_an_option(record, options):
    assert list(record.model_fields) == list(options)


def literals(annotation):
    if get_origin(annotation) is Literal:
        return set(get_args(annotation))
    return set().union(*map(literals, get_args(annotation)))


@RECORDS
def test_an_option_offers_the_choices_that_its_type_allows(record, options):
    for name in options.keys() - {"profile"}:
        assert set(options[name].words) == literals(record.model_fields[name].annotation), name


def test_the_manuals_tables_are_current_and_have_every_option():
    texts = [page.read_text("utf-8") for page in pages()]
    assert texts == [renewed(page) for page in pages()], "run 'make options'"
    for name in (*OPTIONS, *(f"DG.{name}" for name in DG_OPTIONS if name != "cap_mw")):
        assert f"\n| `{name}` | `" in "".join(texts), name


def test_a_list_takes_commas_as_well_as_its_flag_again():
    words = "solve ieee30 --outage 2-6,4-6 --outage 6-8 --rating 1-2:150,1-3:90"
    study = study_from(parser().parse_args(words.split()))
    assert study.outages == ("2-6", "4-6", "6-8")
    assert [rating.rating_mva for rating in study.ratings] == [150, 90]


def test_a_range_takes_any_form_of_number():
    words = ["solve", "ieee30", "--voltage-limits", "9e-1:1.1"]
    assert study_from(parser().parse_args(words)).voltage_limits == (0.9, 1.1)


def test_a_study_keeps_a_subclass_of_dg():
    class Battery(DG):
        hours: float = 4

    battery = Battery(cap_mw=5, hours=2)
    assert Study(dgs=[battery]).replace(weight=1).dgs[0] is battery


def test_a_year_takes_emergency_limits_for_its_screen():
    assert Study(profile="year", emergency_rating=1.2).has_outage_options
