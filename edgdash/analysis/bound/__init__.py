"""A lower bound on every plan: a convex relaxation, with branching on sites, zones and valleys."""
