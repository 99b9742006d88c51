"""Two Celery workers, Redis with TLS and PostgreSQL behind real gunicorn."""

import json
from contextlib import ExitStack

import pytest

from edgdash import Study, solve
from edgdash.runs import documents
from tests.support import services
from tests.support.client import Client
from tests.support.deployment import Server, Worker
from tests.support.redis_with_tls import redis_with_tls
from tests.support.servers import wait_for
from tests.web.serving.test_stopping import living


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        port, certificate = stack.enter_context(redis_with_tls(folder))
        settings = {
            "database_url": stack.enter_context(services.postgres()),
            "redis_url": f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}",
            "max_jobs": 1,
            "silence_limit_s": 5,
        }
        workers = [stack.enter_context(Worker(folder / name, **settings)) for name in "ab"]
        server = stack.enter_context(Server(folder / "web", **settings))
        for worker in workers:
            worker.wait_until_warm()
        wait_for(lambda: Client(server.site).get("readyz")[0] == 200)
        yield server, workers


def test_the_same_study_gives_the_same_plan(cluster):
    server, workers = cluster
    client, study = Client(server.site), {"case": "ieee57", "variant": "zones", "weight": 0.7}
    run_id = client.submit(**study)
    assert client.ending(run_id) == "finished"
    plan, alone = documents.load_plan(server.store, server.store.get(run_id)), solve(Study(**study))
    assert plan.decisions.dg_buses == alone.decisions.dg_buses
    assert plan.decisions.unit_p_mw == pytest.approx(alone.decisions.unit_p_mw, abs=1e-9)
    assert any(f"run {run_id} finished" in worker.log for worker in workers)
    assert not (server.folder / "data" / "runs.sqlite").exists()


def test_a_worker_that_is_stopped_hands_its_run_on_and_leaves_no_process(cluster):
    server, workers = cluster
    client = Client(server.site)
    run_id = client.submit(case="ieee118")
    worker = wait_for(lambda: [w for w in workers if f"run {run_id} started" in w.log])[0]
    (other,), family = set(workers) - {worker}, worker.family()
    worker.process.terminate()
    assert worker.process.wait(30) == 0
    wait_for(lambda: not living(family), 2)
    assert f"run {run_id} is queued again, because its worker stopped" in worker.log
    other.job(run_id)
    client.cancel(run_id)
    assert client.ending(run_id) == "cancelled"
    worker.start()
    wait_for(lambda: worker.log.count("This worker takes") == 2)


def test_killing_a_worker_loses_no_run_and_losing_all_shows_in_readyz(cluster):
    server, (doomed, survivor) = cluster
    client = Client(server.site)
    run_ids = [client.submit(load_scale=1 - 0.01 * number) for number in range(3)]

    def victim():
        running = (each for each in run_ids if server.store.get(each).status == "running")
        return next((each for each in running if f"run {each} started" in doomed.log), None)

    lost = wait_for(victim)
    doomed.kill()
    assert [client.ending(run_id) for run_id in run_ids] == ["finished"] * 3
    assert f"run {lost} finished" in survivor.log

    survivor.kill()
    status, body = client.get("readyz")
    assert (status, json.loads(body)) == (503, {"store": True, "jobs": False})
    assert client.status(client.submit()).name == "queued"
