"""WSGI entry point: `gunicorn app:server`."""

from edgdash.settings import Settings
from edgdash.web.app import create_app, warm_up

warm_up()
server = create_app(Settings.from_environment()).server
