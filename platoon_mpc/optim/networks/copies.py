"""Keeping a variable and its copies on other nodes in agreement."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np

from ..checks import Array
from ..node import Reliable, Steps
from .problem import CoupledProblem, consecutive


class Copies:
    """The layout of one node's local vector, and the exchanges that go with it.

    Attributes:
        own: where the node's own variables lie.
        slots: where its copy of each owner's variables lies.
        holders: the nodes that copy its own variables.
    """

    def __init__(self, problem: CoupledProblem, node: int) -> None:
        owners = problem.reads[node]
        self.own, *slots = consecutive(problem.sizes[owner] for owner in (node, *owners))
        self.slots = dict(zip(owners, slots, strict=True))
        self.holders = problem.holders[node]

    def to_owners(self, local: Array) -> dict[int, Array]:
        """Each copy, addressed to its owner."""
        return {owner: local[slot] for owner, slot in self.slots.items()}

    def to_holders(self, own: Array) -> dict[int, Array]:
        """A value of the node's own variables, addressed to all who copy them."""
        return dict.fromkeys(self.holders, own)

    def mean(self, local: Array, copies: Mapping[int, Array]) -> Array:
        """The mean of the node's own variables and their copies."""
        held: Iterable[Array] = (copies[holder] for holder in self.holders)
        return sum(held, local[self.own]) / (1 + len(self.holders))

    def assemble(self, own: Array, received: Mapping[int, Array]) -> Array:
        """The local vector made of `own` and what the owners sent."""
        return np.concatenate([own, *(received[owner] for owner in self.slots)])

    def gather(self, local: Array) -> Steps[Array]:
        """The mean for the node's own variables, by one reliable exchange."""
        return self.mean(local, (yield Reliable(self.to_owners(local))))

    def share(self, own: Array) -> Steps[Array]:
        """The local vector with every owner's value, by one reliable exchange."""
        return self.assemble(own, (yield Reliable(self.to_holders(own))))

    def average(self, local: Array) -> Steps[Array]:
        """The nearest point at which all copies agree, by two reliable exchanges."""
        return (yield from self.share((yield from self.gather(local))))
