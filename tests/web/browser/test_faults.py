"""Faults in mid-run against real gunicorn, as the user sees them."""

import resource
import socket
from contextlib import ExitStack, contextmanager, suppress

import psutil
import pytest

from benchmarks import load
from edgdash import Study
from tests.support.client import Client, Refused
from tests.support.deployment import Server
from tests.support.servers import wait_for
from tests.web.browser.actions import pick, shown_cost, start
from tests.web.browser.expecting import expect

SLOW = {"case": "ieee118"}  # some seconds, so that a fault lands in mid-run
QUICK = {"scaling": "raw"}


@pytest.fixture(scope="module")
def server(browser, tmp_path_factory):
    limits = {"max_jobs": 2, "max_queue": 20, "silence_limit_s": 5}
    with Server(tmp_path_factory.mktemp("faults"), **limits) as running:
        yield running


@pytest.fixture(scope="module")
def finished(server):
    client = Client(server.site)
    run_id = client.submit(**QUICK)
    assert client.ending(run_id) == "finished"
    return run_id


@pytest.fixture
def page(new_page, server, finished):
    """On a slow study. Afterwards a run that had finished before must still open."""
    page = new_page()
    page.goto(f"{server.site}?case=ieee118")
    expect(page.locator("#network .legend")).to_contain_text("Slack")
    yield page
    assert_opens(page, server, finished)
    for run in server.store.find("", 10)[0]:
        server.store.cancel(run.id)
        wait_for(lambda run=run: server.store.get(run.id).settled)


def assert_opens(page, server, run_id):
    page.goto(f"{server.site}?run={run_id}")
    expect(shown_cost(page)).to_have_text(f"{server.store.get(run_id).cost:,.2f}")


def in_mid_run(page, server):
    """Freezes the job once it has found a plan, so that no fault comes too late."""
    run_id = start(page)
    job = server.job(run_id)
    wait_for(lambda: server.store.get(run_id).progress.get("best"))
    server.freeze(job)
    return run_id, job


def expect_status(page, status):
    expect(page.locator(f"#status .badge.{status}")).to_be_visible(timeout=90_000)


def expect_plan_kept(page, server, run_id, words):
    expect_status(page, "interrupted")
    expect(page.locator("#notices")).to_contain_text(words)
    wait_for(lambda: server.store.get(run_id).settled)
    expect(shown_cost(page)).to_have_text(f"{server.store.get(run_id).cost:,.2f}")


def test_a_killed_job_keeps_its_plan_and_runs_again_with_one_click(page, server):
    run_id, job = in_mid_run(page, server)
    job.kill()
    expect_plan_kept(page, server, run_id, "killed or crashed")
    expect(page.locator("#run")).to_have_text("Run again")
    again = start(page)
    assert server.store.get(again).study == server.store.get(run_id).study
    expect_status(page, "running")


def test_a_run_outlives_the_web_workers_and_the_browsers_connection(page, server):
    pick(page, "case", "IEEE 57")  # this run goes on to its end
    run_id, job = in_mid_run(page, server)
    for worker in server.process.children():  # the watchdog is among them
        worker.kill()
    page.context.set_offline(True)
    expect(page.locator("#offline")).to_be_visible()
    job.resume()
    wait_for(lambda: server.store.get(run_id).settled, 120)
    page.context.set_offline(False)
    expect_status(page, "finished")
    expect(page.locator("#offline")).to_be_hidden()
    expect(shown_cost(page)).to_have_text(f"{server.store.get(run_id).cost:,.2f}")
    client = Client(server.site)
    assert client.ending(client.submit(launch=False, **QUICK)) == "finished"  # by a new watchdog


def test_killing_the_whole_server_loses_no_run(page, server):
    run_id, _ = in_mid_run(page, server)
    server.kill()
    queued = [server.store.submit(Study(seed=seed, **QUICK)) for seed in range(3)]
    expect(page.locator("#offline")).to_be_visible()
    server.start()
    expect_plan_kept(page, server, run_id, "its server stopped")
    assert [Client(server.site).ending(each) for each in queued] == ["finished"] * 3


@contextmanager
def disk_full(server):
    """No file of the server's can take another byte; unlike permissions, this holds for root."""

    def limit(size):
        for process in server.family():
            with suppress(psutil.NoSuchProcess):
                process.rlimit(resource.RLIMIT_FSIZE, (size, resource.RLIM_INFINITY))

    with server.store._writing():
        limit(0)
    try:
        yield
    finally:
        limit(resource.RLIM_INFINITY)


def test_an_unwritable_store_is_reported_and_still_read(page, server, finished, new_page):
    client = Client(server.site)
    run_id, job = in_mid_run(page, server)
    with disk_full(server):
        job.resume()
        assert (client.get("healthz")[0], client.get("readyz")[0]) == (200, 503)
        with pytest.raises(Refused, match="store cannot be used"):
            client.submit()
        expect_status(page, "interrupted")
        expect(page.locator("#notices")).to_contain_text("could not write to the store")
        assert_opens(new_page(), server, finished)
    wait_for(lambda: server.store.get(run_id).cost)
    expect(shown_cost(page)).not_to_have_text("–")
    assert client.get("readyz")[0] == 200


def test_the_queue_shows_its_places_and_refuses_when_full(page, server):
    client = Client(server.site)
    busy = [client.submit(**SLOW) for _ in range(2)]
    jobs = [server.job(run_id) for run_id in busy]
    server.freeze(*jobs)
    waiting = [client.submit(launch=False) for _ in range(19)]
    start(page)
    expect(page.locator("#status")).to_contain_text("Place 20 in the queue")
    with pytest.raises(Refused, match="queue of 20 is full"):
        client.submit()
    for run_id in waiting:
        client.cancel(run_id)
    expect(page.locator("#status")).to_contain_text("Next to start")
    page.click("#cancel")
    expect_status(page, "cancelled")
    for job in jobs:
        job.kill()
    assert [client.ending(run_id) for run_id in busy] == ["interrupted"] * 2


def test_a_repeated_request_is_one_run(server):
    client, order = Client(server.site), {"draft": {"case": "ieee30"} | QUICK, "token": "1,2"}
    first, again = (client.call("run-id.data", {"order.data": order})["run-id"] for _ in range(2))
    assert first == again
    assert client.ending(first["data"]) == "finished"


def test_idle_connections_do_not_hold_up_the_workers(server):
    with ExitStack() as idle:
        for _ in range(10):
            idle.enter_context(socket.create_connection(("127.0.0.1", server.port)))
        assert Client(server.site).get("healthz")[0] == 200


def test_twenty_users_each_get_their_own_result(server):
    wanted = [{"weight": 0.1 * (1 + number % 7)} | QUICK for number in range(2 * load.USERS)]
    done = load.one_round(server, wanted)
    assert (done.correct, done.zombies) == (len(wanted), 0)
