"""Constraints in the form that Clarabel takes: linear expressions that lie in cones."""

from typing import Any, NamedTuple

import clarabel
import numpy as np
from scipy import sparse

from edgdash.arrays import Floats

Matrix = Any  # sparse: a row for each quantity and a column for each variable


class Rows(NamedTuple):
    """`matrix @ x + constant` lies in these cones."""

    matrix: Matrix
    constant: Floats
    cones: list[Any]


def at_least_zero(matrix: Matrix, constant: Any = 0.0) -> Rows:
    constant = np.broadcast_to(constant, matrix.shape[0])
    limited = np.flatnonzero(np.isfinite(constant))
    return Rows(
        matrix.tocsr()[limited], constant[limited], [clarabel.NonnegativeConeT(len(limited))]
    )


def between(matrix: Matrix, low: Floats, high: Floats) -> list[Rows]:
    """Equal limits become an equation, since a solver needs room between two inequalities."""
    fixed, matrix = low == high, matrix.tocsr()
    return [
        Rows(matrix[np.flatnonzero(fixed)], -low[fixed], [clarabel.ZeroConeT(int(fixed.sum()))]),
        at_least_zero(matrix, np.where(fixed, np.inf, -low)),
        at_least_zero(-matrix, np.where(fixed, np.inf, high)),
    ]


def norms_at_most(limit: Matrix, constant: Any, *parts: Matrix) -> Rows:
    count, size = limit.shape[0], 1 + len(parts)
    by_cone = np.arange(count * size).reshape(size, count).T.ravel()
    constants = np.r_[np.broadcast_to(constant, count), np.zeros(count * len(parts))]
    matrix = sparse.vstack([limit, *parts], format="csr")
    return Rows(matrix[by_cone], constants[by_cone], [clarabel.SecondOrderConeT(size)] * count)


def scaled(factors: Any, matrix: Matrix) -> Matrix:
    return sparse.diags_array(np.asarray(factors)) @ matrix


def stacked(blocks: list[Rows]) -> Rows:
    blocks = [rows for rows in blocks if len(rows.constant)]
    return Rows(
        sparse.vstack([rows.matrix for rows in blocks], format="csr"),
        np.concatenate([rows.constant for rows in blocks]),
        [cone for rows in blocks for cone in rows.cones],
    )
