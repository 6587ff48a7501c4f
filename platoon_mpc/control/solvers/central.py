"""`central`: the reference. All followers' terms go to one solver in the same process."""

from __future__ import annotations

from platoon_mpc.control.agent import Protocol
from platoon_mpc.control.solvers.session import Session, opening_pass
from platoon_mpc.model.central import CentralSolver


class Coordinator:
    """The one object that all followers share when they are not distributed.

    The opening pass serves to collect the chain in order; the tail then solves for everybody.
    """

    def __init__(self) -> None:
        self._chains: dict[int, list[Session]] = {}
        self._solvers: dict[int, CentralSolver] = {}

    def __call__(self, session: Session) -> Protocol:
        chain = [] if session.front is None else self._chains[session.front]
        chain.append(session)
        self._chains[session.identity] = chain
        reply = yield from opening_pass(session)
        if reply is not None:
            session.stop(bool(reply.payload[0]))
            return
        solver = self._solvers.setdefault(chain[0].identity, CentralSolver())
        result = solver.solve([member.problem.term for member in chain], chain[0].plan_ahead)
        if result.converged:
            plans = [chain[0].plan_ahead, *result.plans]
            for member, plan_ahead, plan in zip(chain, plans, plans[1:], strict=False):
                member.plan_ahead, member.plan = plan_ahead, plan
                member.iterations = result.iterations
        session.stop(result.converged)
