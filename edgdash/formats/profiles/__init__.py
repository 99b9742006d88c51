"""A year of load, sun and wind, from the tables that people have."""
