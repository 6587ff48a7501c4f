"""One run of our controller, or of one of SUMO's, behind the scenario's leader."""

from __future__ import annotations

import random
from contextlib import closing

import libsumo

from benchmarks.plexe.track import ACC, PATH, Result, Track, configure
from platoon_mpc.scenario import Scenario
from platoon_mpc.sim.runner import Network
from platoon_mpc.sim.sensing import Sensing
from platoon_mpc.sim.sumo.plant import name_of

#: Only the six numbers that SUMO takes, with no header; our bytes include ours.
_BEACON_BYTES = 48


def run_ours(scenario: Scenario) -> Result:
    network, sensing, messages, size = Network(scenario), Sensing(scenario), 0, 0
    with closing(Track(scenario)) as track:
        for step in range(scenario.steps):
            seen = {i: sensing.measure(i, step, truth) for i, truth in track.observe().items()}
            reports = network.run_period(seen, scenario.timeline.roster(step).places)
            messages += sum(report.messages for report in reports.values())
            size += sum(report.bytes for report in reports.values())
            track.advance({i: [(r.command.latency, r.command.accel)] for i, r in reports.items()})
            if track.at_rest:
                break
        return track.result(messages, size)


def run_peer(
    scenario: Scenario, controller: int, interval: int = 10, in_step: bool = False
) -> Result:
    """Beacons go out every `interval` steps of the plant.

    Their phases are random, as in Plexe. With `in_step` each follows the predecessor's at once,
    and the leader's its new command, as our messages do.
    """
    keys, followers = scenario.keys, range(1, len(scenario.vehicles))
    chance = random.Random(keys.seed)
    # Nobody listens to the last car, so it is not charged for a beacon.
    senders = () if controller == ACC else range(len(followers))
    phases = {i: i % interval if in_step else chance.randrange(interval) for i in senders}
    messages, command = 0, 0.0

    def broadcast(step: int) -> None:
        nonlocal messages
        for sender, phase in phases.items():
            if step % interval != phase:
                continue
            messages += 1
            state = libsumo.vehicle.getParameter(name_of(sender), "carFollowModel.ccsa")
            speed, accel, wanted, x, y, time = state.split(":")[:6]
            if sender == 0 and float(speed) > 0:
                wanted = repr(command)  # SUMO would tell the last step's
            beacon = ":".join((speed, accel, x, y, time, wanted))
            for receiver in followers if sender == 0 and controller == PATH else [sender + 1]:
                if chance.random() < keys.link.loss:
                    continue
                if sender == 0:
                    configure(receiver, cclsa=beacon)
                if receiver == sender + 1:
                    configure(receiver, ccpsa=beacon)

    with closing(Track(scenario)) as track:
        gap, headway = keys.spacing.gap, keys.spacing.headway
        for i in followers:
            configure(i, ccac=controller, ccds=45, ccup=1, ccsp=gap, ccaht=headway)
        track.before_step = broadcast
        for step in range(scenario.steps):
            command = scenario.driver(scenario.time(step), libsumo.vehicle.getSpeed(name_of(0)))
            track.advance({0: [(0.0, command)]} | dict.fromkeys(followers, ()))
            if track.at_rest:
                break
        return track.result(messages, messages * _BEACON_BYTES)
