"""IPOPT's options, and the vectors that a program is laid out in."""

from typing import Any

import casadi as ca
import numpy as np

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


class Solvers:
    """IPOPT for one program: one instance for cold starts and one for warm ones."""

    def __init__(self, program: dict[str, Any]) -> None:
        self._program = program
        self._solvers: dict[bool, Any] = {}

    def get(self, warm: bool) -> Any:
        if warm not in self._solvers:
            options = {
                "ipopt": IPOPT | (WARM if warm else COLD),
                "print_time": False,
                "show_eval_warnings": False,
                "calc_lam_p": False,
                "no_nlp_grad": True,
                "inputs_check": False,  # it writes its warnings to the user's terminal
            }
            for other in self._solvers.values():  # deriving is most of the cost of building
                for option in ("grad_f", "jac_g", "hess_lag"):
                    options[option] = other.get_function("nlp_" + option.replace("_lag", "_l"))
            self._solvers[warm] = ca.nlpsol("opf", "ipopt", self._program, options)
        return self._solvers[warm]
