"""A year's solution as a plan: its totals, its economics and its single hours."""
