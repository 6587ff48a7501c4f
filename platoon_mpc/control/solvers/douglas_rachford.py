"""`dr`: Douglas–Rachford with one copy per link, between an opening and a closing pass."""

from __future__ import annotations

import math

from platoon_mpc.control.agent import Protocol
from platoon_mpc.control.messages import Kind, pack_symmetric, unpack_symmetric
from platoon_mpc.control.solvers.session import Session, ends_with_opening, opening_pass
from platoon_mpc.model.problem import Quadratic
from platoon_mpc.model.vehicle import Array
from platoon_mpc.optim import PairedSlot

_RELAXATION = 0.9


class _End:
    """This vehicle's end of a link: a target for the plan that both ends hold, and the metric."""

    def __init__(self, plan: Array, metric: Array, relaxation: float) -> None:
        self.slot, self.metric = PairedSlot(plan, relaxation), metric
        self.residual = 0.0

    @property
    def pull(self) -> Quadratic:
        """½‖plan − target‖² in the metric."""
        return Quadratic(self.metric, -(self.metric @ self.slot.target))

    def absorb(self, reflection: Array) -> None:
        change = reflection - self.slot.target
        self.residual = float(change @ self.metric @ change)
        self.slot.absorb(reflection)


def douglas_rachford(session: Session) -> Protocol:
    """Minimise Σ f_i(u_{i−1}, u_i), where vehicle i holds its own copy y of u_{i−1}.

        (y, u) = argmin f_i(y, u) + ½‖y − a‖² + ½‖u − b‖²      in the metrics of the two links
        send 2y − a to the predecessor and 2u − b to the follower
        a, b ← (1 − α)·old + α·(what that neighbour sent)

    The rounds start as a wave from the tail, so each vehicle uses its follower's message of the
    same round. The residuals ride along to the head, which stops by sending its plan as fixed.
    That is the closing pass: each vehicle then plans once more behind a plan that is final.
    """
    reply = yield from opening_pass(session, Kind.METRIC)
    if ends_with_opening(session, reply):
        return
    problem, p, settings = session.problem, session.problem.horizon, session.settings
    front, back = session.front, session.back
    relaxation = settings.relaxation or _RELAXATION
    ahead = behind = None
    vehicles, residual = session.tally[0], 0.0
    if reply is not None:
        metric, payload = unpack_symmetric(reply.payload, p)
        behind, vehicles = _End(session.plan, metric, relaxation), max(payload[0], 2)
    if front is not None:
        # Fitted to chains of 4 to 25: a longer chain gives way more, and wants a softer metric.
        step = settings.step or 4.6 / (vehicles + 3)
        ahead = _End(session.plan_ahead, step * problem.prediction.hessian[:p, :p], relaxation)

    while True:
        session.iterations += 1
        if behind is not None:
            behind.absorb(payload[2:])
            session.behind, residual = behind.pull, payload[1] + behind.residual
        if ahead is None:
            solution = session.respond(session.plan_ahead)
            error = session.command_error(math.sqrt(abs(residual)), vehicles)
            session.converged = error <= settings.tolerance and session.iterations > 1
            if session.converged or session.exhausted:
                return
        else:
            solution = problem.negotiate(session.plan_ahead, ahead.pull, session.behind)
        if back is not None and behind is not None:
            session.send(back, Kind.REFLECTION, [vehicles, 0], behind.slot.reflect(solution.plan))
        if front is not None and ahead is not None:
            parts = [vehicles, residual + ahead.residual], ahead.slot.reflect(solution.plan_ahead)
            if session.iterations == 1:
                session.send(front, Kind.METRIC, pack_symmetric(ahead.metric), *parts)
            else:
                session.send(front, Kind.REFLECTION, *parts)
            session.plan_ahead = solution.plan_ahead
            ahead.absorb((yield front, (Kind.REFLECTION,)).payload[2:])
        if back is not None:
            payload = (yield back, (Kind.REFLECTION,)).payload
