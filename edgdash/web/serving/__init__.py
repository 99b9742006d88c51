"""Starts the dashboard's processes."""
