"""Hosting capacity: the most that one DG can inject at each bus."""
