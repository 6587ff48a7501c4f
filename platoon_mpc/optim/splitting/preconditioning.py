"""Offline scaling of the constraints of an MPC problem (Pu, 2016, ch. 4)."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from ..checks import Array
from ..networks.weights import import_cvxpy, solve_sdp
from ..sets import Ball, Box, CustomSet
from .limits import Block, Constraint, largest_radius
from .plans import Rows

MAX_INPUTS = 150


class Invariance(NamedTuple):
    """What the terminal ellipsoid, which is the last block, must keep to."""

    closed_loop: Array
    limits: list[Constraint]


def preconditioned_blocks(
    rows: Rows, floor: float, reshape: bool, invariance: Invariance | None
) -> list[Block]:
    """Minimise t subject to λmin(CᵀC)·I ⪯ Σ CⱼᵀWⱼCⱼ ⪯ tI, and scale block j by the root of Wⱼ.

    Wⱼ is diagonal for a box, full for a ball that may be reshaped, and a scalar otherwise.
    """
    matrix = rows.dense()
    size = matrix.shape[1]
    if size > MAX_INPUTS:
        raise ValueError(f"the horizon has {size} inputs, but preconditioning takes {MAX_INPUTS}")
    if not matrix.any():
        return list(rows.blocks)
    cvxpy = import_cvxpy("preconditioning")
    weights, limits, terms = [], [], []
    for place, (constraint, _) in zip(rows.region.places, rows.blocks, strict=True):
        part = matrix[place]
        if reshape and isinstance(constraint.region, Ball):
            weight = cvxpy.Variable((len(part), len(part)), symmetric=True)
            limits.append(weight >> floor * np.eye(len(part)))
            terms.append(cvxpy.vec(part.T @ weight @ part, order="C"))
        else:
            squares = np.einsum("ri,rj->ijr", part, part).reshape(size**2, -1)
            if not isinstance(constraint.region, Box):
                squares = squares.sum(axis=1, keepdims=True)
            weight = cvxpy.Variable(squares.shape[1])
            limits.append(weight >= floor)
            terms.append(squares @ weight)
        weights.append(weight)
    if reshape and invariance:
        shape = rows.blocks[-1].constraint.matrix
        # In the ellipsoid's own coordinates, the closed loop must not lengthen any vector.
        loop = shape @ invariance.closed_loop @ np.linalg.inv(shape)
        limits.append(loop.T @ weights[-1] @ loop << (1 - 1e-4) * weights[-1])
    gram, top = cvxpy.reshape(sum(terms), (size, size), order="C"), cvxpy.Variable()
    least = max(np.linalg.eigvalsh(matrix.T @ matrix)[0], 0.0)
    limits += [gram >> least * np.eye(size), gram << top * np.eye(size)]
    solve_sdp(cvxpy.Problem(cvxpy.Minimize(top), limits), size)

    scaled = [
        _scaled(block.constraint, weight.value, floor)
        for block, weight in zip(rows.blocks, weights, strict=True)
    ]
    if reshape and invariance:
        shape = scaled[-1].matrix
        if np.linalg.norm(shape @ invariance.closed_loop @ np.linalg.inv(shape), 2) > 1:
            raise ValueError("reshape found no invariant ellipsoid; raise floor or do without it")
        ball = Ball(np.zeros(len(shape)), largest_radius(shape, invariance.limits))
        scaled[-1] = Constraint(ball, shape)
    return [Block(new, block.columns) for new, block in zip(scaled, rows.blocks, strict=True)]


def _scaled(constraint: Constraint, weight: Array, floor: float) -> Constraint:
    region: Any = constraint.region
    if weight.ndim == 2:
        squares, axes = np.linalg.eigh(weight)
        roots = np.sqrt(np.maximum(squares, floor))
        scaling = axes * roots @ axes.T
        region = Ball(scaling @ region.centre, roots[0] * region.radius)
    else:
        roots = np.sqrt(np.maximum(weight, floor))
        scaling = roots * np.eye(len(constraint.matrix))
        if isinstance(region, Box):
            region = Box(roots * region.lower, roots * region.upper)
        elif isinstance(region, Ball):
            region = Ball(roots * region.centre, roots[0] * region.radius)
        else:
            region = CustomSet(lambda point: roots * constraint.region.project(point / roots))
    return Constraint(region, scaling @ constraint.matrix, scaling @ constraint.offset)
