"""The command line starts without the solver, and the package's names are all still there."""

import ast
import io
import subprocess
import sys
from importlib import import_module
from pathlib import Path
from typing import get_args

import pytest

import edgdash
from edgdash.analysis.proof.prove import SECONDS
from edgdash.cli import choices, main
from edgdash.formats.cases import bundled_names
from edgdash.formats.feeder.template import TEMPLATE_CSV
from edgdash.formats.profiles.headings import KINDS
from edgdash.formats.profiles.options import DateOrder, DecimalMark
from edgdash.formats.reading import ImpedanceUnit, LoadUnit
from tests.conftest import ROOT

PACKAGES_LOADED = """
import contextlib, io, sys
before = set(sys.modules)
from edgdash.cli import main
with contextlib.redirect_stdout(io.StringIO()), contextlib.suppress(SystemExit):
    main(sys.argv[1:])
print(*{name.partition(".")[0] for name in set(sys.modules) - before} - sys.stdlib_module_names)
"""


def python(code, *words):
    command = [sys.executable, "-c", code, *words]
    return subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout


@pytest.mark.parametrize(
    "line", ["--help", "--version", "solve --help", "solve ieee30 --wieght 1", "serve --port x", ""]
)
def test_help_and_mistakes_load_only_the_standard_library(line):
    assert python(PACKAGES_LOADED, *line.split()).split() == ["edgdash"]


def test_the_choices_in_the_help_are_those_of_the_records():
    kinds = {
        "DATE_ORDER": DateOrder,
        "DECIMAL_MARK": DecimalMark,
        "IMPEDANCE_UNIT": ImpedanceUnit,
        "LOAD_UNIT": LoadUnit,
    }
    for name, kind in kinds.items():
        assert getattr(choices, name) == get_args(kind), name
    assert tuple(bundled_names()) == choices.CASES
    assert choices.PROFILE_KINDS == KINDS
    assert choices.PROVE_SECONDS == SECONDS


def test_each_public_name_is_what_type_checkers_are_told():
    tree = ast.parse(Path(edgdash.__file__).read_text())
    for_checkers = next(node for node in tree.body if isinstance(node, ast.If))
    told = {alias.name: line.module for line in for_checkers.body for alias in line.names}
    assert set(told) == set(edgdash.__all__) <= set(dir(edgdash))
    for name, module in told.items():
        assert getattr(edgdash, name) is getattr(import_module(module), name)
    with pytest.raises(AttributeError, match="no attribute 'slove'"):
        edgdash.slove  # noqa: B018


def test_a_module_does_not_take_the_place_of_the_function_of_its_name():
    code = (
        "import sys, types, edgdash\n"
        "module = sys.modules['edgdash.solve'] = types.ModuleType('edgdash.solve')\n"
        "module.solve = 'the function'\n"
        "edgdash.solve = module\n"  # as `import edgdash.solve` does, which takes seconds
        "print(edgdash.solve)"
    )
    assert python(code) == "the function\n"


def test_a_letter_that_the_output_cannot_hold_costs_only_itself(tmp_path, monkeypatch):
    (file := tmp_path / "Łódź.csv").write_text(TEMPLATE_CSV, encoding="utf-8")
    monkeypatch.setattr(sys, "stdout", output := io.TextIOWrapper(io.BytesIO(), "cp1252"))
    assert main(["flow", str(file)]) == 0
    output.seek(0)
    assert output.read().startswith("\\u0141ód\\u017a")
