"""Imported once by the process that `programs.start_warm` forks servers from."""

import gc

import edgdash.cli.described
import edgdash.cli.serving
import edgdash.cli.studies  # noqa: F401
from edgdash.web.pages.training import icep
from edgdash.web.serving.server import warm_up

warm_up()
icep.warm_up()
gc.freeze()
