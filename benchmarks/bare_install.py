"""Import this first to measure memory as a user's installation has it.

pandapower loads these packages wherever it finds them, and only the benchmarks' peers bring them.
"""

import sys

for package in ("lightsim2grid", "matplotlib", "power_grid_model"):
    sys.modules[package] = None
