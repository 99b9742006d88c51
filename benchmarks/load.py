"""Twenty users at once against real gunicorn: every result, page latency, memory and zombies."""

import random
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cache
from pathlib import Path
from statistics import median, quantiles
from typing import NamedTuple

import psutil

from benchmarks.common import table, timed
from edgdash import Study, solve
from tests.support.client import Client
from tests.support.deployment import Server
from tests.support.programs import start_cold
from tests.support.servers import wait_for

USERS = 20
POLL_S = 1.0  # as the page does while a run is queued
PATIENCE_S = 1800  # on a busy machine, a run waits long behind the secure ones
RUNS = 100  # in each round
YEARS = [
    {"case": "case33bw", "weight": 1, "profile": "year", "dgs": [{"cap_mw": 2, "type": kind}]}
    for kind in ("solar", "wind")
]
SECURITY = {"secure_against": "branches", "emergency_rating": 1.2, "emergency_voltage": 0.05}
SECURE = [{"case": "ieee30", "weight": weight, "scaling": "raw"} | SECURITY for weight in (0.5, 1)]


class Round(NamedTuple):
    runs: int
    distinct: int
    lost: int
    correct: int
    seconds: float
    page_s: list[float]
    idle_mb: float
    zombies: int


def studies(count: int, seed: int) -> list[dict]:
    """A tenth are years and a tenth secure. The rest are drawn from 48, so many are identical."""
    chance = random.Random(seed)
    pick, tenth = chance.choice, count // 10
    mix = [pick(kind) for kind in (YEARS, SECURE) for _ in range(tenth)]
    mix += [
        {
            "case": pick(["ieee30", "ieee57"]),
            "variant": pick(["basic", "zones"]),
            "weight": pick([0.1, 0.5, 0.9]),
            "load_scale": pick([1, 0.9]),
            "scaling": pick(["raw", "range"]),
        }
        for _ in range(count - 2 * tenth)
    ]
    return chance.sample(mix, count)


def idle_mb(server: Server) -> float:
    """Proportional set size, which counts memory that processes share once."""
    at_rest = 2 + server.store.settings.web_workers  # with the master and the watchdog
    wait_for(lambda: len(server.family()) - len(server.zombies()) <= at_rest)
    total = 0
    for process in server.family():
        with suppress(psutil.Error):
            total += process.memory_full_info().pss
    return total / 1e6


def page_seconds(client: Client) -> list[float]:
    return [timed(client.open, path)[1] for path in ("/", "/history", "/training")]


solved_alone = cache(solve)


def one_round(server: Server, wanted: list[dict]) -> Round:
    def user(own: list[dict]) -> list[tuple[Study, dict | None]]:
        client, results = Client(server.site), []
        for fields in own:
            run_id = client.submit(**fields)
            finished = client.ending(run_id, POLL_S, PATIENCE_S) == "finished"
            results.append((Study(**fields), client.exported(run_id) if finished else None))
        return results

    done, page_s, started = threading.Event(), [], time.perf_counter()

    def visitor() -> None:
        client = Client(server.site)
        while not done.wait(0.5):
            page_s.extend(page_seconds(client))

    with ThreadPoolExecutor(USERS + 1) as pool:
        visiting = pool.submit(visitor)
        try:
            shares = pool.map(user, [wanted[at::USERS] for at in range(USERS)])
            results = [result for share in shares for result in share]
        finally:
            done.set()
        visiting.result()
    seconds = time.perf_counter() - started
    plans = {study: solved_alone(study) for study in {study for study, _ in results}}
    correct = sum(
        file is not None
        and Study(**file["study"]) == study
        and [dg["bus"] for dg in file["plan"]["dgs"]] == [dg.bus for dg in plans[study].dgs]
        and abs(file["plan"]["objective"] / plans[study].objective - 1) < 1e-9
        for study, file in results
    )
    lost = sum(file is None for _, file in results)
    memory_mb, zombies = idle_mb(server), len(server.zombies())
    return Round(len(results), len(plans), lost, correct, seconds, page_s, memory_mb, zombies)


def report() -> str:
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), start_cold) as server:
        client = Client(server.site)
        at_rest = [seconds for _ in range(15) for seconds in page_seconds(client)]
        rounds = [one_round(server, studies(RUNS, seed)) for seed in (1, 2)]
    rows = [
        [
            number,
            f"{each.correct} of {each.runs}",
            each.lost,
            each.distinct,
            f"{each.seconds:.0f}",
            f"{1000 * median(each.page_s):.0f} / {1000 * quantiles(each.page_s, n=20)[-1]:.0f}",
            f"{median(each.page_s) / median(at_rest):.1f}",
            f"{each.idle_mb:.0f}",
            each.zombies,
        ]
        for number, each in enumerate(rounds, 1)
    ]
    header = ["round", "correct runs", "lost", "distinct studies", "seconds"]
    header += ["page, median / 95% (ms)", "times an idle server's", "memory after (MB)", "zombies"]
    return table(header, rows)
