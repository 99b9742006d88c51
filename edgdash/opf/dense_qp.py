"""Small dense quadratic programs, each in a fraction of a millisecond, by the solver DAQP."""

from functools import lru_cache
from typing import Any

import casadi as ca
import numpy as np

from edgdash.arrays import Floats


@lru_cache(maxsize=64)
def _daqp(size: int, rows: int) -> Any:
    shapes = {"h": ca.Sparsity.dense(size, size), "a": ca.Sparsity.dense(rows, size)}
    return ca.conic("qp", "daqp", shapes, {"error_on_fail": False, "inputs_check": False})


def minimise(
    hessian: Floats, gradient: Floats, rows: Floats, x_range: Floats, row_range: Floats
) -> tuple[Floats, Floats] | None:
    """The x with the least x'Hx/2 + g'x, and the rows' multipliers; None if there is none.

    A range holds the lower bounds and then the upper ones. H must be positive definite.
    """
    solver = _daqp(len(gradient), len(rows))
    given = {"h": hessian, "g": gradient, "a": rows.T, "lbx": x_range[0], "ubx": x_range[1]}
    given |= {"lba": row_range[0], "uba": row_range[1]}
    given = {name: np.ascontiguousarray(values, float) for name, values in given.items()}
    x, multipliers = np.full(len(gradient), np.nan), np.zeros(len(rows))
    buffer, run = solver.buffer()  # converting to CasADi's matrices takes longer than solving
    for name, values in given.items():
        buffer.set_arg(solver.index_in(name), values.data)
    buffer.set_res(solver.index_out("x"), x.data)
    buffer.set_res(solver.index_out("lam_a"), multipliers.data)
    run()
    return (x, multipliers) if buffer.stats()["success"] else None
