"""Exact local optimisation: once the discrete choices are made, an OPF settles all the rest."""

from copy import copy
from typing import Self

import numpy as np

from edgdash.arrays import Floats
from edgdash.network.costs import Piece
from edgdash.opf.nlp.interior import FAR, NEAR, Solved
from edgdash.opf.nlp.optimum import Choice, Optimum, Target, Vectors
from edgdash.opf.nlp.program import Program, program_for
from edgdash.problem.capacity import falls_short
from edgdash.problem.objectives import aims
from edgdash.problem.problem import Problem
from edgdash.problem.quantities import Quantity
from edgdash.problem.variables import NO_SITE, Candidates, Design, Operation

GRADIENT = 100.0
VIOLATION_PRICE = 2000.0  # of 1 p.u. over a limit, in p.u. of energy

Inputs = dict[str, Floats]  # under IPOPT's own names


class OpfSolver:
    """If `strict`, a choice that cannot hold every limit simply has no optimum."""

    effort = 1  # what one solve counts for in a search's budget

    def __init__(self, problem: Problem, strict: bool = False, load_factor: float = 1.0) -> None:
        self.problem, self.grid, self.strict = problem, problem.grid, strict
        self.per_mw = {each.name: each.per_mw(problem) for each in aims(problem)}
        self.aims, self.typical_price = list(self.per_mw), self.per_mw["cost"]
        self.load_factor = load_factor
        self.dg_low_mw, self.dg_high_mw = np.zeros(len(problem.dgs)), problem.dg_cap_mw
        self.solves = 0
        self._hard_failures = 0
        self._programs: dict[bool, Program] = {}

    def in_hour(self, load_factor: float, dg_low_mw: Floats, dg_high_mw: Floats) -> Self:
        """The same solver at another load, with each DG's output between these."""
        other = copy(self)
        other.load_factor, other.dg_low_mw, other.dg_high_mw = load_factor, dg_low_mw, dg_high_mw
        return other

    def program(self, soft: bool) -> Program:
        if soft not in self._programs:
            self._programs[soft] = program_for(self.problem, soft)
        return self._programs[soft]

    def scale(self, target: Target) -> float:
        """What the objective is multiplied by, so that its gradient has a size that IPOPT likes."""
        energy_price = sum(weight * self.per_mw[name] for name, weight in target.weights.items())
        if cap := target.cap:
            energy_price += cap.price * self.per_mw[cap.objective] / 100
        return GRADIENT / (energy_price * self.grid.base_mva)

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
        if not optimum.vectors.program.soft:
            return optimum
        return self._attempt(False, target, optimum.choice, optimum, None) or optimum

    def with_edge_at(
        self, target: Target, optimum: Optimum, quantity: Quantity | None, row: int, edge: float
    ) -> Optimum | None:
        """The optimum with one bound that holds it moved outwards: a DG's cap, if no quantity."""
        program, choice = optimum.vectors.program, optimum.choice
        inputs = self.bounds(program, target, choice) | {"x0": optimum.vectors.x}
        if quantity is None:
            inputs["ubx"][program.x.at["dg"]][choice.sites[row]] = edge / self.grid.base_mva
            return self._run(program, target, choice, inputs, optimum)
        edge_pu = edge * quantity.per_unit(self.grid)
        for vector, at, rows, squared_over in program.places[quantity]:
            own = int(np.searchsorted(rows, row))
            bound = edge_pu if squared_over is None else edge_pu**2 / (2 * squared_over[own])
            low, high = inputs[f"lb{vector}"][at], inputs[f"ub{vector}"][at]
            low[own], high[own] = min(low[own], bound), max(high[own], bound)
        return self._run(program, target, choice, inputs, optimum)

    def _attempt(
        self, soft: bool, target: Target, choice: Choice, near: Optimum | None, p_mw: Floats | None
    ) -> Optimum | None:
        if not soft and falls_short(self.problem, self._most_mw(choice), self.load_factor):
            return None  # IPOPT takes several solves' time to find that out
        program = self.program(soft)
        inputs = self.bounds(program, target, choice)
        inputs["x0"] = self.start(program, choice, near, p_mw)
        return self._run(program, target, choice, inputs, near)

    def _run(
        self, program: Program, target: Target, choice: Choice, inputs: Inputs, near: Optimum | None
    ) -> Optimum | None:
        scale = self.scale(target)
        inputs = self._completed(program, target, choice, inputs, near)
        # Where ripple makes a cost humped, the start decides which optimum is meant.
        humped = any(piece.ripple_sign for piece in choice.pieces)
        found = _by_lean_method(program, inputs, humped) or _by_ipopt(program, inputs)
        if found is None:
            return None
        vectors = Vectors(program, found.x, -found.lam_x / scale, -found.lam_g / scale, scale)
        return self.optimum(target, choice, vectors, inputs["p"], found.f / scale)

    def _completed(
        self, program: Program, target: Target, choice: Choice, inputs: Inputs, near: Optimum | None
    ) -> Inputs:
        """With the parameters, and with the multipliers of `near` if they fit this program."""
        inputs = inputs | {"p": self.parameters(program, target, choice, self.scale(target))}
        if near and (old := near.vectors).program is program:
            inputs |= {"lam_x0": -old.x_slope * old.scale, "lam_g0": -old.g_slope * old.scale}
        return inputs

    def _most_mw(self, choice: Choice) -> float:
        dg_mw = self.dg_high_mw[np.array(choice.sites) != NO_SITE].sum()
        return sum(piece.high_mw for piece in choice.pieces) + float(dg_mw)

    def bounds(self, program: Program, target: Target, choice: Choice) -> Inputs:
        problem, base, x, g = self.problem, self.grid.base_mva, program.x, program.g
        bounds = {
            "lbx": x.low.copy(),
            "ubx": x.high.copy(),
            "lbg": g.low.copy(),
            "ubg": g.high.copy(),
        }
        lbx, ubx = bounds["lbx"], bounds["ubx"]
        lbx[x.at["p"]], ubx[x.at["p"]], _ = np.array(choice.pieces).T / base
        for site, low_mw, high_mw in zip(
            choice.sites, self.dg_low_mw, self.dg_high_mw, strict=True
        ):
            if site != NO_SITE:
                lbx[x.at["dg"]][site], ubx[x.at["dg"]][site] = low_mw / base, high_mw / base
        fixed = dict(zip(problem.stepped, choice.steps, strict=False))
        for control in problem.regulators:
            value, per_unit = fixed.get(control), 1 if control.kind == "taps" else 1 / base
            span = (control.low, control.high) if value is None else (value, value)
            at = x.at[control.kind].start + control.row
            lbx[at], ubx[at] = span[0] * per_unit, span[1] * per_unit
        if target.cap:
            row = self.aims.index(target.cap.objective) - 1
            ubx[x.at["excess"]][row], bounds["ubg"][g.at["caps"]][row] = (
                np.inf,
                target.cap.most / program.cap_sizes[row],
            )
        for index, piece in enumerate(choice.pieces):
            self._bound_cost_curve(program, index, piece, bounds)
        return bounds

    def _bound_cost_curve(self, program: Program, index: int, piece: Piece, bounds: Inputs) -> None:
        """Only the lines of this piece count, and a source exports only if the piece lets it."""
        unit, low_mw, high_mw = self.grid.units[index], piece.low_mw, piece.high_mw
        if unit.export_price is not None:
            room = 2 / self.grid.base_mva  # loose, so that the output's own bounds are what binds
            bounds["ubx"][program.x.at[f"made {index}"]] = max(high_mw, 0) * room
            bounds["ubg"][program.g.at[f"exported {index}"]] = max(-low_mw, 0) * room
            low_mw, high_mw = max(low_mw, 0), max(high_mw, 1e-9)
        if unit.cost_points:
            edges = np.array([-np.inf, *(p for p, _ in unit.cost_points[1:-1]), np.inf])
            apart = (edges[1:] <= low_mw) | (edges[:-1] >= high_mw)
            bounds["lbg"][program.g.at[f"lines {index}"]] = np.where(
                apart & ~apart.all(), -np.inf, 0
            )

    def parameters(self, program: Program, target: Target, choice: Choice, scale: float) -> Floats:
        values, at = np.zeros(len(program.p.low)), program.p.at
        for dg, site in enumerate(choice.sites):
            if site != NO_SITE:
                values[at["dg_q_per_p"]][site] = self.problem.dg_mvar_per_mw[dg]
                values[at["dg_price"]][site] = self.problem.dg_price[dg]
                if "dg_emission" in at:
                    values[at["dg_emission"]][site] = self.problem.dg_emission_rate[dg]
        values[at["load_factor"]] = self.load_factor
        values[at["ripple_sign"]] = [piece.ripple_sign for piece in choice.pieces]
        weights = [target.weights.get(name, 0) for name in self.aims]
        weights.append(target.cap.price if target.cap else 0)
        values[at["weights"]] = *(np.array(weights) * scale), VIOLATION_PRICE * GRADIENT
        return values

    def start(
        self, program: Program, choice: Choice, near: Optimum | None, p_mw: Floats | None
    ) -> Floats:
        x, at, base = np.zeros(len(program.x.low)), program.x.at, self.grid.base_mva
        if near:
            old_at = near.vectors.program.x.at
            for name in at.keys() & old_at.keys():
                x[at[name]] = near.vectors.x[old_at[name]]
        else:
            x[at["vm"]] = 1.0
            x[at["va"]] = np.angle(self.problem.power_flow.unloaded_v_pu)
            x[at["p"]] = np.array(choice.pieces)[:, :2].mean(axis=1) / base
            x[at["taps"]], x[at["shunts"]] = (
                self.grid.case_tap_ratio,
                self.grid.case_shunt_mvar / base,
            )
        if p_mw is not None:
            x[at["p"]] = p_mw / base
        x[at["dg"]] = 0
        for dg, site in enumerate(choice.sites):
            if site != NO_SITE and near:
                x[at["dg"]][site] = near.dg_p_mw[dg] / base
        return x

    def optimum(
        self, target: Target, choice: Choice, vectors: Vectors, parameters: Floats, objective: float
    ) -> Optimum:
        grid, base, (program, x, _, g_slope, _) = self.grid, self.grid.base_mva, vectors
        terms, vm_pu, unit_p_mw = (part.full().ravel() for part in program.report(x, parameters))
        at, sites = program.x.at, np.array(choice.sites, dtype=np.int64)
        capped = [0.0, *(-g_slope[program.g.at["caps"]] / program.cap_sizes).tolist()]
        weights = {
            n: target.weights.get(n, 0) + more for n, more in zip(self.aims, capped, strict=True)
        }
        sizes_mw = np.where(sites == NO_SITE, 0, x[at["dg"]][sites] * base)
        operation = unit_p_mw, vm_pu[grid.held], x[at["taps"]], x[at["shunts"]] * base
        return Optimum(
            choice=choice,
            candidate=Candidates(
                Design(sites[:, None], sizes_mw[:, None]),
                Operation(*(values[:, None] for values in operation)),
                vm_pu * np.exp(1j * x[at["va"]]),
            ),
            objective=objective,
            totals=dict(zip(self.aims, terms.tolist(), strict=False)),
            weights=weights,
            violation_pu=float(terms[-1]),
            # More load also raises the total that loss is measured from.
            price_p=g_slope[program.g.at["p_balance"]] / base - weights["loss"],
            price_q=g_slope[program.g.at["q_balance"]] / base,
            vm_pu=vm_pu,
            vectors=vectors,
        )


def _by_lean_method(program: Program, inputs: Inputs, stay_near: bool) -> Solved | None:
    for approach in [NEAR] * ("lam_g0" in inputs) + [FAR] * (not stay_near):
        if found := program.solvers.lean(program.x, program.g).solve(inputs["p"], inputs, approach):
            return found
    return None


def _by_ipopt(program: Program, inputs: Inputs) -> Solved | None:
    if (result := program.solvers.run(inputs)) is None:
        return None
    return Solved(result["x"], result["lam_x"], result["lam_g"], float(result["f"][0]))
