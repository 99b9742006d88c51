"""A study as mathematics: its states, controls, limits and objectives."""
