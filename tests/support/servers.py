"""A real `edgdash serve` on loopback."""

import os
import signal
import socket
import time
from contextlib import contextmanager, suppress

from tests.support.programs import start_warm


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
def serving(data_dir, start=start_warm, **settings):
    port = free_port()
    command = ["edgdash", "serve", "--port", str(port)]
    process = start(command, environment(data_dir=data_dir, **settings))
    try:
        wait_for(lambda: listening(port) or process.poll() is not None, 180)
        assert process.poll() is None, "the server did not start"
        yield f"http://127.0.0.1:{port}/"
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
