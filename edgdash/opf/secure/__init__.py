"""The exact solver with outages as constraints. Start reading at securing.py."""
