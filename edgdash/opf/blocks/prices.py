"""The scale of every program's objective, and of the penalties in it."""

GRADIENT = 100.0  # about what 1 p.u. of energy costs, once the objective is scaled
OVERRUN_PRICE = 2000 * GRADIENT  # of 1 p.u. over a limit
BINDS = 1e-4 * GRADIENT  # a multiplier above this holds the optimum back
