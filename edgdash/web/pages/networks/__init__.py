"""The page where users upload their own networks and see what was read."""

from edgdash.web.pages.networks.listing import page, register
from edgdash.web.widgets import Page

PAGES: dict[str, Page] = {"networks": page}

__all__ = ["PAGES", "register"]
