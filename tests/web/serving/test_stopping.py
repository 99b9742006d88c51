"""However a server is stopped in mid-run, no process stays and the store tells the truth."""

import logging
import os
import signal
from contextlib import suppress

import psutil
import pytest

from edgdash.runs import documents, supervisor
from edgdash.web.serving.server import _is_fault
from tests.support.client import Client
from tests.support.deployment import Server
from tests.support.servers import listening, wait_for


class Serve(Server):
    def start(self):
        self.launch("edgdash", "serve", "--port", str(self.port))
        wait_for(lambda: listening(self.port) or self.process.poll() is not None, 240)


def living(processes):
    found = []
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def in_mid_run(server):
    """A run whose job is frozen, as a solver that never returns would be, and one that waits."""
    client = Client(server.site)
    run_id = client.submit(case="ieee118", scaling="raw")
    job = server.job(run_id)
    wait_for(lambda: server.store.get(run_id).progress.get("best"))
    server.freeze(job)
    return run_id, client.submit(), server.family()


def assert_interrupted_with_its_plan(server, run_id, waiting):
    run = server.store.get(run_id)
    assert (run.status, run.settled) == ("interrupted", True)
    assert "its server stopped" in run.reason
    assert documents.load_plan(server.store, run)
    assert server.store.get(waiting).status == "queued"
    assert "Traceback" not in server.log


@pytest.mark.parametrize(
    ("kind", "method", "send", "number"),
    [
        (Server, "fork", os.kill, signal.SIGTERM),  # Docker
        (Serve, "fork", os.killpg, signal.SIGTERM),  # systemd
        (Serve, "fork", os.killpg, signal.SIGINT),  # Ctrl+C
        (Serve, "fork", os.killpg, signal.SIGHUP),  # a closed terminal
        (Serve, "spawn", os.killpg, signal.SIGINT),
    ],
)
def test_a_server_that_is_asked_to_stop_exits_last(tmp_path, kind, method, send, number):
    with kind(tmp_path, start_method=method, max_jobs=1, web_workers=1) as server:
        run_id, waiting, family = in_mid_run(server)
        send(server.process.pid, number)
        assert server.process.wait(30) == 0
        wait_for(lambda: not living(family), 2)  # the system takes a moment to clear one away
        assert_interrupted_with_its_plan(server, run_id, waiting)


def test_the_rest_follow_a_killed_master(tmp_path):
    with Server(tmp_path, max_jobs=1, web_workers=1) as server:
        run_id, waiting, family = in_mid_run(server)
        server.process.kill()
        wait_for(lambda: not living(family), 15)
        assert not listening(server.port)
        assert_interrupted_with_its_plan(server, run_id, waiting)


def test_a_run_reads_as_interrupted_as_soon_as_all_are_killed(tmp_path):
    with Server(tmp_path, max_jobs=1, web_workers=1, silence_limit_s=600) as server:
        run_id, waiting, family = in_mid_run(server)
        assert server.store.get(run_id).status == "running"
        server.kill()
        wait_for(lambda: not living(family), 15)
        wait_for(lambda: server.store.get(run_id).status == "interrupted", 2)
        server.store.cancel(waiting)
        supervisor.work(server.store)  # as the next start does
        run = server.store.get(run_id)
        assert (run.status, run.settled) == ("interrupted", True)
        assert documents.load_plan(server.store, run)
        assert list((tmp_path / "data" / "working").iterdir()) == []


@pytest.mark.parametrize(("error", "is_logged"), [(SystemExit, False), (OSError, True)])
def test_an_answer_cut_short_by_a_stop_is_no_fault(error, is_logged):
    record = logging.makeLogRecord({"exc_info": (error, error(), None)})
    assert _is_fault(record) == is_logged
