"""What edgdash relies on in Dash beyond its documented interface."""

import ast
import inspect
import os
from pathlib import Path

import psutil
import pytest
from dash import CeleryManager, DiskcacheManager

import edgdash
from edgdash.web.app import create_app
from edgdash.web.background.managers import ClusterManager, LocalManager
from tests.support.servers import wait_for

OVERRIDES = {
    (LocalManager, DiskcacheManager): {"terminate_job", "job_running", "call_job_fn"},
    (ClusterManager, CeleryManager): {"terminate_job", "call_job_fn"},
}


@pytest.mark.parametrize(("ours", "dashs"), OVERRIDES)
def test_the_overridden_methods_are_still_dashs(ours, dashs):
    shared = {name for name in vars(ours).keys() & dir(dashs) if not name.startswith("_")}
    assert shared == OVERRIDES[ours, dashs]
    for name in shared:
        mine, theirs = (inspect.signature(getattr(each, name)) for each in (ours, dashs))
        assert list(mine.parameters) == list(theirs.parameters)


def test_a_job_outlives_dashs_attempt_to_end_it(tmp_path):
    manager, go = LocalManager(tmp_path / "jobs"), tmp_path / "go"

    def job(word):
        wait_for(go.exists, 30, 0.01)
        return word, os.getpid()

    pid = manager.call_job_fn("key", manager.make_job_fn(job, False), ["done"], {})
    manager.terminate_job(pid)
    assert manager.job_running(pid)
    go.touch()
    wait_for(lambda: not psutil.pid_exists(pid), 30, 0.01)  # and so it has left no zombie
    assert manager.get_result("key", pid) == ("done", pid)
    assert not manager.job_running(pid)


def test_the_page_knows_the_route_of_callbacks(store):
    client = create_app(store.settings).server.test_client()
    assert '"_dash-update-component"' in client.get("/assets/connection.js").text
    assert "POST" in client.options("/_dash-update-component").allow


def test_the_guard_runs_before_any_hook_of_dash(store):
    first, *others = create_app(store.settings).server.before_request_funcs[None]
    assert (first.__module__, bool(others)) == ("edgdash.web.access", True)


def names_from_outside(file):
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) != "self":
            yield node.attr
        elif isinstance(node, ast.Import | ast.ImportFrom):
            for dotted in (getattr(node, "module", ""), *(alias.name for alias in node.names)):
                yield from dotted.split(".")


def test_the_web_package_uses_no_private_name():
    files = list((Path(edgdash.__file__).parent / "web").rglob("*.py"))
    named_tuples = {"_asdict", "_fields", "_make", "_replace"}  # public despite the underscore
    found = {
        (file.name, name)
        for file in files
        for name in set(names_from_outside(file)) - named_tuples
        if name.startswith("_") and not name.endswith("__")
    }
    assert files
    assert found == set()
    inherited = {name for base in (DiskcacheManager, CeleryManager) for name in dir(base)}
    own_text = inspect.getsource(inspect.getmodule(LocalManager))
    assert [name for name in inherited if name[0] == "_" != name[1] and name in own_text] == []
