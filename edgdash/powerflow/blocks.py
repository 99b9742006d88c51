"""The Jacobian's sparse LU factors, in 2x2 blocks of `Lanes`, in the order of a `Elimination`.

A bus is `settled` if it holds its voltage and has reached it. Its voltage is then no unknown, so
half of each block in its row and its column is skipped.
"""

import numpy as np
from numpy.typing import NDArray

from edgdash.arrays import Bools
from edgdash.powerflow.elimination import Elimination
from edgdash.powerflow.lanes import Lanes, get_block, get_pair, inner, put

Factors = NDArray[np.floating]  # single or double precision
Pair = tuple[Lanes, Lanes]
Block = tuple[Lanes, Lanes, Lanes, Lanes]


@inner
def _times(left: Block, right: Block) -> Block:
    (a, b, c, d), (e, f, g, h) = left, right
    return a * e + b * g, a * f + b * h, c * e + d * g, c * f + d * h


@inner
def _less_product(x: Pair, block: Block, y: Pair) -> Pair:
    """x - block y"""
    a, b, c, d = block
    return x[0] - a * y[0] - b * y[1], x[1] - c * y[0] - d * y[1]


@inner
def factorise(plan: Elimination, settled: Bools, jac: Factors) -> None:
    """In place. Diagonal blocks end up inverted."""
    update = np.uint64(0)
    for i in range(plan.n_free):
        links = range(plan.link_start[i], plan.link_start[i + 1])
        a, b, c, d = get_block(jac, i)
        if settled[i]:
            scale = 1 / a
            put(jac, i, (scale, None, None, None))
            for row in links:
                p, _, q, _ = get_block(jac, plan.link_lower[row])
                p, q = p * scale, q * scale
                put(jac, plan.link_lower[row], (p, None, q, None))
                for column in links:
                    at, update = plan.target[update], update + np.uint64(1)
                    a, b, c, d = get_block(jac, at)
                    e, f, _, _ = get_block(jac, plan.link_upper[column])
                    put(jac, at, (a - p * e, b - p * f, c - q * e, d - q * f))
            continue
        scale = 1 / (a * d - b * c)
        put(jac, i, (d * scale, -b * scale, -c * scale, a * scale))
        for row in links:
            lower = _times(get_block(jac, plan.link_lower[row]), get_block(jac, i))
            put(jac, plan.link_lower[row], lower)
            for column in links:
                at, update = plan.target[update], update + np.uint64(1)
                _subtract_product(jac, at, lower, plan.link_upper[column])


@inner
def _subtract_product(jac: Factors, at: np.uint64, lower: Block, upper: np.uint64) -> None:
    """A column at a time, since three whole blocks do not fit in the processor's registers."""
    (a, _, c, _), (e, _, g, _) = get_block(jac, at), get_block(jac, upper)
    a, c = _less_product((a, c), lower, (e, g))
    put(jac, at, (a, None, c, None))
    (_, b, _, d), (_, f, _, h) = get_block(jac, at), get_block(jac, upper)
    b, d = _less_product((b, d), lower, (f, h))
    put(jac, at, (None, b, None, d))


@inner
def substitute(plan: Elimination, settled: Bools, lu: Factors, x: Factors) -> None:
    """Turn the mismatch in x into the Newton step."""
    n = plan.n_free
    for i in range(n):
        own, links = get_pair(x, i), range(plan.link_start[i], plan.link_start[i + 1])
        if settled[i]:
            for link in links:
                a, _, c, _ = get_block(lu, plan.link_lower[link])
                p, q = get_pair(x, plan.link_bus[link])
                put(x, plan.link_bus[link], (p - a * own[0], q - c * own[0]))
            continue
        for link in links:
            j = plan.link_bus[link]
            put(x, j, _less_product(get_pair(x, j), get_block(lu, plan.link_lower[link]), own))
    for i in range(n - 1, -1, -1):
        (p, q), links = get_pair(x, i), range(plan.link_start[i], plan.link_start[i + 1])
        if settled[i]:
            for link in links:
                a, b, _, _ = get_block(lu, plan.link_upper[link])
                angle_rad, growth = get_pair(x, plan.link_bus[link])
                p = p - a * angle_rad - b * growth
            put(x, i, (p * get_block(lu, i)[0], None))
            continue
        for link in links:
            far = get_pair(x, plan.link_bus[link])
            p, q = _less_product((p, q), get_block(lu, plan.link_upper[link]), far)
        a, b, c, d = get_block(lu, i)
        put(x, i, (a * p + b * q, c * p + d * q))
