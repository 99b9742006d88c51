"""IPOPT, for the programs that the lean interior-point method gives up on."""

import threading
from collections.abc import Callable
from typing import Any

import casadi as ca
import numpy as np

from edgdash.arrays import Floats, Ints
from edgdash.opf.nlp.assembler import Evaluation, Program, Solved

QUIET = {
    "print_time": False,
    "show_eval_warnings": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
    "inputs_check": False,  # it writes its warnings to the user's terminal
}
COLD = {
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
    "max_iter": 400,
}
COLD_AND_LARGE = COLD | {"max_iter": 150}
WARM = COLD | {
    "max_iter": 60,
    "warm_start_init_point": "yes",
    "mu_init": 1e-3,
    "warm_start_bound_push": 1e-3,
    "warm_start_slack_bound_push": 1e-3,
    "warm_start_mult_bound_push": 1e-2,
    "mumps_permuting_scaling": 0,
    "mumps_scaling": 0,
}

_one_at_a_time = threading.Lock()  # two solves at once can crash the process


def by_ipopt(program: Program, warm: bool) -> Solved | None:
    """From the program's multipliers if `warm`, and failing that without. None if it fails."""
    variables, rows = program.variables, program.rows
    inputs = {"lbx": variables.low, "ubx": variables.high, "lbg": rows.low, "ubg": rows.high}
    inputs |= {"x0": program.start, "lam_x0": variables.multiplier, "lam_g0": rows.multiplier}
    last = COLD if program.structure.is_alone else COLD_AND_LARGE
    with _one_at_a_time:
        values, derivatives = _callbacks(program)
        x = ca.MX.sym("x", len(program.start))
        whole = dict(zip("xfg", (x, *values(x, ca.MX(0, 1))), strict=True))
        for options in [WARM] * warm + [last]:
            solver = ca.nlpsol("opf", "ipopt", whole, QUIET | derivatives | {"ipopt": options})
            result, stats = solver(**inputs), solver.stats()
            if stats["success"]:
                x, lam_x, lam_g = (result[name].full().ravel() for name in ("x", "lam_x", "lam_g"))
                # IPOPT's own objective is from before it moves back within the bounds.
                return Solved(x, lam_x, lam_g, float(values(x, [])[0]))
            if stats["return_status"] == "Infeasible_Problem_Detected":
                break
    return None


def _callbacks(program: Program) -> tuple[Any, dict[str, Any]]:
    """The objective and the rows; and their derivatives, under the names of IPOPT's options."""
    own, at = program.structure, Evaluation(program)
    n, m, last_x = own.n_variable, own.n_row, np.full(own.n_variable, np.nan)
    jacobian, jacobian_place = _compressed(own.jacobian_rows, own.jacobian_columns, m, n)
    hessian, hessian_place = _compressed(own.hessian_rows, own.hessian_columns, n, n)

    def moved(x: Floats) -> Evaluation:
        if not np.array_equal(x, last_x):
            last_x[:] = x
            at.move_to(x)
        return at

    def hessian_at(x: Floats, _: Floats, of_objective: Floats, multipliers: Floats) -> list[Any]:
        return [np.bincount(hessian_place, moved(x).hessian(multipliers, of_objective[0]))]

    x, p, one, g = (ca.Sparsity.dense(size) for size in (n, 0, 1, m))
    return _Callback([x, p], [one, g], lambda x, _: [moved(x).objective(x), at.rows]), {
        "grad_f": _Callback([x, p], [one, x], lambda x, _: [moved(x).objective(x), at.gradient]),
        "jac_g": _Callback(
            [x, p],
            [g, jacobian],
            lambda x, _: [moved(x).rows, np.bincount(jacobian_place, at.jacobian)],
        ),
        "hess_lag": _Callback([x, p, one, g], [hessian], hessian_at),
    }


def _compressed(rows: Ints, columns: Ints, height: int, width: int) -> tuple[Any, Ints]:
    """CasADi's pattern with these entries, and the place of each in it."""
    keys, place = np.unique(columns * height + rows, return_inverse=True)
    starts = np.searchsorted(keys // height, np.arange(width + 1))
    return ca.Sparsity(height, width, starts.tolist(), (keys % height).tolist()), place


class _Callback(ca.Callback):
    """A Python function of arrays, as CasADi can call it."""

    def __init__(self, given: list[Any], results: list[Any], run: Callable[..., list[Any]]) -> None:
        super().__init__()
        self.get_n_in, self.get_sparsity_in = given.__len__, given.__getitem__
        self.get_n_out, self.get_sparsity_out = results.__len__, results.__getitem__
        self._run = run
        self.construct("callback")

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, given: list[Any], results: list[Any]) -> int:
        found = self._run(*(np.frombuffer(each or b"") for each in given))
        for buffer, values in zip(results, found, strict=True):
            if buffer is not None:
                np.frombuffer(buffer)[:] = values
        return 0
