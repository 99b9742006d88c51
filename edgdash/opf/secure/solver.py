"""The exact solver with outages as constraints. Every search that takes it becomes a secure one."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, fields

import numpy as np

from edgdash.arrays import Floats
from edgdash.opf.nlp.optimum import Choice, Optimum, Target, Vectors
from edgdash.opf.nlp.program import Program
from edgdash.opf.nlp.solver import Inputs, OpfSolver
from edgdash.opf.secure.run import Intact, States
from edgdash.opf.secure.securing import Secured, Securer
from edgdash.problem.outages import OutageRules
from edgdash.problem.problem import Outage, Problem
from edgdash.problem.quantities import Quantity
from edgdash.problem.variables import Candidates


@dataclass(frozen=True, eq=False, kw_only=True)
class SecureOptimum(Optimum):
    """Its violation and its prices take in the outages."""

    states: States = field(repr=False)
    broken_pu: dict[Outage, float]


class SecureSolver(OpfSolver):
    effort = 8

    def __init__(
        self, rules: OutageRules, outages: Sequence[Outage] | None = None, strict: bool = False
    ) -> None:
        super().__init__(rules.problem, strict)
        self.securer = Securer(rules, rules.listed if outages is None else outages)

    def with_edge_at(
        self, target: Target, optimum: Optimum, quantity: Quantity | None, row: int, edge: float
    ) -> Optimum | None:
        """The emergency limit follows the normal one, as it would in a what-if."""
        other = copy(self)
        if quantity:
            rules = self.securer.rules.eased(quantity, row, edge)
            other.securer = Securer(rules, self.securer.outages)
        return OpfSolver.with_edge_at(other, target, optimum, quantity, row, edge)

    def _run(
        self, program: Program, target: Target, choice: Choice, inputs: Inputs, near: Optimum | None
    ) -> Optimum | None:
        scale = self.scale(target)
        inputs = self._completed(program, target, choice, inputs, near)

        def candidate(_: int, x: Floats) -> Candidates:
            return self.candidate(program, target, choice, x, inputs["p"])

        hours = Intact(program, program.solvers, [self.load_factor], choice.sites, candidate)
        known = near if isinstance(near, SecureOptimum) else None
        to_beat = math.inf
        if self.strict or (known and known.feasible and not self.securer.shed_prices):
            to_beat = -math.inf
        elif known and known.choice.sites != choice.sites:
            to_beat = known.objective * scale
        secured = self.securer.solve(hours, inputs, known.states if known else {}, to_beat)
        if secured is None or (self.strict and secured.broken_pu):
            return None
        x, lam_x, lam_g, f = (secured.result[name] for name in ("x", "lam_x", "lam_g", "f"))
        vectors = Vectors(program, x, -lam_x / scale, -lam_g / scale, scale)
        intact = self.optimum(target, choice, vectors, inputs["p"], float(f[0]) / scale)
        return self.with_outages(intact, secured, 0, scale)

    def candidate(
        self, program: Program, target: Target, choice: Choice, x: Floats, parameters: Floats
    ) -> Candidates:
        vectors = Vectors(program, x, 0 * x, np.zeros(len(program.g.low)), 1.0)
        return self.optimum(target, choice, vectors, parameters, 0.0).candidate

    def with_outages(self, intact: Optimum, secured: Secured, hour: int, scale: float) -> Optimum:
        """More load at a bus is more load after each outage too, so their prices add up."""
        states = {key: state for key, state in secured.states.items() if key[0] == hour}
        broken_pu = {outage: pu for (at, outage), pu in secured.broken_pu.items() if at == hour}
        own = {each.name: getattr(intact, each.name) for each in fields(intact)}
        own["violation_pu"] += sum(broken_pu.values())
        at, per_mw = self.securer.layout.after.g.at, 1 / (scale * self.grid.base_mva)
        for price, block in (("price_p", "p_balance"), ("price_q", "q_balance")):
            own[price] = own[price] - per_mw * sum(s.lam_g[at[block]] for s in states.values())
        return SecureOptimum(**own, states=states, broken_pu=broken_pu)


def solver_for(problem: Problem, strict: bool = False) -> OpfSolver:
    """The one that holds all that the problem's study asks for."""
    if problem.study.secure_against and (rules := OutageRules(problem)).listed:
        return SecureSolver(rules, strict=strict)
    return OpfSolver(problem, strict)
