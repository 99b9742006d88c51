"""IPOPT's options, and the vectors that a program is laid out in."""

import threading
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np

from edgdash.arrays import Floats
from edgdash.opf.nlp.interior import InteriorPoint

IPOPT = {
    "print_level": 0,
    "sb": "yes",
    "tol": 1e-7,
    "constr_viol_tol": 1e-8,
    "acceptable_tol": 1e-5,
    "acceptable_constr_viol_tol": 1e-7,
    "acceptable_iter": 5,
    "bound_relax_factor": 1e-9,
    "honor_original_bounds": "yes",
    "mumps_mem_percent": 50,
    "mumps_pivot_order": 0,
    "min_refinement_steps": 0,
}
DENSE_ROW = 100  # variables in one constraint
COLD = {"max_iter": 400}
WARM = {
    "max_iter": 60,
    "warm_start_init_point": "yes",
    "mu_init": 1e-3,
    "warm_start_bound_push": 1e-3,
    "warm_start_slack_bound_push": 1e-3,
    "warm_start_mult_bound_push": 1e-2,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
}


class Stack:
    """Named blocks of variables, parameters or constraints, laid end to end with their bounds."""

    def __init__(self) -> None:
        self.at: dict[str, slice] = {}
        self.blocks: list[Any] = []
        self.low, self.high = np.empty(0), np.empty(0)

    def add(self, name: str, block: Any, low: Any = 0.0, high: Any = 0.0) -> Any:
        size = block.numel()
        self.at[name] = slice(len(self.low), len(self.low) + size)
        self.blocks.append(ca.vec(block))
        self.low = np.r_[self.low, np.broadcast_to(low, size)]
        self.high = np.r_[self.high, np.broadcast_to(high, size)]
        return block

    def symbols(self, name: str, size: int, low: Any = 0.0, high: Any = 0.0) -> Any:
        return self.add(name, ca.SX.sym(name, size), low, high)


class OneAtATime:
    """An IPOPT instance that threads may share. Two solves at once can crash the process."""

    _turn = threading.Lock()

    def __init__(self, solver: Any) -> None:
        self._solver, self._own = solver, threading.local()
        self.get_function = solver.get_function

    def __call__(self, **inputs: Any) -> Any:
        with self._turn:
            result = self._solver(**inputs)
            self._own.stats = self._solver.stats()
        return result

    def stats(self) -> Any:
        """Of this thread's last solve."""
        return self._own.stats


class Solvers:
    """IPOPT for one program: one instance for cold starts and one for warm ones."""

    def __init__(
        self,
        program: dict[str, Any],
        derivatives: dict[str, Any] | None = None,
        warm: dict[str, Any] = WARM,
    ) -> None:
        self.program, self._derivatives, self._warm = program, derivatives or {}, warm
        self._solvers: dict[bool, Any] = {}
        self._lean: InteriorPoint | None = None

    @cached_property
    def values(self) -> Any:
        """The objective and the constraints, from the variables and the parameters."""
        x, p, f, g = (self.program[name] for name in "xpfg")
        return ca.Function("values", [x, p], [f, g])

    @cached_property
    def conditions(self) -> Any:
        """The Lagrangian's gradient and the constraints, from those and the multipliers."""
        x, p, f, g = (self.program[name] for name in "xpfg")
        lam_g = ca.SX.sym("lam_g", g.numel())
        gradient = ca.densify(ca.gradient(f + ca.dot(lam_g, g), x))
        return ca.Function("conditions", [x, p, lam_g], [gradient, g], {"cse": True})

    def derivatives(self) -> dict[str, Any]:
        """The functions for the gradient, the Jacobian and the Hessian, by their options' names."""
        if not self._derivatives and isinstance(self.program["x"], ca.SX):
            self._derivatives = _derived(*(self.program[name] for name in "xpfg"))
        if not self._derivatives:
            solver = next(iter(self._solvers.values()), None) or self.get(warm=False)
            names = {"grad_f": "nlp_grad_f", "jac_g": "nlp_jac_g", "hess_lag": "nlp_hess_l"}
            self._derivatives = {
                option: solver.get_function(name) for option, name in names.items()
            }
        return self._derivatives

    def lean(self, x: Stack, g: Stack) -> InteriorPoint:
        """Our own method, which pairs each bus's voltage with its balances. These lay them out."""
        if self._lean is None:
            variables = np.r_[x.at["va"], x.at["vm"]]
            balances = np.r_[g.at["p_balance"], g.at["q_balance"]]
            self._lean = InteriorPoint(self.derivatives(), np.array([variables, balances]))
        return self._lean

    def run(self, inputs: dict[str, Floats]) -> dict[str, Floats] | None:
        """From the multipliers if `inputs` has them, and failing that without. None if it fails."""
        cold = {name: value for name, value in inputs.items() if not name.startswith("lam_")}
        for own in (inputs, cold) if len(cold) < len(inputs) else (cold,):
            solver = self.get(warm=own is not cold)
            result, stats = solver(**own), solver.stats()
            if stats["success"]:
                return {name: value.full().ravel() for name, value in result.items()}
            if stats["return_status"] == "Infeasible_Problem_Detected":
                break
        return None

    def get(self, warm: bool) -> Any:
        if warm not in self._solvers:
            options = {
                "ipopt": IPOPT | (self._warm if warm else COLD),
                "print_time": False,
                "show_eval_warnings": False,
                "calc_lam_p": False,
                "no_nlp_grad": True,
                "inputs_check": False,  # it writes its warnings to the user's terminal
            }
            # Deriving is most of the cost of building, so it is done only once.
            if self._derivatives or self._solvers or isinstance(self.program["x"], ca.SX):
                options |= self.derivatives()
            self._solvers[warm] = OneAtATime(ca.nlpsol("opf", "ipopt", self.program, options))
        return self._solvers[warm]


def _derived(x: Any, p: Any, f: Any, g: Any) -> dict[str, Any]:
    """CasADi takes several times as long over a Jacobian that mixes dense and sparse rows."""
    is_dense = np.bincount(ca.jacobian_sparsity(g, x).row(), minlength=g.numel()) > DENSE_ROW
    edges = [0, *(np.flatnonzero(np.diff(is_dense)) + 1).tolist(), g.numel()]
    parts = ca.vertsplit(g, edges) if len(edges) < 10 else [g]
    jacobian = ca.vertcat(*(ca.jacobian(part, x) for part in parts))
    lam_f, lam_g = ca.SX.sym("lam_f"), ca.SX.sym("lam_g", g.numel())
    hessian = ca.triu(ca.hessian(lam_f * f + ca.dot(lam_g, g), x)[0])
    return {
        "grad_f": ca.Function("grad_f", [x, p], [ca.densify(f), ca.densify(ca.gradient(f, x))]),
        "jac_g": ca.Function("jac_g", [x, p], [g, jacobian]),
        "hess_lag": ca.Function("hess_lag", [x, p, lam_f, lam_g], [hessian]),
    }
