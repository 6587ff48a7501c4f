"""How good an iterate is: the duality gap, and the sign of an infeasible problem."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..checks import Array
from ..node import Steps, network_reduce, network_sum
from .differences import balance
from .share import DIFFERENCE, LIMIT, Task

# An objective this far below its natural size counts as zero when the gap is made relative.
_NEGLIGIBLE = 1e-6
# No feasible point within this many times the natural size of x counts as none at all.
_UNREACHABLE = 1e7


@dataclass(frozen=True)
class Assessment:
    """One node's view of an iterate. The numbers, `fit` and the shared duals are common to all."""

    x: Array
    dual: Array
    fit: Array
    objective: float
    bound: float
    gap: float
    breach: float = 0.0
    certified: bool = True


def common_dual(task: Task, dual: Array) -> Steps[Array]:
    """Make the nodes' copies of the dual variable identical, as weak duality requires."""
    share = task.share
    dual = (yield from share.add_links(dual)) / share.holders
    dual[: share.shared] = yield from network_sum(dual[: share.shared] * share.weights)
    return task.clip(dual)


def assess(task: Task, x: Array, dual: Array) -> Steps[Assessment]:
    """Compare the objective at x with the lower bound from `dual`, a result of common_dual."""
    share, penalty, rows = task.share, task.penalty, len(task.target)
    shared = share.shared
    image = yield from share.add_links(share.image(x))
    pull = share.pull(dual)
    y, overload, stray, certified = dual[:rows], 0.0, 0.0, True
    if penalty.alpha:
        response = penalty.respond(pull)
        price = float(pull @ response) - penalty.value(response)
    else:
        left, price = penalty.split(pull, x)
        if task.has_norm:
            overload = penalty.dual_norm(left) / penalty.weight
        elif task.order and (balanced := (yield from balance(task, dual, pull - left))):
            y, overload = balanced
        else:
            stray, certified = float(left @ left), False
    own = _row_terms(task, image, dual, slice(shared, None), share.holders[shared:])
    own[:2] += [penalty.value(x), price]
    total = yield from network_reduce(
        np.concatenate([image[:shared], own, [stray, x @ x, overload]]), _add_but_keep_last_largest
    )
    fit, (stray, x_squared, overload) = total[:rows], total[-3:]
    objective, price, breach_squared, breach_price = total[shared:-3] + _row_terms(
        task, total, dual, slice(rows, shared), 1.0
    )

    # Shrinking the dual variable makes it feasible; the prices are convex and zero at zero.
    shrinkage = 1 / max(1.0, overload)
    y_length = float(np.linalg.norm(y))
    bound = -shrinkage * (task.target @ y + price + task.sigma * y_length)
    infeasibility = np.sqrt(breach_squared) / share.size
    x_size = max(np.sqrt(x_squared), share.size / share.column_norm)
    if task.squared:
        objective += np.sum((fit - task.target) ** 2) / 2
        bound -= (shrinkage * y_length) ** 2 / 2
    else:
        if task.sigma and share.cone:
            stretch = _stretch_to_fit(fit, task.target, task.sigma)
            x, fit, objective = stretch * x, stretch * fit, stretch * objective
        misfit = max(float(np.linalg.norm(fit - task.target)) - task.sigma, 0.0)
        breach_price += y_length * misfit
        length = float(np.linalg.norm(task.target))
        unit = max(task.sigma, 1e-3 * share.size) if task.sigma else length
        infeasibility = max(infeasibility, misfit / (unit or share.size))
    # With no penalty to absorb it, stray pull can lower the bound by this much near x.
    doubt = np.sqrt(stray) * x_size
    unit = max(objective, bound, _NEGLIGIBLE * task.dual_size * share.size)
    gap = np.max([abs(objective - bound) + doubt, breach_price, infeasibility * unit]) / unit
    numbers = float(objective), float(bound), float(gap), infeasibility
    return Assessment(x, dual, fit, *numbers, certified)


def proves_infeasible(task: Task, drift: Array) -> Steps[bool]:
    """Whether the dual variable drifts along a ray that separates the data from the constraints."""
    share, penalty, rows = task.share, task.penalty, len(task.target)
    ray = np.where(share.kinds == LIMIT, np.maximum(drift, 0), drift)
    ray[share.kinds == DIFFERENCE] = 0
    if task.squared:
        ray[:rows] = 0
    pull = share.pull(ray)
    reach = np.where(pull > 0, penalty.upper, penalty.lower)
    finite = np.isfinite(reach)
    own_cost = (task.costs * ray / share.holders).sum() + pull[finite] @ reach[finite]
    scale = (np.abs(task.costs * ray) / share.holders).sum()
    cost, scale, stray = yield from network_sum([own_cost, scale, np.sum(pull[~finite] ** 2)])
    # Every feasible x satisfies ‖x‖·√stray ≥ margin.
    margin = -cost - task.sigma * np.linalg.norm(ray[:rows])
    return margin > max(
        _UNREACHABLE * np.sqrt(stray) * share.size / share.column_norm, 1e-9 * scale
    )


def _row_terms(task: Task, image: Array, dual: Array, rows: slice, holders: Array | float) -> Array:
    """For those rows: their penalty, their dual cost, and the square and price of any breach."""
    image, dual, costs = image[rows], dual[rows], task.costs[rows]
    if not len(dual):
        return np.zeros(4)
    is_limit = task.share.kinds[rows] == LIMIT
    breach = np.maximum(image - costs, 0) * is_limit
    differences = np.where(is_limit, 0, task.high[rows]) @ (np.abs(image) / holders)
    return np.array([differences, costs @ dual, breach @ breach, breach @ dual])


def _add_but_keep_last_largest(first: Array, second: Array) -> Array:
    total = first + second
    total[-1] = max(first[-1], second[-1])
    return total


def _stretch_to_fit(fit: Array, target: Array, sigma: float) -> float:
    """The least t > 0 with ‖t·fit − target‖ ≤ sigma, or one if there is none."""
    length_squared = fit @ fit
    nearest = fit @ target / length_squared if length_squared else 0.0
    room = sigma**2 - np.sum((nearest * fit - target) ** 2)
    return float(nearest - np.sqrt(room / length_squared)) if nearest > 0 and room >= 0 else 1.0
