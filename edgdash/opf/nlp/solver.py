"""Exact local optimisation: once the discrete choices are made, IPOPT settles all the rest."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.costs import Piece, marginal_cost
from edgdash.opf.nlp.program import Opf, opf_for
from edgdash.problem.capacity import falls_short
from edgdash.problem.model import Model, Settings

NO_SITE = -1
GRADIENT = 100.0  # the size that IPOPT likes; the objective is scaled to it
VIOLATION_PRICE = 2000.0  # of 1 p.u. over a limit, in p.u. of energy
SOFT_ZERO_PU = 1e-6


class Target(NamedTuple):
    """A goal as IPOPT sees it. Loss above the cap costs `per_excess` for each MW."""

    per_cost: float
    per_loss: float
    loss_cap_mw: float = np.inf
    per_excess: float = 0.0


class Choice(NamedTuple):
    """The discrete decisions: each DG's bus position or NO_SITE, and each unit's piece."""

    sites: tuple[int, ...]
    pieces: tuple[Piece, ...]


@dataclass(frozen=True, eq=False)
class Optimum:
    """The best that one choice allows. Slopes are in the target's units for each MW or MVAr."""

    choice: Choice
    settings: Settings
    objective: float  # with penalties: it steers the search and is never reported
    cost: float
    loss_mw: float
    violation_pu: float
    per_loss: float  # the target's, plus what its cap adds
    price_p: Floats  # of more load at each bus
    price_q: Floats
    opf: Opf
    x: Floats
    x_slope: Floats  # of the objective, as the bound that holds each variable moves up
    g_slope: Floats
    scale: float

    @property
    def feasible(self) -> bool:
        return self.violation_pu < SOFT_ZERO_PU

    @property
    def loss_value(self) -> float:
        """What one more MW of loss costs: its own weight, and the energy to cover it."""
        return max(self.per_loss + float(np.median(self.price_p)), 0.0)

    @property
    def unit_p_mw(self) -> Floats:
        return self.settings.unit_p_mw[:, 0]

    @property
    def dg_p_mw(self) -> Floats:
        return self.settings.dg_p_mw[:, 0]


class OpfSolver:
    """If `strict`, a choice that cannot hold every limit simply has no optimum."""

    def __init__(self, model: Model, strict: bool = False) -> None:
        self.model, self.grid, self.strict = model, model.grid, strict
        slopes = [marginal_cost(u, "basic", (u.p_min_mw + u.p_max_mw) / 2) for u in self.grid.units]
        self.typical_price = float(np.mean(np.abs(slopes))) or 1.0
        self.solves = 0
        self._hard_failures = 0

    def solve(
        self,
        target: Target,
        choice: Choice,
        near: Optimum | None = None,
        unit_p_mw: Floats | None = None,
    ) -> Optimum | None:
        """The optimum; failing that the least-violating point; failing that None."""
        self.solves += 1
        if self.strict:
            return self._attempt(False, target, choice, near, unit_p_mw)
        # Proving a choice infeasible is slow, so a study that keeps doing it goes soft first.
        if self._hard_failures < 2:
            if found := self._attempt(False, target, choice, near, unit_p_mw):
                return found
            self._hard_failures += 1
        return self._attempt(True, target, choice, near, unit_p_mw)

    def harden(self, target: Target, optimum: Optimum) -> Optimum:
        """Solve again with firm limits: it is more exact, and their price may have been too low."""
        if not optimum.opf.soft:
            return optimum
        return self._attempt(False, target, optimum.choice, optimum, None) or optimum

    def _attempt(
        self, soft: bool, target: Target, choice: Choice, near: Optimum | None, p_mw: Floats | None
    ) -> Optimum | None:
        if not soft and falls_short(self.grid.network, self._most_mw(choice), self.model.secure):
            return None  # IPOPT takes several solves' time to find that out
        opf = opf_for(self.grid, self.model.secure, soft)
        energy_price = (
            target.per_cost * self.typical_price + target.per_loss + target.per_excess / 100
        )
        scale = GRADIENT / (energy_price * self.grid.base_mva)
        problem = self._bounds(opf, target, choice) | {
            "p": self._parameters(opf, target, choice, scale)
        }
        problem["x0"] = self._start(opf, choice, near, p_mw)
        starts: list[dict[str, Floats]] = [{}]
        if near and near.opf is opf:
            starts.insert(
                0, {"lam_x0": -near.x_slope * near.scale, "lam_g0": -near.g_slope * near.scale}
            )
        for multipliers in starts:
            solver = opf.solver(warm=bool(multipliers))
            result = solver(**problem, **multipliers)
            stats = solver.stats()
            if stats["success"]:
                arrays = {name: value.full().ravel() for name, value in result.items()}
                return self._optimum(opf, target, choice, problem["p"], arrays, scale)
            if stats["return_status"] == "Infeasible_Problem_Detected":
                break
        return None

    def _most_mw(self, choice: Choice) -> float:
        dg_mw = self.model.dg_cap_mw[np.array(choice.sites) != NO_SITE].sum()
        return sum(piece.high_mw for piece in choice.pieces) + float(dg_mw)

    def _bounds(self, opf: Opf, target: Target, choice: Choice) -> dict[str, Floats]:
        base, x, g = self.grid.base_mva, opf.x, opf.g
        lbx, ubx, lbg, ubg = x.low.copy(), x.high.copy(), g.low.copy(), g.high.copy()
        lbx[x.at["p"]], ubx[x.at["p"]], _ = np.array(choice.pieces).T / base
        for site, cap_mw in zip(choice.sites, self.model.dg_cap_mw, strict=True):
            if site != NO_SITE:
                ubx[x.at["dg"]][site] = cap_mw / base
        if target.per_excess:
            ubx[x.at["excess_loss"]] = np.inf
            ubg[g.at["loss_cap"]] = target.loss_cap_mw / base
        for index, (unit, piece) in enumerate(zip(self.grid.units, choice.pieces, strict=True)):
            if unit.cost_points:  # only the lines of this piece count
                edges = np.array([-np.inf, *(p for p, _ in unit.cost_points[1:-1]), np.inf])
                apart = (edges[1:] <= piece.low_mw) | (edges[:-1] >= piece.high_mw)
                lbg[g.at[f"lines {index}"]] = np.where(apart & ~apart.all(), -np.inf, 0)
        return {"lbx": lbx, "ubx": ubx, "lbg": lbg, "ubg": ubg}

    def _parameters(self, opf: Opf, target: Target, choice: Choice, scale: float) -> Floats:
        values, at = np.zeros(len(opf.p.low)), opf.p.at
        for dg, site in zip(self.model.dgs, choice.sites, strict=True):
            if site != NO_SITE:
                values[at["dg_q_per_p"]][site] = dg.mvar_per_mw
                values[at["dg_price"]][site] = dg.price
        values[at["ripple_sign"]] = [piece.ripple_sign for piece in choice.pieces]
        weights = np.array([target.per_cost, target.per_loss, target.per_excess]) * scale
        values[at["weights"]] = *weights, VIOLATION_PRICE * GRADIENT
        return values

    def _start(self, opf: Opf, choice: Choice, near: Optimum | None, p_mw: Floats | None) -> Floats:
        x, at, base = np.zeros(len(opf.x.low)), opf.x.at, self.grid.base_mva
        if near:
            for name in at.keys() & near.opf.x.at.keys():
                x[at[name]] = near.x[near.opf.x.at[name]]
        else:
            x[at["vm"]] = 1.0
            x[at["va"]] = np.angle(self.model.power_flow.unloaded_v_pu)
            x[at["p"]] = np.array(choice.pieces)[:, :2].mean(axis=1) / base
        if p_mw is not None:
            x[at["p"]] = p_mw / base
        x[at["dg"]] = 0
        for dg, site in enumerate(choice.sites):
            if site != NO_SITE and near:
                x[at["dg"]][site] = near.dg_p_mw[dg] / base
        return x

    def _optimum(
        self,
        opf: Opf,
        target: Target,
        choice: Choice,
        parameters: Floats,
        result: dict[str, Floats],
        scale: float,
    ) -> Optimum:
        grid, base, x = self.grid, self.grid.base_mva, result["x"]
        terms, vm_pu, unit_p_mw = (part.full().ravel() for part in opf.report(x, parameters))
        sites = np.array(choice.sites, dtype=np.int64)
        g_slope = -result["lam_g"] / scale
        per_loss = target.per_loss - g_slope[opf.g.at["loss_cap"]][0] / base
        return Optimum(
            choice=choice,
            settings=Settings(
                unit_p_mw[:, None],
                vm_pu[grid.held, None],
                sites[:, None],
                np.where(sites == NO_SITE, 0, x[opf.x.at["dg"]][sites] * base)[:, None],
                vm_pu * np.exp(1j * x[opf.x.at["va"]]),
            ),
            objective=float(result["f"][0] / scale),
            cost=float(terms[0]),
            loss_mw=float(terms[1]),
            violation_pu=float(terms[3]),
            per_loss=float(per_loss),
            # More load also raises the total that loss is measured from.
            price_p=g_slope[opf.g.at["p_balance"]] / base - per_loss,
            price_q=g_slope[opf.g.at["q_balance"]] / base,
            opf=opf,
            x=x,
            x_slope=-result["lam_x"] / scale,
            g_slope=g_slope,
            scale=scale,
        )
