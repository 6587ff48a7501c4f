"""One end of a link in pairwise Douglas–Rachford splitting."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

__all__ = ["PairedSlot"]


class PairedSlot:
    """A variable that two neighbours must agree on, as one of them holds it.

    Each node minimises its own cost plus ½‖x − target‖² for each of its slots, in a metric that
    both ends of the link share. One round of Douglas–Rachford is then

        send     q = 2x − target
        receive  target ← (1 − α)·target + α·q_partner

    A lost message leaves the target as it is, which slows the method but does not bias it.
    This is the form that the method of Xiao (2019) takes when no variable has two copies.
    """

    def __init__(self, target: ArrayLike, relaxation: float) -> None:
        if not 0 < relaxation < 1:
            raise ValueError(f"relaxation must lie strictly between 0 and 1, got {relaxation}")
        self.target: NDArray[np.float64] = np.array(target, dtype=float)
        self.relaxation = relaxation

    def reflect(self, solution: NDArray[np.float64]) -> NDArray[np.float64]:
        """The message for the partner, given this node's local minimiser."""
        return 2 * solution - self.target

    def absorb(self, reflection: NDArray[np.float64]) -> None:
        """Move the target towards what the partner sent."""
        self.target = self.target + self.relaxation * (reflection - self.target)
