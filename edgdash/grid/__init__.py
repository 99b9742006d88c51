"""Network data, cost curves, limits and the batch power flow."""
