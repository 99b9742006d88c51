"""Exercises, and the scoring of a dispatch made by hand."""
