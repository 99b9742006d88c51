"""What a unit emits. Figures are tonnes an hour, and a unit without data emits nothing."""

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.elements import Emission, Unit

COEFFICIENTS = tuple(Emission.model_fields)
LARGEST_EXPONENT = 50.0


def unit_emission(unit: Unit, p_mw: Floats) -> Floats:
    if (own := unit.emission) is None:
        return np.zeros_like(p_mw, dtype=float)
    return np.asarray(own.alpha + (own.beta + own.gamma * p_mw) * p_mw + _exponential(own, p_mw))


def emission_slope(unit: Unit, p_mw: float) -> float:
    """In t/MWh."""
    if (own := unit.emission) is None:
        return 0.0
    return float(own.beta + 2 * own.gamma * p_mw + own.mu * _exponential(own, p_mw))


def emission_curvature(unit: Unit, p_mw: float) -> float:
    """In t/h per MW squared."""
    if (own := unit.emission) is None:
        return 0.0
    return float(2 * own.gamma + own.mu**2 * _exponential(own, p_mw))


def _exponential(own: Emission, p_mw: Floats | float) -> Floats:
    """A power flow that diverges may ask for any output, which must not overflow."""
    return np.asarray(own.omega * np.exp(np.minimum(own.mu * p_mw, LARGEST_EXPONENT)))


def steepness_fault(unit: Unit, number: int) -> str | None:
    """A sentence if the exponential term is too steep to be real, as with figures in p.u."""
    if (own := unit.emission) is None or not own.omega:
        return None
    p_mw = unit.p_max_mw if own.mu > 0 else unit.p_min_mw
    if own.mu * p_mw <= LARGEST_EXPONENT:
        return None
    return (
        f"Unit {number} at bus {unit.bus} has an emission mu of {own.mu:g}, so exp(mu*P) is beyond "
        f"all bounds at its limit of {p_mw:g} MW. Give the coefficients for P in MW, not in p.u.; "
        "mu is then typically 0.002 to 0.08."
    )
