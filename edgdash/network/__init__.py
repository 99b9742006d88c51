"""Buses, branches, units and their costs, as users know them."""
