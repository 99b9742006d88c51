"""One design for a whole year: sited on representative periods, then run in every hour."""
