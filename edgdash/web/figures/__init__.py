"""Pure functions from results to plotly figures. Plain dicts: validating them costs 50 ms each."""
