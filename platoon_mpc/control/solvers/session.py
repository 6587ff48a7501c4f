"""What a solver protocol works with during one period, and the opening pass that starts it."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from platoon_mpc.control.agent import Agent, Protocol, Wait
from platoon_mpc.control.messages import Kind, Message
from platoon_mpc.model.problem import LocalProblem, Quadratic, Solution
from platoon_mpc.model.vehicle import Array, Motion

#: Iterating ends at this share of the time budget, which leaves the rest for the last pass.
_WIND_UP = 0.7
#: Power is charged as if at this speed at least, m/s.
_CRAWL = 1.0


@dataclass(frozen=True)
class SolverSettings:
    #: The error in any applied command at which the solver stops, m/s².
    tolerance: float
    #: Zero leaves only the opening pass, with one message per link.
    max_iterations: int
    #: None lets the solver choose.
    step: float | None = None
    relaxation: float | None = None
    warm_up: bool = False
    #: Under a power limit: the vehicle's mass over its share of that limit, kg/W.
    mass_per_power: float | None = None


class Session:
    """A vehicle's local problem, its negotiating neighbours, and its best plan so far."""

    solution: Solution

    def __init__(
        self,
        agent: Agent,
        problem: LocalProblem,
        settings: SolverSettings,
        memory: dict[str, Any],
        plan_ahead: Array,
        motion: Motion,
    ) -> None:
        self._agent, self.identity, self.send = agent, agent.identity, agent.send
        self.problem, self.settings, self.motion = problem, settings, motion
        #: Kept from one period to the next, for warm starts.
        self.memory = memory
        #: None at the head and at the tail of the chain that negotiates.
        self.front: int | None = None
        self.back: int | None = None
        #: Neighbours beyond the chain.
        self.others = agent.place.others
        #: The best knowledge of the predecessor's plan, and the own plan.
        self.plan_ahead = self.plan = plan_ahead
        #: The followers' costs as a function of the own plan.
        self.behind: Quadratic | None = None
        #: Summed from the head in each forward pass: vehicles, cost and distance from optimality.
        self.tally: Array | Sequence[float] = (0.0, 0.0, 0.0)
        self.iterations = 0
        self.converged = False
        #: Whether the follower needs no closing message.
        self.follower_has_plan = False
        #: Replaces `respond` in `close`, and says whether it found a plan.
        self.settle: Callable[[Array], bool] | None = None

    @property
    def power_price(self) -> float:
        """The vehicle's shares of the power limit that a command of 1 m/s² uses at this speed."""
        return (self.settings.mass_per_power or 0.0) * max(self.motion.speed, _CRAWL)

    @property
    def exhausted(self) -> bool:
        """Whether it is time to stop, converged or not."""
        agent = self._agent
        late = agent.now - agent.start > _WIND_UP * agent.timing.budget
        return late or self.iterations >= self.settings.max_iterations

    def respond(self, plan_ahead: Array) -> Solution:
        """Make the best feasible plan behind the given one the own."""
        self.solution = self.problem.respond(plan_ahead, self.behind)
        self.plan_ahead, self.plan = plan_ahead, self.solution.plan
        return self.solution

    def close(self, plan_ahead: Array, converged: bool) -> None:
        """Settle on a plan that is feasible behind the predecessor's last word."""
        solved = self.settle(plan_ahead) if self.settle else self.respond(plan_ahead).solved
        self.converged, self.settle = solved and converged, None

    def count_in(self, tally: Array | Sequence[float], promised_pull: Array | None = None) -> None:
        """Add this vehicle to the tally of a forward pass.

        The predecessor chose its plan on the promise of a certain pull from behind. The actual
        pull's difference from that is this link's share of the whole problem's gradient.
        """
        count, cost, unrest = tally.tolist() if isinstance(tally, np.ndarray) else tally
        if count:
            surprise = self.solution.pull
            if promised_pull is not None:
                surprise = surprise - promised_pull
            moved = self.problem.prediction.compliance.dot(surprise)
            unrest += math.sqrt(abs(count * surprise.dot(moved)))
        self.tally = count + 1, cost + self.solution.cost, unrest

    def command_error(self, gradient_norm: float, vehicles: float) -> float:
        """How far any first command can be from the optimum, by strong convexity.

        The bound takes all vehicles' weights to be like the own.
        """
        return gradient_norm * math.sqrt(vehicles * self.problem.prediction.compliance[0, 0])

    @property
    def is_optimal(self) -> bool:
        """The tail's verdict on a forward pass."""
        count, _, unrest = self.tally
        return not unrest or self.command_error(unrest, count) <= self.settings.tolerance

    def stop(self, converged: bool, keep_latest: bool = True) -> None:
        """End the period here, and pass the word towards the head."""
        self.converged = converged and self.solution.solved
        self.follower_has_plan = self.follower_has_plan or self.back is not None
        if self.front is not None:
            self.send(self.front, Kind.STOP, [converged, keep_latest])


Solver = Callable[[Session], Protocol]


def opening_pass(session: Session, opener: Kind) -> Generator[Wait, Message, Message | None]:
    """From the front, each vehicle plans for itself alone behind the plan it received.

    The result is feasible. It is also optimal if no vehicle pulls on its predecessor, as with
    constant spacing and no active constraint.
    """
    session.respond(session.plan_ahead)
    session.count_in(session.tally)
    return offer(session, opener)


def offer(
    session: Session, opener: Kind, also: tuple[Kind, Array] | None = None
) -> Generator[Wait, Message, Message | None]:
    """Pass the opening plan on. Returns the follower's STOP or `opener`; the tail gets None."""
    if session.back is None:
        return None
    session.send(session.back, Kind.OPEN, session.motion, session.plan, session.tally)
    if also is not None:
        session.send(session.back, *also)
    reply = yield session.back, (Kind.ACK, Kind.STOP, opener)
    if reply.kind == Kind.ACK:
        session.back, session.follower_has_plan = None, True
        return None
    return reply


def ends_with_opening(session: Session, reply: Message | None) -> bool:
    """Stop if the tail accepts the opening pass, or has no time for more."""
    if reply is None and (session.is_optimal or session.exhausted):
        session.stop(session.is_optimal)
    elif reply is not None and reply.kind == Kind.STOP:
        session.stop(bool(reply.payload[0]))
    else:
        return False
    return True
