"""How long pages take while several users upload a file that is slow to read."""

import base64
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

from benchmarks.common import table
from benchmarks.hard.pandapower_json import fullest
from benchmarks.load import page_seconds
from tests.support.client import Client
from tests.support.deployment import Server
from tests.support.programs import start_cold

USERS = 6


def upload(site: str, data: bytes) -> float:
    began_s, contents = time.perf_counter(), "base64," + base64.b64encode(data).decode()
    values = {"network-file.contents": contents, "network-file.filename": "net.json"}
    said = Client(site).call("network-key.data", values)["network-said"]
    assert "ext_grid: none is in service" in str(said), said
    return time.perf_counter() - began_s


def report() -> str:
    data = fullest().replace(b'"ext_grid"', b'"ext_grid_left_out"')
    with tempfile.TemporaryDirectory() as folder, Server(Path(folder), start_cold) as server:
        client = Client(server.site)
        at_rest, meanwhile = [s for _ in range(15) for s in page_seconds(client)], []
        with ThreadPoolExecutor(USERS) as pool:
            uploads = [pool.submit(upload, server.site, data) for _ in range(USERS)]
            while not all(each.done() for each in uploads):
                meanwhile += page_seconds(client)
                time.sleep(0.2)
        longest_s = max(each.result() for each in uploads)
    rows = [
        [name, f"{1000 * median(seconds):.0f}", f"{1000 * max(seconds):.0f}"]
        for name, seconds in (("idle", at_rest), ("reading the uploads", meanwhile))
    ]
    pages = table(["server", "median page (ms)", "slowest page (ms)"], rows)
    return f"{pages}\n\nThe last upload had its answer after {longest_s:.0f} s."
