"""The linear system of an interior-point step, factorised in an order that is chosen only once.

The matrix is symmetric, with a row for each variable and then one for each constraint. A bus's
angle and its MW balance make a safe 2x2 pivot, and so do its voltage and its MVAr balance. With
those pairs given, no pivot has to be searched for, which is what a general solver spends its time
on. A row without a partner is padded to a pair.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np
from numba import njit
from scipy import sparse

from edgdash.arrays import Bools, Floats, Ints

CROWDED = 12  # a row without a partner and with more neighbours than this is not taken early


class Pattern(NamedTuple):
    """Block `k` is the k-th pivot. After those come the links, from each pivot to later ones."""

    slot: Ints  # of each row: twice its pivot, and one more for the second of a pair
    entry_at: Ints  # where each given entry lies among the blocks' numbers; -1 leaves it out
    link_start: Ints
    link_pivot: Ints
    target: Ints  # the block that each pair of links updates, in order of use


def plan_pattern(rows: Ints, columns: Ints, early: Bools, n_variable: int, pairs: Ints) -> Pattern:
    """`rows` and `columns` list one triangle's entries. Each column of `pairs` is two rows.

    `early` marks the rows that may be taken before the pairs.
    """
    size = len(early)
    node, second = np.arange(size), np.zeros(size, np.int64)
    node[pairs[1]], second[pairs[1]] = pairs[0], 1
    leaders, node = np.flatnonzero(second == 0), (np.cumsum(second == 0) - 1)[node]
    count, own = len(leaders), np.arange(len(leaders))
    places = np.r_[node[rows], node[columns], own], np.r_[node[columns], node[rows], own]
    joined = sparse.csr_array((np.ones(len(places[0]), bool), places), (count, count))

    # Limits go first and lone variables next, since each gives weight to the pivots after it.
    is_early = early[leaders] & (np.diff(joined.indptr) <= CROWDED + 1)
    turn = np.where(is_early, leaders < n_variable, 2)
    turn[node[pairs[0]]] = 2
    graph = ca.Sparsity(count, count, joined.indptr.tolist(), joined.indices.tolist())
    order = np.array(sorted(graph.amd(), key=turn.tolist().__getitem__))  # least degree, in turns
    pivot = np.argsort(order)
    start, others = joined.indptr.astype(np.int64), pivot[joined.indices]
    link_start, link_pivot = _links(order, start, others)

    slot = 2 * pivot[node] + second
    low, high = np.minimum(slot[rows], slot[columns]), np.maximum(slot[rows], slot[columns])
    blocks, target = _blocks(link_start, link_pivot, low // 2, high // 2)
    return Pattern(slot, 4 * blocks + 2 * (low % 2) + high % 2, link_start, link_pivot, target)


@njit(cache=True)
def _links(order: Ints, start: Ints, others: Ints) -> tuple[Ints, Ints]:
    """Each pivot's later neighbours, with the fill: counted first, and then written down."""
    count = len(order)
    link_start, link_pivot = np.zeros(count + 1, np.int64), np.empty(0, np.int64)
    for is_counted in (False, True):
        parent, seen_by, end = np.full(count, -1), np.arange(count), link_start[:-1].copy()
        for later in range(count):
            for pivot in others[start[order[later]] : start[order[later] + 1]]:
                while pivot < later and seen_by[pivot] != later:  # up the elimination tree
                    if is_counted:
                        link_pivot[end[pivot]] = later
                    end[pivot] += 1
                    seen_by[pivot] = later
                    if parent[pivot] < 0:
                        parent[pivot] = later
                    pivot = parent[pivot]
        if not is_counted:
            link_start[1:] = np.cumsum(end)
            link_pivot = np.empty(link_start[-1], np.int64)
    return link_start, link_pivot


@njit(cache=True)
def _blocks(link_start: Ints, link_pivot: Ints, first: Ints, last: Ints) -> tuple[Ints, Ints]:
    """The block between each `first` pivot and its `last`, and the pattern's `target`."""
    count, blocks = len(link_start) - 1, first.copy()
    for entry in np.flatnonzero(first != last):
        at = link_start[first[entry]]
        while link_pivot[at] != last[entry]:
            at += 1
        blocks[entry] = count + at
    degree = link_start[1:] - link_start[:-1]
    target, update = np.empty((degree * (degree + 1) // 2).sum(), np.int64), 0
    for pivot in range(count):
        for link in range(link_start[pivot], link_start[pivot + 1]):
            target[update], at = link_pivot[link], link_start[link_pivot[link]]
            for other in range(link + 1, link_start[pivot + 1]):
                while link_pivot[at] != link_pivot[other]:
                    at += 1
                target[update + other - link] = count + at
            update += link_start[pivot + 1] - link
    return blocks, target


class SaddleFactors:
    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._blocks = np.empty((len(pattern.link_start) - 1 + len(pattern.link_pivot), 4))

    def factorise(self, entries: Floats, diagonal: Floats) -> int:
        """The number of negative eigenvalues, or -1 if a pivot is singular."""
        return int(_factorise(*self._pattern, entries, diagonal, self._blocks))

    def solve(self, right: Floats) -> Floats:
        """For one right-hand side, or for a row of them each."""
        slot, _, link_start, link_pivot, _ = self._pattern
        x = np.array(right, ndmin=2)
        _solve_each(slot, link_start, link_pivot, self._blocks, x)
        return x.reshape(right.shape)


@njit(cache=True, error_model="numpy")
def _factorise(
    slot: Ints,
    entry_at: Ints,
    link_start: Ints,
    link_pivot: Ints,
    target: Ints,
    entries: Floats,
    diagonal: Floats,
    blocks: Floats,
) -> int:
    """Pivots end up inverted, and each link multiplied by its pivot's inverse."""
    count = len(link_start) - 1
    for block in range(len(blocks)):
        blocks[block, 0] = blocks[block, 1] = blocks[block, 2] = 0.0
        blocks[block, 3] = 1.0 if block < count else 0.0  # the padding
    for row in range(len(slot)):
        blocks[slot[row] >> 1, 3 * (slot[row] & 1)] = diagonal[row]
    for entry in range(len(entries)):
        if entry_at[entry] >= 0:
            blocks[entry_at[entry] >> 2, entry_at[entry] & 3] += entries[entry]

    negative = update = 0
    for pivot in range(count):
        a, b, d = blocks[pivot, 0], blocks[pivot, 1], blocks[pivot, 3]
        determinant = a * d - b * b
        if not 0 < abs(determinant) < np.inf:
            return -1
        negative += 1 if determinant < 0 else 2 if a < 0 else 0
        a, b, d = d / determinant, -b / determinant, a / determinant
        blocks[pivot, 0], blocks[pivot, 1], blocks[pivot, 3] = a, b, d
        last = np.uint64(count + link_start[pivot + 1])
        for link in range(np.uint64(count + link_start[pivot]), last):
            e, f, g, h = blocks[link, 0], blocks[link, 1], blocks[link, 2], blocks[link, 3]
            e, f, g, h = a * e + b * g, a * f + b * h, b * e + d * g, b * f + d * h
            for other in range(link, last):
                p, q, r, s = blocks[other, 0], blocks[other, 1], blocks[other, 2], blocks[other, 3]
                at = np.uint64(target[update])
                update += 1
                blocks[at, 0] -= e * p + g * r
                blocks[at, 1] -= e * q + g * s
                blocks[at, 2] -= f * p + h * r
                blocks[at, 3] -= f * q + h * s
            blocks[link, 0], blocks[link, 1], blocks[link, 2], blocks[link, 3] = e, f, g, h
    return negative


@njit(cache=True, error_model="numpy")
def _solve_each(slot: Ints, link_start: Ints, link_pivot: Ints, blocks: Floats, x: Floats) -> None:
    padded = np.zeros(2 * len(link_start) - 2)
    for own in x:
        for row in range(len(slot)):
            padded[slot[row]] = own[row]
        _substitute(link_start, link_pivot, blocks, padded)
        for row in range(len(slot)):
            own[row] = padded[slot[row]]


@njit(cache=True, error_model="numpy")
def _substitute(link_start: Ints, link_pivot: Ints, blocks: Floats, x: Floats) -> None:
    count = len(link_start) - 1
    for pivot in range(count):
        p, q = x[2 * pivot], x[2 * pivot + 1]
        for link in range(link_start[pivot], link_start[pivot + 1]):
            at, far = count + link, 2 * link_pivot[link]
            x[far] -= blocks[at, 0] * p + blocks[at, 2] * q
            x[far + 1] -= blocks[at, 1] * p + blocks[at, 3] * q
    for pivot in range(count - 1, -1, -1):
        p, q = x[2 * pivot], x[2 * pivot + 1]
        a, b, d = blocks[pivot, 0], blocks[pivot, 1], blocks[pivot, 3]
        p, q = a * p + b * q, b * p + d * q
        for link in range(link_start[pivot], link_start[pivot + 1]):
            at, far = count + link, 2 * link_pivot[link]
            p -= blocks[at, 0] * x[far] + blocks[at, 1] * x[far + 1]
            q -= blocks[at, 2] * x[far] + blocks[at, 3] * x[far + 1]
        x[2 * pivot], x[2 * pivot + 1] = p, q
