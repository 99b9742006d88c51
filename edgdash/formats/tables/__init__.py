"""CSV and Excel tables as people type them."""
