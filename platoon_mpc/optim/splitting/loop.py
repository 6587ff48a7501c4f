"""The loop of the methods that run on one machine."""

from __future__ import annotations

from typing import Any, Protocol

import numpy as np

from ..checks import Array
from ..costs import LocalProblemError
from ..networks.stopping import Stopping
from ..result import Result


class Recursion(Protocol):
    """A method's state."""

    def advance(self, iteration: int) -> None:
        """One iteration. They count from 1."""

    def gap(self) -> float:
        """What the tolerance is compared with."""

    def outcome(self) -> tuple[Array, float, dict[str, Any]]:
        """The current x, its objective, and the extras of the Result."""


def iterate(method: Recursion, size: int, **options: Any) -> Result:
    """Advance until the stop rule ends it. `size` is the length of the answer."""
    stopping = Stopping(**options)
    tests = []
    try:
        for iteration in range(1, stopping.max_iterations + 1):
            method.advance(iteration)
            if stopping.due(iteration):
                tests.append(test := (iteration, method.gap()))
                interrupted = bool(stopping.callback) and stopping.show(
                    *test, *method.outcome()[:2]
                )
                if interrupted or stopping.settled(test[1]):
                    break
        x, objective, extras = method.outcome()
    except LocalProblemError as error:
        tests.append((iteration, np.inf))
        return stopping.result(tests, False, str(error), x=np.full(size, np.nan), objective=np.nan)
    return stopping.result(tests, interrupted, x=x, objective=objective, extras=extras)
