"""A feasible dual point when the penalty has differences and no norm, as "tv" and "trend" do.

The pull g on x must then equal Dᵀv exactly. That needs g to be orthogonal to the constants (and
the ramps) which D ignores, and a small shift of y makes it so. Running sums of g then give v.
"""

from __future__ import annotations

import numpy as np

from ..checks import Array
from ..node import Steps, network_sum
from .share import DIFFERENCE, Task

_BLIND = 1e-9


def balance(task: Task, dual: Array, borne: Array) -> Steps[tuple[Array, float] | None]:
    """The shifted y, and this node's largest |v| over its limit. `borne` is the limits' pull.

    The answer is None if A ignores a constant or a ramp too, for then no shift has any effect.
    """
    share, rows = task.share, len(task.target)
    places = share.first_column + np.arange(len(borne))
    ignored = np.vander((places + 0.5) / share.total_columns - 0.5, task.order).T
    dual = np.where(share.kinds == DIFFERENCE, 0, dual)
    pull = share.pull(dual) - borne
    total = yield from network_sum([[each @ pull, *share.image(each)[:rows]] for each in ignored])
    shift, _, _, gains = np.linalg.lstsq(total[:, 1:], total[:, 0], rcond=None)
    if len(gains) < task.order or gains[-1] <= _BLIND * share.column_norm * share.total_columns:
        return None
    dual[:rows] += shift
    pull = share.pull(dual) - borne

    moments = np.zeros((share.node.graph.size, 2))
    moments[share.node.index] = pull.sum(), pull @ places
    mass, moment = (yield from network_sum(moments))[: share.node.index].sum(axis=0)
    sums = mass + np.cumsum(pull)
    if task.order == 2:
        sums = share.first_column * mass - moment + np.cumsum(sums)
    return dual[:rows], float(np.abs(sums).max(initial=0)) / task.difference_weight
