"""Several periods as one program, tied together by the DGs' sizes.

It is the one-hour program once for each period, so it also reuses that program's derivatives.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import casadi as ca
import numpy as np
from scipy import sparse

from edgdash.arrays import Floats
from edgdash.opf.nlp.ipopt import Solvers
from edgdash.opf.nlp.optimum import SOFT_ZERO_PU, Choice, Optimum, Target, Vectors
from edgdash.opf.nlp.program import Program
from edgdash.opf.nlp.solver import Inputs, OpfSolver
from edgdash.problem.periods import Periods
from edgdash.problem.variables import NO_SITE

SMALLEST_SIZE_PU = 1e-5


@dataclass(frozen=True, eq=False)
class JointOptimum:
    sites: tuple[int, ...]
    sizes_mw: Floats
    periods: Periods
    optima: list[Optimum]  # one for each period
    objective: float  # with penalties
    totals: dict[str, float]  # the means, with the DGs' annual cost
    program: Program
    result: Inputs  # IPOPT's own, to start the next solve from

    @property
    def feasible(self) -> bool:
        return all(each.violation_pu < SOFT_ZERO_PU for each in self.optima)


class JointSolver:
    def __init__(self, solver: OpfSolver, periods: Periods) -> None:
        self._solver, self.problem, self.periods = solver, solver.problem, periods
        self._hard_failures = 0
        self._must_run = must_run(solver)[:, None] * np.ones(len(periods.hours))
        caps_mw = self.problem.dg_cap_mw
        # Twice the cap, so that it is the size that holds a DG's output and not this bound.
        self._hours = [
            solver.in_hour(load_factor, 0 * caps_mw, 2 * caps_mw * (available > 0))
            for load_factor, available in zip(periods.load_factor, periods.available.T, strict=True)
        ]

    def solve(
        self, target: Target, choices: Sequence[Choice], near: JointOptimum | None = None
    ) -> JointOptimum | None:
        """One choice for each period, all with the same sites. Failing an optimum, the closest."""
        if self._hard_failures < 2:
            if found := self._attempt(self._solver.program(False), target, choices, near):
                return found
            self._hard_failures += 1
        return self._attempt(self._solver.program(True), target, choices, near)

    def _attempt(
        self, program: Program, target: Target, choices: Sequence[Choice], near: JointOptimum | None
    ) -> JointOptimum | None:
        problem, base, sites = self.problem, self.problem.grid.base_mva, choices[0].sites
        weights, scale = self.periods.shares * len(choices), self._solver.scale(target)
        olds: list[Optimum | None] = [*near.optima] if near else [None]
        olds += olds[-1:] * (len(choices) - len(olds))  # for periods that have joined since
        hours = [
            hour.bounds(program, target, choice)
            | {"p": hour.parameters(program, target, choice, scale * weight)}
            | {"x0": hour.start(program, choice, old, None)}
            for hour, choice, weight, old in zip(self._hours, choices, weights, olds, strict=True)
        ]
        built = np.array(sites) != NO_SITE
        tied = (self.periods.available > 0) & built[:, None]
        own = {
            "lbx": np.zeros(len(sites)),
            "ubx": built * problem.dg_cap_mw / base,
            "x0": near.sizes_mw / base if near else np.zeros(len(sites)),
            "lbg": np.where(self._must_run[tied], 0, -np.inf),
            "ubg": np.zeros(tied.sum()),
            "p": problem.dg_hourly_cost * base * target.weights["cost"] * scale * len(choices),
        }
        inputs = {
            name: np.concatenate([*(each[name] for each in hours), own[name]]) for name in own
        }
        solvers = _joined(program, len(choices), self._ties(program, sites, tied))
        if near and near.program is program and len(near.result["lam_g"]) == len(inputs["lbg"]):
            inputs |= {"lam_x0": near.result["lam_x"], "lam_g0": near.result["lam_g"]}
        return self._run(program, solvers, target, choices, inputs, near)

    def _run(
        self,
        program: Program,
        solvers: Solvers,
        target: Target,
        choices: Sequence[Choice],
        inputs: Inputs,
        near: JointOptimum | None,
    ) -> JointOptimum | None:
        result = solvers.run(inputs)
        return self._optimum(program, target, choices, inputs, result) if result else None

    def _by_period(self, program: Program, parameters: Floats) -> Floats:
        count = len(self._hours)
        return parameters[: count * len(program.p.low)].reshape(count, -1)

    def _ties(self, program: Program, sites: tuple[int, ...], tied: Any) -> Any:
        """A row for each DG and period: its output, less the available share of its size."""
        dg, period = np.nonzero(tied)
        width, rows = len(program.x.low), np.arange(len(dg))
        first_size = width * tied.shape[1]
        output = period * width + program.x.at["dg"].start + np.array(sites, dtype=int)[dg]
        entries = np.r_[np.ones(len(dg)), -self.periods.available[tied]]
        places = np.r_[rows, rows], np.r_[output, first_size + dg]
        return ca.DM(sparse.csc_matrix((entries, places), (len(dg), first_size + len(sites))))

    def _optimum(
        self,
        program: Program,
        target: Target,
        choices: Sequence[Choice],
        inputs: Inputs,
        result: Inputs,
    ) -> JointOptimum:
        count, shares, scale = len(choices), self.periods.shares, self._solver.scale(target)
        n_x, n_g = count * len(program.x.low), count * len(program.g.low)
        x, lam_x, lam_g = (
            result[name][:size].reshape(count, -1)
            for name, size in (("x", n_x), ("lam_x", n_x), ("lam_g", n_g))
        )
        optima, parameters = [], self._by_period(program, inputs["p"])
        for at, (hour, own_scale) in enumerate(
            zip(self._hours, scale * shares * count, strict=True)
        ):
            vectors = Vectors(program, x[at], -lam_x[at] / own_scale, -lam_g[at] / own_scale, scale)
            optima.append(hour.optimum(target, choices[at], vectors, parameters[at], np.nan))
        sizes_pu = result["x"][n_x:]
        sizes_mw = np.where(sizes_pu > SMALLEST_SIZE_PU, sizes_pu, 0) * program.grid.base_mva
        sizes_mw = np.minimum(sizes_mw, self.problem.dg_cap_mw)
        totals = {
            name: float(shares @ [o.totals[name] for o in optima]) for name in optima[0].totals
        }
        totals["cost"] += float(self.problem.dg_hourly_cost @ sizes_mw)
        objective = float(result["f"][0]) / (scale * count)
        return JointOptimum(
            choices[0].sites, sizes_mw, self.periods, optima, objective, totals, program, result
        )


def must_run(solver: OpfSolver) -> Floats:
    """1 for each DG that gives all that is available, and 0 for one that may give less."""
    problem = solver.problem
    return np.array(
        [problem.study.no_curtailment and dg.type != "firm" for dg in problem.dgs], float
    )


def _joined(program: Program, count: int, ties: Any) -> Solvers:
    """Variables, parameters and constraints lie period after period, with those of sizes last."""
    hour, derivatives = program.solvers.program, program.solvers.derivatives()
    (n_x, n_p, n_g), n_dg = (
        (hour[name].numel() for name in "xpg"),
        ties.size2() - count * hour["x"].numel(),
    )
    x, p = ca.MX.sym("x", count * n_x + n_dg), ca.MX.sym("p", count * n_p + n_dg)
    lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", count * n_g + ties.size1())
    (xs, sizes), (ps, prices), (lams, _) = (
        _by_period(vector, width, count) for vector, width in ((x, n_x), (p, n_p), (lam_g, n_g))
    )

    def whole_f(costs: Any) -> Any:
        return ca.sum2(costs) + ca.dot(prices, sizes)

    def whole_g(rows: Any) -> Any:
        return ca.densify(ca.vertcat(ca.vec(rows), ties @ x))

    f, g = program.solvers.values.map(count)(xs, ps)
    f_again, gradients = derivatives["grad_f"].map(count)(xs, ps)
    g_again, jacobians = derivatives["jac_g"].map(count)(xs, ps)
    hessians = derivatives["hess_lag"].map(count)(xs, ps, lam_f, lams)
    gradient = ca.densify(ca.vertcat(ca.vec(gradients), prices))
    jacobian = ca.vertcat(ca.diagcat(*ca.horzsplit(jacobians, n_x), ca.MX(0, n_dg)), ties)
    hessian = ca.diagcat(*ca.horzsplit(hessians, n_x), ca.MX(n_dg, n_dg))
    own = {
        "grad_f": ca.Function("grad_f", [x, p], [whole_f(f_again), gradient]),
        "jac_g": ca.Function("jac_g", [x, p], [whole_g(g_again), jacobian]),
        "hess_lag": ca.Function("hess_lag", [x, p, lam_f, lam_g], [hessian]),
    }
    return Solvers({"x": x, "p": p, "f": whole_f(f), "g": whole_g(g)}, own)


def _by_period(vector: Any, width: int, count: int) -> tuple[Any, Any]:
    """A column for each period, and the rest of the vector."""
    periods, rest = ca.vertsplit(vector, [0, width * count, vector.numel()])
    return ca.reshape(periods, width, count), rest
