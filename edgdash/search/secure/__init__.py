"""Plans that survive outages: the search, and what to say where there is none."""
