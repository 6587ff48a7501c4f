"""Local problems in which a fixed quadratic term is added to a cost."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..checks import Array
from ..costs import Cost, Zero
from ..quadratic import Quadratic
from ..sets import Affine, Box, Polyhedron

Minimiser = Callable[[Array], Array]


def as_quadratic(cost: Cost, size: int) -> Quadratic | None:
    """The cost as a quadratic programme, if it is one."""
    flat = np.zeros((size, size))
    if isinstance(cost, Zero):
        return Quadratic(flat)
    if isinstance(cost, Box):
        return Quadratic(flat, lower=cost.lower, upper=cost.upper)
    if isinstance(cost, Affine):
        return Quadratic(flat, rows=cost.rows, row_lower=cost.target, row_upper=cost.target)
    if isinstance(cost, Polyhedron):
        return cost._limits
    return cost if isinstance(cost, Quadratic) else None


def minimiser(name: str, cost: Cost, curvature: Array) -> Minimiser:
    """The map from q to argmin cost(x) + ½xᵀ·curvature·x + qᵀx."""
    size = len(curvature)
    scale = curvature[0, 0] if size else 1.0
    if scale > 0 and np.abs(curvature - scale * np.eye(size)).max(initial=0) <= 1e-12 * scale:
        return lambda linear: cost.prox(-linear / scale, 1 / scale)
    quadratic = as_quadratic(cost, size)
    if quadratic is None:
        raise ValueError(
            f"{name} must be quadratic or polyhedral here, unless the columns of its matrix are "
            "orthogonal and equally long"
        )
    return lambda linear: quadratic.minimise(linear, curvature)


def with_slack(
    name: str, cost: Cost, matrix: Array, equality: NDArray[np.bool_]
) -> tuple[Cost, Array]:
    """The cost and matrix after a variable s ≥ 0 is appended for each row that is an inequality."""
    # A slack in the units of its row keeps the programme well conditioned.
    units = np.abs(matrix).max(axis=1, initial=0)
    slack = np.diag(np.where(units > 0, units, 1))[:, ~equality]
    if not slack.size:
        return cost, matrix
    quadratic = as_quadratic(cost, matrix.shape[1])
    if quadratic is None:
        raise ValueError(
            f"{name} must be quadratic or polyhedral for this method; "
            "preconditioned_douglas_rachford takes any cost"
        )
    extra = (0, slack.shape[1])
    extended = Quadratic(
        np.pad(quadratic.hessian, extra),
        np.pad(quadratic.linear, extra),
        lower=np.pad(quadratic.lower, extra),
        upper=np.pad(quadratic.upper, extra, constant_values=np.inf),
        rows=np.pad(quadratic.rows, ((0, 0), extra)),
        row_lower=quadratic.row_lower,
        row_upper=quadratic.row_upper,
    )
    return extended, np.hstack([matrix, slack])
