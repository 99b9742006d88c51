"""The image's own commands in a clean folder, the compose file, and gunicorn in the checkout."""

import json
import os
import re
import signal
import subprocess
import tempfile
from contextlib import contextmanager, suppress
from http.client import HTTPConnection
from pathlib import Path

import pytest
from ruamel.yaml import YAML

from tests.conftest import ROOT
from tests.support.image import Image
from tests.support.servers import free_port, listening, wait_for

SERVICES = YAML(typ="safe").load(ROOT / "compose.yaml")["services"]
PASSWORD = {"EDGDASH_PASSWORD": "long enough"}


@pytest.fixture(scope="module")
def image():
    with tempfile.TemporaryDirectory() as folder:  # pytest's own is closed to other users
        os.chmod(folder, 0o755)
        yield Image(Path(folder))


@contextmanager
def running(command, port, **how):
    process = subprocess.Popen(command, start_new_session=True, **how)
    try:
        wait_for(lambda: listening(port) or process.poll() is not None, 240)
        assert process.poll() is None, "the server did not start"
        yield process
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def get(port, path):
    connection = HTTPConnection("127.0.0.1", port, timeout=60)
    connection.request("GET", path)
    with connection.getresponse() as response:
        assert response.status == 200
        return response.read().decode()


def run(command, **how):
    return subprocess.run(command, capture_output=True, timeout=240, **how)


def test_the_image_starts_warm_and_healthy_and_writes_only_to_its_volume(image):
    def stamps():
        kept = ("app", "opt/edgdash/lib/*/site-packages/edgdash", "data/numba", "tmp")
        files = (file for folder in kept for file in image.root.glob(f"{folder}/**/*"))
        return {
            file: file.stat().st_mtime for file in files if file.is_file() and file.suffix != ".pyc"
        }

    built = stamps()
    assert any(file.suffix == ".nbc" for file in built)
    how = image.how(EDGDASH_ALLOW_ANONYMOUS="true", http_proxy=f"http://127.0.0.1:{free_port()}")
    assert run(image.health_check, **how).returncode == 1
    command = [word.replace("0.0.0.0", "127.0.0.1") for word in image.command]
    with running(command, image.port, **how) as server:
        assert run(image.health_check, **how).returncode == 0
        sheet = re.search(r'href="(/assets/base\.css[^"]*)"', get(image.port, "/"))[1]
        assert "--accent" in get(image.port, sheet)
        assert '<h1 id="glossary">' in get(image.port, "/help/glossary")
        assert "mpc.bus" in get(image.port, "/help/examples/valley.m")
        assert run(["edgdash", "backup", image.root / "data" / "copy"], **how).returncode == 0
        server.terminate()
        assert server.wait(30) == 0
    assert stamps() == built


def test_the_installed_command_solves_for_a_user_without_a_home(image):
    """What was compiled at the build stands in for what an earlier start left in /tmp."""
    how = image.how(HOME="/dev/null", TMPDIR=str(image.root / "tmp"), NUMBA_CACHE_DIR="")
    kept = image.root / "tmp" / "edgdash-compiled-earlier"
    assert run(["cp", "-r", image.env["NUMBA_CACHE_DIR"], kept], **how).returncode == 0
    kept.chmod(0o700)
    solved = run(["edgdash", "solve", "ieee30", "--json"], **how)
    assert json.loads(solved.stdout)["feasible"]
    assert solved.stderr == "" or not image.user  # only another user cannot write beside the code


def test_nothing_starts_without_a_password(image):
    check = SERVICES["check"]["command"]
    for command in (check, image.command):
        refused = run(command, **image.how())
        assert refused.returncode > 0
        assert "EDGDASH_PASSWORD" in refused.stderr
        assert "Traceback" not in refused.stderr
    assert run(check, **image.how(**PASSWORD)).returncode == 0


def test_compose_has_one_port_and_no_default_secret():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["web"]
    assert [name for name in SERVICES if "profiles" not in SERVICES[name]] == ["check", "web"]
    for service in SERVICES.values():
        for name, value in service.get("environment", {}).items():
            assert "PASSWORD" not in name or value in (None, "${POSTGRES_PASSWORD:-}")
    # A required variable would be demanded in every profile.
    assert not re.search(r"\$\{\w+:?\?", (ROOT / "compose.yaml").read_text())
    assert not re.search(r"PASSWORD=.", (ROOT / ".env.example").read_text())
