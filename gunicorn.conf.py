"""gunicorn reads this by itself. `edgdash serve` shares the options of `gunicorn_options`."""

import os
import sys

from edgdash.errors import InputError
from edgdash.settings import Settings
from edgdash.web import access
from edgdash.web.server import gunicorn_options

bind = "127.0.0.1:8050"
control_socket_disable = True  # unused, and it wants a home folder to write to
if os.access("/dev/shm", os.W_OK):
    worker_tmp_dir = "/dev/shm"  # so that a full or read-only disk does not stop the workers

try:
    _settings = Settings.from_environment()
except InputError as error:
    sys.exit(f"edgdash: {error}")
globals().update(gunicorn_options(_settings))


def on_starting(arbiter):
    """Only now is --bind known, and nothing listens yet."""
    try:
        for address in arbiter.cfg.address:
            if isinstance(address, tuple):  # not a Unix socket
                access.check_exposure(_settings, address[0])
    except InputError as error:
        sys.exit(f"edgdash: {error}")
