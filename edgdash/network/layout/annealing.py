"""Simulated annealing of buses on a lattice. Compiled, since it weighs millions of moves."""

import numpy as np
from numba import njit

from edgdash.arrays import Floats, Ints

# What each blemish costs, where a branch one cell too long costs about 1.
CROSSING = 7.0
THROUGH_BUS = 14.0
SLANT = 0.5  # neither level, upright nor diagonal
CROWDING = 1.2  # two buses in cells side by side

CLEARANCE = 0.45  # in cells: nearer than this, a branch seems to touch a bus
REACH = 2  # the longest move, in cells
TRIES = 6  # moves for each visit to a bus
FREE = -1


@njit(cache=True)
def anneal(
    cells: Ints,
    links: Ints,
    starts: Ints,
    neighbours: Ints,
    columns: int,
    rows: int,
    heat: Floats,
) -> None:
    """Move the buses in `cells`, with one sweep over all of them at each temperature in `heat`."""
    np.random.seed(0)
    owner = np.full((columns, rows), FREE)
    for bus in range(len(cells)):
        owner[cells[bus, 0], cells[bus, 1]] = bus
    lines, spots = np.empty((len(links), 4), np.int64), np.empty((len(cells), 2), np.int64)
    for temperature in heat:
        for bus in range(len(cells)):
            own = neighbours[starts[bus] : starts[bus + 1]]
            n_line, n_spot = _surroundings(bus, own, cells, links, owner, lines, spots)
            x, y = cells[bus, 0], cells[bus, 1]
            cost = _cost(x, y, own, cells, lines[:n_line], spots[:n_spot], np.inf)
            owner[x, y] = FREE
            for _ in range(TRIES):
                # Every other try is beside a neighbour, which lets a bus jump out of a tangle.
                dice = np.random.random(5)
                near = own[int(dice[0] * len(own))] if dice[1] < 0.5 else bus
                new_x = cells[near, 0] + int(dice[2] * (2 * REACH + 1)) - REACH
                new_y = cells[near, 1] + int(dice[3] * (2 * REACH + 1)) - REACH
                if 0 <= new_x < columns and 0 <= new_y < rows and owner[new_x, new_y] == FREE:
                    limit = cost - temperature * np.log(1 - dice[4])
                    new = _cost(new_x, new_y, own, cells, lines[:n_line], spots[:n_spot], limit)
                    if new < limit:
                        x, y, cost = new_x, new_y, new
            cells[bus, 0], cells[bus, 1], owner[x, y] = x, y, bus


@njit(cache=True)
def _surroundings(
    bus: int, own: Ints, cells: Ints, links: Ints, owner: Ints, lines: Ints, spots: Ints
) -> tuple[int, int]:
    """Fill `lines` and `spots` with the other branches and buses that a move could concern."""
    left = right = cells[bus, 0]
    low = high = cells[bus, 1]
    for other in own:
        left, right = min(left, cells[other, 0]), max(right, cells[other, 0])
        low, high = min(low, cells[other, 1]), max(high, cells[other, 1])
    left, right, low, high = left - REACH, right + REACH, low - REACH, high + REACH
    n_line = n_spot = 0
    for link in range(len(links)):
        one, other = links[link, 0], links[link, 1]
        ax, ay, bx, by = cells[one, 0], cells[one, 1], cells[other, 0], cells[other, 1]
        outside = (max(ax, bx) < left) | (min(ax, bx) > right)
        outside |= (max(ay, by) < low) | (min(ay, by) > high)
        if not outside and one != bus and other != bus:
            lines[n_line, 0], lines[n_line, 1], lines[n_line, 2], lines[n_line, 3] = ax, ay, bx, by
            n_line += 1
    for x in range(max(left - 1, 0), min(right + 2, owner.shape[0])):
        for y in range(max(low - 1, 0), min(high + 2, owner.shape[1])):
            if owner[x, y] != FREE and owner[x, y] != bus:
                spots[n_spot, 0], spots[n_spot, 1] = x, y
                n_spot += 1
    return n_line, n_spot


@njit(cache=True)
def _cost(x: int, y: int, own: Ints, cells: Ints, lines: Ints, spots: Ints, limit: float) -> float:
    """The blemishes that a bus in this cell causes. Counting stops at `limit`."""
    cost = 0.0
    for other in own:
        run, rise = abs(cells[other, 0] - x), abs(cells[other, 1] - y)
        excess = max(np.sqrt(run * run + rise * rise) - 2.0, 0.0)
        cost += 0.7 * excess + 0.08 * excess * excess + SLANT * (run * rise != 0 and run != rise)
    if cost >= limit:
        return cost
    for k in range(len(spots)):
        cost += CROWDING * (abs(spots[k, 0] - x) + abs(spots[k, 1] - y) == 1)
    for k in range(len(lines)):
        cost += THROUGH_BUS * _touches(lines[k, 0], lines[k, 1], lines[k, 2], lines[k, 3], x, y)
    for other in own:
        if cost >= limit:
            break
        end_x, end_y = cells[other, 0], cells[other, 1]
        for k in range(len(spots)):
            cost += THROUGH_BUS * _touches(x, y, end_x, end_y, spots[k, 0], spots[k, 1])
        for k in range(len(lines)):
            ax, ay, bx, by = lines[k, 0], lines[k, 1], lines[k, 2], lines[k, 3]
            if _side(x, y, end_x, end_y, ax, ay) * _side(x, y, end_x, end_y, bx, by) < 0:
                cost += CROSSING * (
                    _side(ax, ay, bx, by, x, y) * _side(ax, ay, bx, by, end_x, end_y) < 0
                )
    return cost


@njit(cache=True)
def _side(ax: int, ay: int, bx: int, by: int, x: int, y: int) -> int:
    """Positive where (x, y) is left of the line from a to b."""
    return (bx - ax) * (y - ay) - (by - ay) * (x - ax)


@njit(cache=True)
def _touches(ax: int, ay: int, bx: int, by: int, x: int, y: int) -> bool:
    along = (x - ax) * (bx - ax) + (y - ay) * (by - ay)
    square = (bx - ax) * (bx - ax) + (by - ay) * (by - ay)
    aside = _side(ax, ay, bx, by, x, y)
    return (along > 0) & (along < square) & (aside * aside < CLEARANCE * CLEARANCE * square)
