"""The choices that no gradient can make: DG sites, zones and valve-point valleys."""
