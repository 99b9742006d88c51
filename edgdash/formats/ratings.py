"""MATPOWER and PSS/E give each branch three ratings, A, B and C."""

import math


def emergency_rating(rate_a: float, rate_b: float, rate_c: float) -> float:
    """C, or B where there is no C. It is 0 unless that allows more than the normal rating, A."""
    rate = rate_c or rate_b
    return rate if 0 < rate_a < rate < math.inf else 0.0
