"""A real `edgdash serve` on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

from tests.conftest import ROOT


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


def wait_for(condition, seconds=60, pause_s=0.05):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(pause_s)
    return found


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def environment(**settings):
    return os.environ | {f"EDGDASH_{name.upper()}": str(value) for name, value in settings.items()}


@contextmanager
def serving(data_dir, command=(sys.executable, "-m", "edgdash"), cwd=ROOT, **settings):
    port = free_port()
    process = subprocess.Popen(
        [*command, "serve", "--port", str(port)],
        env=environment(data_dir=data_dir, **settings),
        cwd=cwd,
        start_new_session=True,
    )
    try:
        wait_for(lambda: listening(port) or process.poll() is not None, 180)
        assert process.poll() is None, "the server did not start"
        yield f"http://127.0.0.1:{port}/"
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
