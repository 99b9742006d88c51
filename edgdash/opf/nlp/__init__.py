"""Joins blocks into nonlinear programs, and finds their local optima."""
