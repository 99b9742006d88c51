"""Finds the best solution of a problem."""
