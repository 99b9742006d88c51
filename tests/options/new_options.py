"""Adds fields to the declarations, as a contributor would, and looks for them everywhere.

It needs a process of its own, since the fields must be there before Study is first imported.
"""

import sys
from importlib.util import find_spec, module_from_spec
from pathlib import Path
from urllib.parse import urlencode

OF_A_STUDY = """
    reserve_mw: float = option(
        groups.LIMITS, "--reserve MW", "Spinning reserve", default=0.0, ge=0, unit="MW",
        help="What the units keep in hand.")
    ramps: bool = option(
        groups.YEAR, "--ramps", "Hold ramps", default=False, help="Units keep to their ramps.")
    pickup: Literal["slack", "shared"] = option(
        groups.SEARCH, "--pickup", "Pickup", default="slack",
        choices={"slack": "Slack", "shared": "Shared"}, help="Who makes up lost output.")
    closed: tuple[str, ...] = option(
        groups.WHAT_IF, "--close BUS-BUS", "Branches to close", default=(), syntax=syntax.WORDS,
        example="25-29", chip="Branch {} closed", help="Puts a branch into service.")
"""
OF_A_DG = """
    hours: float = option(
        groups.DGS, "--dg-hours H", "Duration", default=4.0, gt=0, unit="h",
        help="How long it lasts.")
"""
FLAGS = "--reserve 12.5 --profile year --ramps --pickup shared --close 1-2 --close 2-4"
WANTED = {"reserve_mw": 12.5, "ramps": True, "pickup": "shared", "closed": ("1-2", "2-4")}
TYPED = {"reserve_mw": "12.5", "ramps": "1", "pickup": "shared", "closed": "1-2, 2-4"}


def add_fields(module_name, fields):
    spec = find_spec(module_name)
    source = Path(spec.origin).read_text("utf-8").replace("# fmt: on", fields)
    sys.modules[module_name] = module = module_from_spec(spec)
    exec(source, vars(module))


def check_command_line(study):
    from edgdash.cli.options import parser, study_from

    described = study_from(parser().parse_args(["solve", "ieee30", *FLAGS.split()]))
    assert described == study.replace(profile=study.periods)
    with_dgs = study_from(parser().parse_args(["solve", "ieee30", "--dg=5,9", "--dg-hours=2,6"]))
    assert [dg.hours for dg in with_dgs.dgs] == [2, 6]
    solve = parser()._subparsers._group_actions[0].choices["solve"]
    said = " ".join(solve.format_help().split())
    assert "--reserve MW What the units keep in hand. (MW; default: 0)" in said
    assert "--dg-hours H How long it lasts." in said


def check_page_and_address(study, data_dir):
    from edgdash.runs.store import RunStore
    from edgdash.settings import Settings
    from edgdash.web.app import create_app
    from edgdash.web.pages.study import edits, sheets
    from edgdash.web.shared.draft import check
    from tests.support.dashboard import Page, follow_edits

    store = RunStore(Settings(data_dir=data_dir))
    app = create_app(store.settings)
    page = Page(app)
    assert "Spinning reserve, MW What the units keep in hand." in page.text("grid-fold")
    follow_edits(page)
    page.set("span", value="year")
    for field, text in TYPED.items():
        follow_edits(page)
        page.set(field, value=text)
    assert check(store, follow_edits(page)).study == study
    assert "Branch 2-4 closed" in page.text("chips")
    assert sheets.dg_titles(study)["hours"] == "Duration, h"
    page.set("reserve_mw", value="-1")
    follow_edits(page)
    assert "at least 0" in page.text("reserve_mw-error")
    page.click(edits.button_id(edits.undo_all))
    follow_edits(page)
    assert {page[field]["value"] for field in TYPED} == {""}

    stored = Page(app, f"?clone={store.submit(study)}")
    address = urlencode({field: stored[field]["value"] for field in TYPED})
    linked = Page(app, f"?{address}")
    assert check(store, follow_edits(linked) | {"profile": "year"}).study == study
    assert {field: linked[field]["value"] for field in TYPED} == TYPED


def check_summary(study):
    from edgdash.report.inputs_wording import inputs

    rows = inputs(study.replace(dgs=[{"cap_mw": 5, "hours": 2}]))
    assert rows["Changes to limits"] == "Spinning reserve: 12.5 MW"
    assert rows["Year"].endswith("Hold ramps: Yes")
    assert rows["Pickup"] == "Shared"
    assert rows["Branches to close"] == "1-2, 2-4"
    assert rows["DGs"] == "5 MW, Duration: 2 h"


def check_manual():
    from docs.write_options import pages, renewed

    text = "".join(map(renewed, pages()))
    assert "| `reserve_mw` | `--reserve MW` | What the units keep in hand. | MW | 0 |" in text
    assert "| `reserve_mw` | Spinning reserve, MW |" in text
    assert "| `DG.hours` | `--dg-hours H` |" in text


if __name__ == "__main__":
    add_fields("edgdash.study.options", OF_A_STUDY)
    add_fields("edgdash.study.dg_options", OF_A_DG)
    from edgdash import Study

    wanted = Study(profile="year", **WANTED)
    check_command_line(wanted)
    check_page_and_address(wanted, Path(sys.argv[1]))
    check_summary(wanted)
    check_manual()
