"""Proves how good a plan is, by branch and bound."""
