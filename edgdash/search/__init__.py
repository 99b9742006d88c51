"""Studies, plans and the algorithms that turn one into the other."""
