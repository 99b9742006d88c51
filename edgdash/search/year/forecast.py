"""Estimates what a year would cost with other sites and sizes, from one exact optimum.

Each DG keeps its pattern of output. Nodal prices, weighted by that pattern and by the hours, give
the first-order effect of moving or resizing it, and the network's resistances the second-order one.
"""

import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.opf.nlp.joint import JointOptimum
from edgdash.powerflow.resistance import resistance_matrix
from edgdash.problem.objectives import SourceTerms
from edgdash.problem.problem import Problem
from edgdash.search.discrete.sites import HOPE

SATURATION = (
    0.1  # how fast the worth of energy falls as DGs take over the load; on the hopeful side
)
SWEEPS = 12


class YearForecast:
    def __init__(self, problem: Problem, known: JointOptimum) -> None:
        self._known, self._caps_mw, grid = known, problem.dg_cap_mw, problem.grid
        optima, shares, per_cost = (
            known.optima,
            known.periods.shares,
            known.optima[0].weights["cost"],
        )
        sizes_mw, q_per_p = known.sizes_mw[:, None], problem.dg_mvar_per_mw[:, None]
        output_mw = np.array([each.dg_p_mw for each in optima]).T
        pattern = np.divide(
            output_mw, sizes_mw, out=known.periods.available.copy(), where=sizes_mw > 0
        )
        price_p, price_q = (
            np.array([getattr(o, name) for o in optima]) for name in ("price_p", "price_q")
        )
        dg_rates = SourceTerms(problem, optima[0].weights).dg_rates
        gain = price_p + q_per_p[..., None] * price_q - dg_rates[:, None, None]
        # A DG that is not built yet would simply not run where that does not pay.
        gain = np.where(sizes_mw[..., None] > 0, gain, np.maximum(gain, 0))
        self.worth = np.einsum(
            "dh,dhb->db", shares * pattern, gain
        )  # of one MW of size at each bus
        self._net_worth = self.worth - per_cost * problem.dg_hourly_cost[:, None]

        loss_value = HOPE * np.array([each.loss_value for each in optima])
        self._overlap = (shares * loss_value * pattern) @ pattern.T
        energy_price = np.maximum(np.median(price_p, axis=1), 0) * bool(per_cost)
        fall = SATURATION * energy_price / (np.abs(grid.load_mw).sum() or 1)
        self._saturation = (shares * fall * pattern) @ pattern.T
        self._per_volt = 1 / (shares @ np.array([each.vm_pu for each in optima]))
        self._r_p, self._r_q = (
            resistance_matrix(grid, False),
            resistance_matrix(grid, bool(q_per_p.any())),
        )
        self._q_overlap = q_per_p * q_per_p.T

    def _coupling(self, first: Ints, second: Ints) -> Floats:
        """For each pair of site sets, a matrix over their DGs."""
        one, other = first[:, :, None], second[:, None, :]
        r = self._r_p[one, other] + self._r_q[one, other] * self._q_overlap
        return np.asarray(self._overlap * r * self._per_volt[one] * self._per_volt[other])

    def estimate(self, site_sets: Ints) -> Floats:
        """For each row of sites, with the best sizes for it."""
        old, old_mw = np.array(self._known.sites)[None], self._known.sizes_mw
        dgs = np.arange(len(old_mw))
        square = self._coupling(site_sets, site_sets) + self._saturation
        linear = -self._net_worth[dgs, site_sets]
        linear -= 2 * (self._coupling(site_sets, old) + self._saturation) @ old_mw
        constant = self._net_worth[dgs, old[0]] @ old_mw
        constant += old_mw @ (self._coupling(old, old)[0] + self._saturation) @ old_mw
        sizes_mw = np.tile(old_mw, (len(site_sets), 1))
        for dg in np.tile(dgs, SWEEPS):
            slope = linear[:, dg] + 2 * (square[:, dg] * sizes_mw).sum(axis=1)
            best_mw = sizes_mw[:, dg] - slope / (2 * np.maximum(square[:, dg, dg], 1e-15))
            sizes_mw[:, dg] = np.clip(best_mw, 0, self._caps_mw[dg])
        change = np.einsum("sd,sd->s", sizes_mw, linear + np.einsum("sde,se->sd", square, sizes_mw))
        return np.asarray(self._known.objective + constant + change)
