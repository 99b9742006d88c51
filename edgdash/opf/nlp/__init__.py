"""Local optima of the AC optimal power flow, by IPOPT."""
