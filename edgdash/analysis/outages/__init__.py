"""The N-1 screen: each branch, unit and DG out in turn, with the plan held."""
