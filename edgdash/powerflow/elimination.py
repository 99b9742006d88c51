"""The order of the Jacobian's elimination, worked out once for each topology.

The Jacobian has one 2x2 block for each pair of joined buses. Slacks have no unknowns and stay
out. Block `k` is the diagonal of the k-th bus eliminated, and the slacks are numbered last.
"""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Indices = NDArray[np.uint64]  # unsigned, so that compiled loops need no test for negatives


class Elimination(NamedTuple):
    order: Indices  # the bus position of each step
    step_of: Indices  # the step of each bus position
    n_free: int  # the steps that are no slacks
    near_slack: NDArray[np.bool_]  # by step: it is a slack, or is joined to one
    no_bus: NDArray[np.bool_]  # False for every step
    # The admittance matrix, renumbered by step: its diagonal, then the rest by rows
    own_g_pu: NDArray[np.float64]
    own_b_pu: NDArray[np.float64]
    y_start: Indices
    y_column: Indices
    y_block: Indices
    g_pu: NDArray[np.float64]
    b_pu: NDArray[np.float64]
    # For each step, the later buses that it is joined to
    link_start: Indices
    link_bus: Indices
    link_lower: Indices  # block (later, step)
    link_upper: Indices  # block (step, later)
    target: Indices  # the block that each pair of links updates, in order of use
    fill: Indices  # blocks that start as zero
    n_block: int  # the last block is a bin for the slacks' entries


def _minimum_degree(joined: dict[int, set[int]]) -> dict[int, set[int]]:
    """Each node in order of elimination, with those that it is joined to by then.

    It uses up `joined`.
    """
    queue = [(len(others), node) for node, others in joined.items()]
    heapq.heapify(queue)
    eliminated = {}
    while queue:
        degree, node = heapq.heappop(queue)
        if node in joined and degree == len(joined[node]):
            eliminated[node] = others = joined.pop(node)
            for other in others:
                own = joined[other]
                own |= others
                own -= {other, node}
                heapq.heappush(queue, (len(own), other))
    return eliminated


def _neighbours(y_bus: sparse.csr_array, slacks: set[int]) -> dict[int, set[int]]:
    return {
        bus: set(y_bus.indices[y_bus.indptr[bus] : y_bus.indptr[bus + 1]].tolist()) - {bus} - slacks
        for bus in range(y_bus.shape[0])
        if bus not in slacks
    }


def _indices(values: object) -> Indices:
    return np.array(values, dtype=np.uint64)


def plan_elimination(y_bus: sparse.csr_array, slacks: list[int]) -> Elimination:
    eliminated = _minimum_degree(_neighbours(y_bus, set(slacks)))
    order = [*eliminated, *slacks]
    step_of = {bus: step for step, bus in enumerate(order)}
    links = [sorted(step_of[bus] for bus in others) for others in eliminated.values()]
    pairs = [(step, later) for step, row in enumerate(links) for later in row]

    block = {(step, step): step for step in range(len(links))}
    for step, later in pairs:
        block[step, later] = len(block)
        block[later, step] = len(block)

    y = y_bus[order][:, order].tocsr()
    own = y.diagonal()
    y.setdiag(0)
    y.eliminate_zeros()
    rows = np.repeat(np.arange(len(order)), np.diff(y.indptr)).tolist()
    y_block = [block.get(place, len(block)) for place in zip(rows, y.indices.tolist(), strict=True)]
    near_slack = np.arange(len(order)) >= len(links)
    near_slack[np.array(rows, int)[y.indices >= len(links)]] = True
    return Elimination(
        order=_indices(order),
        step_of=_indices(np.argsort(order)),
        n_free=len(links),
        near_slack=near_slack,
        no_bus=np.zeros(len(order), bool),
        own_g_pu=own.real.copy(),
        own_b_pu=own.imag.copy(),
        y_start=_indices(y.indptr),
        y_column=_indices(y.indices),
        y_block=_indices(y_block),
        g_pu=y.data.real.copy(),
        b_pu=y.data.imag.copy(),
        link_start=_indices(np.cumsum([0, *map(len, links)])),
        link_bus=_indices([later for _, later in pairs]),
        link_lower=_indices([block[later, step] for step, later in pairs]),
        link_upper=_indices([block[pair] for pair in pairs]),
        target=_indices([block[i, j] for row in links for i in row for j in row]),
        fill=_indices(sorted(set(range(len(links), len(block))) - set(y_block))),
        n_block=len(block) + 1,
    )


def blocks_of(plan: Elimination, row_steps: Indices, column_steps: Indices) -> Indices:
    """Where the Jacobian keeps each of these entries of the admittance matrix."""
    found = []
    for row, column in zip(row_steps.tolist(), column_steps.tolist(), strict=True):
        entries = slice(plan.y_start[row], plan.y_start[row + 1])
        found.append(plan.y_block[entries][plan.y_column[entries] == column][0])
    return _indices(found)
