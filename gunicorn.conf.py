"""gunicorn reads this by itself. `edgdash serve` shares the options of `gunicorn_options`."""

import sys

from edgdash.errors import InputError
from edgdash.settings import Settings
from edgdash.web import access
from edgdash.web.serving.server import gunicorn_options

bind = "127.0.0.1:8050"

try:
    _settings = Settings.from_environment()
except InputError as error:
    sys.exit(f"edgdash: {error}")
globals().update(gunicorn_options(_settings, stop_on_hang_up=sys.stderr.isatty()))


def on_starting(arbiter):
    """Only now is --bind known, and nothing listens yet."""
    try:
        for address in arbiter.cfg.address:
            if isinstance(address, tuple):  # not a Unix socket
                access.check_exposure(_settings, address[0])
    except InputError as error:
        sys.exit(f"edgdash: {error}")
