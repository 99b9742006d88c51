"""The cliques of a chordal extension. If each has a semidefinite block, the whole matrix can."""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations


def chordal_cliques(edges: Iterable[tuple[int, int]]) -> list[list[int]]:
    """Eliminates the bus with the fewest neighbours first, which keeps the cliques small."""
    neighbours = defaultdict(set)
    for one, other in edges:
        neighbours[one].add(other)
        neighbours[other].add(one)
    waiting = sorted((len(near), bus) for bus, near in neighbours.items())
    cliques: list[set[int]] = []
    containing: dict[int, list[set[int]]] = defaultdict(list)
    while waiting:
        degree, bus = heapq.heappop(waiting)
        if bus not in neighbours or degree != len(neighbours[bus]):
            continue
        near = neighbours.pop(bus)
        clique = near | {bus}
        if not any(clique <= earlier for earlier in containing[bus]):
            cliques.append(clique)
            for other in near:
                containing[other].append(clique)
        for one, other in combinations(near, 2):
            neighbours[one].add(other)
            neighbours[other].add(one)
        for other in near:
            neighbours[other].discard(bus)
            heapq.heappush(waiting, (len(neighbours[other]), other))
    return [sorted(clique) for clique in cliques]
