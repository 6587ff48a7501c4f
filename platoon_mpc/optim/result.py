"""What every solver returns."""

from __future__ import annotations

import sys
import warnings
from dataclasses import dataclass, field
from typing import Any

from .checks import Array


class ConvergenceWarning(UserWarning):
    """A solver stopped before it met its tolerance."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Result:
    """The outcome of a solve.

    Attributes:
        x: the answer, with the nodes' blocks one after another.
        objective: the cost at `x`.
        gap: what the solver compared with its tolerance; its documentation says which measure.
        converged: whether the tolerance was met. If not, `x` is only the last iterate.
        reason: why the solver stopped, in words.
        iterations: steps of the method.
        rounds: exchanges between neighbours, one after another.
        messages: arrays sent from one node to one neighbour, lost ones included.
        bytes: their total size, without headers.
        history: named series, with one entry for each convergence test.
        extras: whatever else the method yields, such as multipliers.
    """

    x: Array
    objective: float
    gap: float
    converged: bool
    reason: str
    iterations: int
    rounds: int = 0
    messages: int = 0
    bytes: int = 0
    history: dict[str, Array] = field(default_factory=dict, repr=False)
    extras: dict[str, Any] = field(default_factory=dict, repr=False)


def warn_unless_converged(result: Result) -> Result:
    """Pass a result through, warning at the first caller outside this library if it failed."""
    if not result.converged:
        level, frame = 1, sys._getframe()
        while frame.f_back and frame.f_globals.get("__name__", "").startswith(str(__package__)):
            level, frame = level + 1, frame.f_back
        warnings.warn(f"not converged: {result.reason}", ConvergenceWarning, stacklevel=level)
    return result
