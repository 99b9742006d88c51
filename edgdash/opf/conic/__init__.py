"""Lower bounds on the AC optimal power flow, by convex relaxation."""
