"""A program with the states after some outages joined to it.

Each state is `AfterOutage` once more, so its derivatives are reused and only put in their places.
Variables lie in this order: the intact program's, each state's own, and an overrun for each limit.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from edgdash.arrays import Floats, Ints
from edgdash.opf.nlp.ipopt import WARM, Solvers
from edgdash.opf.secure.after_outage import SMALL_PU, AfterOutage

# New limits start out broken, so the barrier must be free to rise again.
WARM_OPTIONS = WARM | {"mu_strategy": "adaptive", "max_iter": 100}


class Joint(NamedTuple):
    """How one state joins the program."""

    before: Ints  # the places of its `before` among the intact program's variables
    rows: Ints  # those of its constraints that count; a row may come twice, for its two sides
    scales: Floats  # what each is multiplied by
    is_limit: Ints  # the entries of `rows` that may be overrun upwards


def with_outages(intact: Solvers, after: AfterOutage, joints: Sequence[Joint]) -> Solvers:
    """The parameters are the intact program's, each state's, and the price of an overrun."""
    n_x, n_p, n_g = (intact.program[name].numel() for name in "xpg")
    count, own, (n_own, n_rows) = len(joints), after.functions, (len(after.x.low), len(after.g.low))
    first_overrun = n_x + count * n_own
    # For each state, where each of its arguments lies in the whole
    places = np.array(
        [np.r_[each.before, n_x + k * n_own + np.arange(n_own)] for k, each in enumerate(joints)]
    )
    rows = np.concatenate([k * n_rows + each.rows for k, each in enumerate(joints)])
    scales = np.concatenate([each.scales for each in joints])
    firsts = np.cumsum([0, *(len(each.rows) for each in joints)])
    limits = np.concatenate([at + each.is_limit for at, each in zip(firsts, joints, strict=False)])
    chosen = sparse.csr_array((scales, (np.arange(len(rows)), rows)), (len(rows), count * n_rows))
    width, overrun_at = first_overrun + len(limits), first_overrun + np.arange(len(limits))

    x, p = ca.MX.sym("x", width), ca.MX.sym("p", n_p + count * len(after.p.low) + 1)
    lam_f, lam_g = ca.MX.sym("lam_f"), ca.MX.sym("lam_g", n_g + len(rows))
    given, overruns, price = (x[:n_x], p[:n_p]), x[first_overrun:], p[-1] * SMALL_PU
    states = ca.reshape(x[places.ravel().tolist()], -1, count), ca.reshape(p[n_p:-1], -1, count)

    def mapped(name: str, *more: Any) -> Any:
        return own[name].map(count)(*states, *more)

    def whole_f(intact_f: Any) -> Any:
        return intact_f + ca.sum2(mapped("f")) + price * ca.sum1(overruns)

    def whole_g(intact_g: Any) -> Any:
        eased = _matrix(np.full(len(limits), SMALL_PU), limits, overrun_at, (len(rows), width))
        return ca.densify(ca.vertcat(intact_g, _dm(chosen) @ ca.vec(mapped("g")) - eased @ x))

    derivatives = intact.derivatives()
    f, g = intact.values(*given)
    f_again, gradient = derivatives["grad_f"](*given)
    spread = _matrix(np.ones(places.size), places.ravel(), np.arange(places.size), (width, None))
    gradient = ca.vertcat(gradient, ca.MX(count * n_own, 1), ca.repmat(price, len(limits), 1))
    gradient = ca.densify(gradient + spread @ ca.vec(mapped("gradient")))

    g_again, jacobian = derivatives["jac_g"](*given)
    row, column = _entries(own["jacobian"].sparsity_out(0))
    stacked = (row + n_rows * np.arange(count)[:, None]).ravel()
    taken = chosen @ sparse.csr_array(
        (np.ones(len(stacked)), (stacked, np.arange(len(stacked)))), (count * n_rows, len(stacked))
    )
    taken = taken.tocoo()
    jacobian = _assembled(
        (n_g + len(rows), width),
        _Part(jacobian, *_entries(jacobian.sparsity())),
        _Part(
            mapped("jacobian"),
            n_g + taken.row,
            places[:, column].ravel()[taken.col],
            taken.col,
            taken.data,
        ),
        _Part(ca.MX(ca.DM.ones(len(limits))), n_g + limits, overrun_at, factor=-SMALL_PU),
    )

    hessian = derivatives["hess_lag"](*given, lam_f, lam_g[:n_g])
    multipliers = ca.reshape(ca.densify(_dm(chosen.T) @ lam_g[n_g:]), n_rows, count)
    one, other = (places[:, at].ravel() for at in _entries(own["hessian"].sparsity_out(0)))
    hessian = _assembled(
        (width, width),
        _Part(hessian, *_entries(hessian.sparsity())),
        _Part(
            mapped("hessian", lam_f, multipliers), np.minimum(one, other), np.maximum(one, other)
        ),
    )
    whole = {
        "grad_f": ca.Function("grad_f", [x, p], [whole_f(f_again), gradient]),
        "jac_g": ca.Function("jac_g", [x, p], [whole_g(g_again), jacobian]),
        "hess_lag": ca.Function("hess_lag", [x, p, lam_f, lam_g], [hessian]),
    }
    return Solvers({"x": x, "p": p, "f": whole_f(f), "g": whole_g(g)}, whole, WARM_OPTIONS)


class _Part(NamedTuple):
    """Some nonzeros of `values`, and where each goes in a larger matrix."""

    values: Any
    rows: Ints
    columns: Ints
    taken: Ints | None = None  # None takes all, in their order
    factor: Floats | float = 1.0


def _assembled(shape: tuple[int, int], *parts: _Part) -> Any:
    """Entries that meet in one place are added."""
    keys = np.concatenate([each.columns.astype(np.int64) * shape[0] + each.rows for each in parts])
    places, entry = np.unique(keys, return_inverse=True)
    firsts = np.cumsum([0, *(each.values.nnz() for each in parts)])
    sources = [
        first + (np.arange(len(each.rows)) if each.taken is None else each.taken)
        for first, each in zip(firsts, parts, strict=False)
    ]
    factors = [np.broadcast_to(each.factor, len(each.rows)) for each in parts]
    adder = _matrix(
        np.concatenate(factors), entry, np.concatenate(sources), (len(places), firsts[-1])
    )
    nonzeros = ca.vertcat(
        *(ca.sparsity_cast(each.values, ca.Sparsity.dense(each.values.nnz())) for each in parts)
    )
    starts = np.searchsorted(places // shape[0], np.arange(shape[1] + 1))
    pattern = ca.Sparsity(*shape, starts.tolist(), (places % shape[0]).tolist())
    return ca.sparsity_cast(ca.densify(adder @ nonzeros), pattern)


def _entries(pattern: Any) -> tuple[Ints, Ints]:
    rows, columns = pattern.get_triplet()
    return np.array(rows, dtype=np.int64), np.array(columns, dtype=np.int64)


def _matrix(values: Floats, rows: Ints, columns: Ints, shape: tuple[int, int | None]) -> Any:
    return _dm(sparse.csc_array((values, (rows, columns)), (shape[0], shape[1] or len(columns))))


def _dm(matrix: Any) -> Any:
    return ca.DM(sparse.csc_matrix(matrix))
