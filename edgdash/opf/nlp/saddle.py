"""The linear system of an interior-point step, factorised in an order that is chosen only once.

The matrix is symmetric, with a row for each variable and then one for each constraint. A bus's
angle and its MW balance make a safe 2x2 pivot, and so do its voltage and its MVAr balance. With
those pairs given, no pivot has to be searched for, which is what a general solver spends its time
on. A row without a partner is padded to a pair.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from edgdash.arrays import Floats, Ints
from edgdash.powerflow.elimination import minimum_degree

CROWDED = 12  # a row without a partner and with more neighbours than this is not taken early


class Pattern(NamedTuple):
    """Block `k` is the k-th pivot. After those come the links, from each pivot to later ones."""

    slot: Ints  # of each row: twice its pivot, and one more for the second of a pair
    entry_at: Ints  # where each given entry lies among the blocks' numbers
    link_start: Ints
    link_pivot: Ints
    target: Ints  # the block that each pair of links updates, in order of use


def plan_pattern(rows: Ints, columns: Ints, size: int, n_variable: int, pairs: Ints) -> Pattern:
    """`rows` and `columns` list one triangle's entries. Each column of `pairs` is two rows."""
    node, second = np.arange(size), np.zeros(size, np.int64)
    node[pairs[1]], second[pairs[1]] = pairs[0], 1
    joined: dict[int, set[int]] = {own: set() for own in node.tolist()}
    for one, other in zip(node[rows].tolist(), node[columns].tolist(), strict=True):
        if one != other:
            joined[one].add(other)
            joined[other].add(one)
    # Limits go first and lone variables next, since each gives weight to the pivots after it.
    turn = (np.arange(size) < n_variable).astype(np.int64)
    turn[pairs[0]] = 2
    turn[[own for own, others in joined.items() if len(others) > CROWDED]] = 2
    eliminated = minimum_degree(joined, turn.tolist())

    count, pivot = len(eliminated), np.zeros(size, np.int64)
    pivot[list(eliminated)] = np.arange(count)
    degree = np.array([len(others) for others in eliminated.values()])
    later = pivot[[other for others in eliminated.values() for other in others]]
    links = np.sort(np.repeat(np.arange(count), degree) * count + later)
    link_start, link_pivot = np.r_[0, np.cumsum(degree)], links % count

    def block(first: Ints, last: Ints) -> Ints:
        return np.where(first == last, first, count + np.searchsorted(links, first * count + last))

    # Each link meets itself and every later link of its pivot.
    meetings = np.repeat(link_start[1:], degree) - np.arange(len(links))
    one_link = np.repeat(np.arange(len(links)), meetings)
    since = np.arange(len(one_link)) - np.repeat(np.cumsum(meetings) - meetings, meetings)
    target = block(link_pivot[one_link], link_pivot[one_link + since])

    slot = 2 * pivot[node] + second
    low, high = np.minimum(slot[rows], slot[columns]), np.maximum(slot[rows], slot[columns])
    entry_at = 4 * block(low // 2, high // 2) + 2 * (low % 2) + high % 2
    return Pattern(slot, entry_at, link_start, link_pivot, target)


class SaddleFactors:
    def __init__(self, pattern: Pattern) -> None:
        self._pattern = pattern
        self._blocks = np.empty((len(pattern.link_start) - 1 + len(pattern.link_pivot), 4))

    def factorise(self, entries: Floats, diagonal: Floats) -> int:
        """The number of negative eigenvalues, or -1 if a pivot is singular."""
        return int(_factorise(*self._pattern, entries, diagonal, self._blocks))

    def solve(self, right: Floats) -> Floats:
        slot, _, link_start, link_pivot, _ = self._pattern
        x = np.zeros(2 * len(link_start) - 2)
        x[slot] = right
        _substitute(link_start, link_pivot, self._blocks, x)
        return x[slot]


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
