"""Runs the manual's `sh` and `python` blocks, in order, page by page.

"Writing the manual" in the contributor's guide says how to mark a block.
"""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from edgdash import Study
from edgdash.cli import main
from edgdash.cli.options import parser
from edgdash.formats.cases import bundled_case
from edgdash.report.export.spreadsheets import write_csv
from edgdash.runs import documents
from edgdash.settings import Settings
from edgdash.web.export.subject import load_subject
from tests.conftest import ROOT
from tests.docs.pages import PAGES, blocks, inline, name

LANGUAGES = ("sh", "python")
SETTINGS = {f"EDGDASH_{field.upper()}" for field in Settings.model_fields}
GETTING_STARTED = ROOT / "docs" / "getting-started.md"


def not_run(block):
    return block.comment.startswith("not run: ")


def runs(block):
    return block.language in LANGUAGES and not not_run(block)


def commands(block):
    lines = block.text.replace("\\\n", " ").splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def shows(shown, printed):
    """Whether the shown lines are the printed ones. A line of `...` stands for any lines."""
    lines = (r"(.*\n)*" if line == "..." else re.escape(f"{line}\n") for line in shown.splitlines())
    return re.fullmatch("".join(lines), printed) is not None


def run_commands(block):
    """A command must fail if, and only if, the page shows its error message."""
    for program, *words in commands(block):
        assert program == "edgdash", "put <!-- not run: REASON --> above a block that cannot run"
        assert (main(words) != 0) == (block.output or "").startswith("edgdash: "), block.text


@pytest.fixture
def readers_folder(tmp_path, monkeypatch, store, plan30):
    """What a reader has: the examples, a run store of their own, and one run exported as CSV."""
    shutil.copytree(ROOT / "docs" / "examples", tmp_path / "docs" / "examples")
    run_id = store.add_finished(Study(), "")
    documents.save_plan(store, run_id, plan30)
    (tmp_path / "run.csv").write_bytes(write_csv(load_subject(store, run_id)))
    for variable in SETTINGS & os.environ.keys():
        monkeypatch.delenv(variable)
    monkeypatch.setenv("EDGDASH_DATA_DIR", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.parametrize("page", [page for page in PAGES if any(map(runs, blocks(page)))], ids=name)
def test_examples_run_and_print_what_the_page_shows(page, readers_folder, monkeypatch, capsys):
    variables = {}
    for block in blocks(page):
        if block.comment.startswith("file: "):
            Path(block.comment.removeprefix("file: ")).write_text(block.text, "utf-8")
        if not runs(block):
            continue
        if "edgdash restore" in block.text:  # the page has the reader start from an empty store
            monkeypatch.setenv("EDGDASH_DATA_DIR", str(readers_folder / "empty"))
        if block.language == "python":
            exec(compile("\n" * block.line + block.text, page, "exec"), variables)
        else:
            run_commands(block)
        printed = "".join(capsys.readouterr())
        if block.output is not None:
            assert shows(block.output, printed), f"line {block.line} prints:\n{printed}"


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_blocks_that_are_not_run_are_at_least_well_formed(page):
    make_targets = re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.MULTILINE)
    for block in (block for block in blocks(page) if not runs(block)):
        assert block.language, f"line {block.line}: name the language, or write ```text"
        assert block.output is None, f"line {block.line}: nothing checks this output"
        assert set(re.findall(r"EDGDASH_\w+", block.text)) <= SETTINGS
        if block.language == "python":
            compile(block.text, page, "exec")
        if block.language == "sh":
            subprocess.run(["sh", "-n"], input=block.text, text=True, check=True)
            for target in re.findall(r"^make ([\w-]+)", block.text, re.MULTILINE):
                assert target in make_targets
            script = re.sub("#.*", "", block.text)
            for words in re.findall(r"\bedgdash ([a-z][^<>|&\n]*)", script):
                parser().parse_args(shlex.split(words))


def test_the_figures_that_getting_started_quotes_are_those_of_its_checked_output():
    prose = " ".join(token.content for token in inline(GETTING_STARTED) if token.type == "text")
    output = " ".join(block.output or "" for block in blocks(GETTING_STARTED))
    figure = r"([\d,]+\.(\d+)) (\$/h|MW)"
    quoted = re.findall(figure, prose)
    assert quoted
    for number, decimals, unit in quoted:
        printed = [float(n.replace(",", "")) for n, _, u in re.findall(figure, output) if u == unit]
        assert number in [f"{value:,.{len(decimals)}f}" for value in printed]


def test_the_bundled_networks_are_listed_with_their_dgs():
    page = (ROOT / "docs" / "reference" / "networks.md").read_text("utf-8")
    rows = re.findall(r"^\| `(\w+)` \|.*\| (.*) MW \|$", page, re.MULTILINE)
    listed = {case: tuple(map(float, re.findall(r"[\d.]+", caps))) for case, caps in rows}
    cases = [file.stem for file in (ROOT / "cases").glob("*.json")]
    assert listed == {case: bundled_case(case).default_dg_mw for case in cases}


@pytest.mark.parametrize(
    ("shown", "matches"),
    [
        ("a\nb\nc", True),
        ("...\nb\n...", True),
        ("a\n...", True),
        ("a\nb", False),
        ("...\nb", False),
    ],
)
def test_shown_output_must_match_whole_lines(shown, matches):
    assert shows(shown, "a\nb\nc\n") == matches
