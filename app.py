"""WSGI entry point: `gunicorn app:server`, which reads gunicorn.conf.py."""

import sys

from edgdash.errors import EdgdashError
from edgdash.settings import Settings
from edgdash.web.serving.server import create_server

try:
    server = create_server(Settings.from_environment())
except EdgdashError as error:
    sys.exit(f"edgdash: {error}")
