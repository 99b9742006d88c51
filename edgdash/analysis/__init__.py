"""Turns a solution into a plan: verified, explained, screened and proven."""
