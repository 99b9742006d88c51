"""gunicorn reads this by itself. `edgdash serve` uses the same options."""

import sys

from edgdash.errors import InputError
from edgdash.settings import Settings
from edgdash.web.server import gunicorn_options

bind = "127.0.0.1:8050"
try:
    globals().update(gunicorn_options(Settings.from_environment()))
except InputError as error:
    sys.exit(f"edgdash: {error}")
