"""MATPOWER cases, in and out."""
