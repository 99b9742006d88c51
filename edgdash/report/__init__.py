"""Sentences, tables and exports, for both the page and the terminal."""
