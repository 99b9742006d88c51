"""Prohibited zones, by branch and bound: a unit that lands in one must run below it or above."""

from edgdash.network.costs import Piece
from edgdash.opf.optimum import Choice, Optimum
from edgdash.search.discrete.solve_cache import SolveCache

MOST_NODES = 60


def leave_zones(cache: SolveCache, smooth: Optimum, to_beat: Optimum | None) -> Optimum | None:
    """The best optimum outside all zones at `smooth`'s sites, or `to_beat` if that is better."""
    best, waiting, nodes = to_beat, [(smooth.choice, smooth)], 0
    while waiting and (best is None or (nodes < MOST_NODES and not cache.stopped)):
        choice, parent = waiting.pop()
        if not cache.beats(parent.objective, best):
            continue
        nodes += 1
        node = smooth if nodes == 1 else cache.solve(choice, parent, "zones")
        if node is None or not cache.beats(node.objective, best):
            continue
        if cache.has_real_outputs(node) or not (children := _split(cache, node)):
            best = cache.pinned(node)
        else:
            waiting += [(child, node) for child in children]
    return best


def _split(cache: SolveCache, node: Optimum) -> list[Choice]:
    """The two sides of the deepest intrusion, the nearer one last so that it is tried first."""
    unit = int(cache.depth_in_zone_mw(node).argmax())
    p_mw, pieces = node.unit_p_mw[unit], node.choice.pieces
    low_mw, high_mw, _ = pieces[unit]
    if not low_mw < p_mw < high_mw:  # a slack pushed past its bounds: nothing left to split
        return []
    below_mw = max(high for _, high in cache.spans[unit] if high <= p_mw)
    above_mw = min(low for low, _ in cache.spans[unit] if low >= p_mw)
    sides = [Piece(low_mw, below_mw), Piece(above_mw, high_mw)]
    if p_mw - below_mw < above_mw - p_mw:
        sides.reverse()
    return [node.choice._replace(pieces=(*pieces[:unit], s, *pieces[unit + 1 :])) for s in sides]
