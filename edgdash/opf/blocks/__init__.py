"""One AC network as a program in symbols: intact, or after an outage."""
