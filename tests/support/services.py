"""Real Redis and PostgreSQL servers of the tests' own, on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

from tests.conftest import need, need_program
from tests.support.servers import free_port, listening, wait_for


@contextmanager
def _running(command, ready, stop=signal.SIGTERM, **how):
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **how)
    try:
        wait_for(lambda: process.poll() is not None or ready())
        assert process.poll() is None, f"{command[0]} did not start"
        yield
    finally:
        process.send_signal(stop)
        process.wait()


@contextmanager
def redis(port=None):
    program, port = need_program("redis-server"), port or free_port()
    command = [program, "--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    with _running(command, lambda: listening(port)):
        yield f"redis://127.0.0.1:{port}/0"


@contextmanager
def postgres():
    debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    initdb = Path(need(shutil.which("initdb") or (debian and debian[-1]), "PostgreSQL's initdb"))
    initdb = initdb.resolve()  # its other programs lie beside the real file
    port, user = str(free_port()), "nobody" if os.geteuid() == 0 else None  # it refuses root
    with tempfile.TemporaryDirectory() as folder:
        if user:
            shutil.chown(folder, user)
        how = {"user": user, "cwd": folder}
        setup = ["-D", "data", "-U", "edgdash", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run([initdb, *setup, "--no-locale"], check=True, capture_output=True, **how)
        server = [initdb.with_name("postgres"), "-D", "data", "-F", "-k", ""]
        address = ["-h", "127.0.0.1", "-p", port]

        def ready():
            return subprocess.run([initdb.with_name("pg_isready"), "-q", *address]).returncode == 0

        with _running([*server, *address], ready, signal.SIGINT, **how):
            yield f"postgresql://edgdash@127.0.0.1:{port}/postgres"
