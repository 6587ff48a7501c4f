"""What all nodes share: the scenario, the live manoeuvres, and the main loop."""

from __future__ import annotations

import gc
import json
import signal
import sys
import time
from collections.abc import Callable
from typing import Any

import rclpy
from rcl_interfaces.msg import ParameterDescriptor
from rclpy.exceptions import InvalidParameterTypeException
from rclpy.executors import SingleThreadedExecutor
from rclpy.guard_condition import GuardCondition
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.subscription import Subscription
from rclpy.timer import Timer
from std_msgs.msg import String

from platoon_mpc.errors import InputError, RunError
from platoon_mpc.ros.messages import LATCHED
from platoon_mpc.ros.node_list import check_launchable
from platoon_mpc.scenario import load_scenario
from platoon_mpc.scenario.schema import Manoeuvre

#: Python handles a signal only between waits, so none may be long.
LONGEST_WAIT = 0.2


class ScenarioNode(Node):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        source = self.parameter(
            "scenario", "demo", "A scenario file, or a shipped scenario's name."
        )
        overrides = self.parameter("set", [""], "Changes to the scenario, as key.path=value.")
        self.realtime: bool = self.parameter("realtime", False, "Real time instead of lockstep.")
        self.scenario = load_scenario(source, filter(None, overrides))
        check_launchable(self.scenario)
        self.finished = False

    def parameter(self, name: str, default: Any, meaning: str) -> Any:
        descriptor = ParameterDescriptor(description=meaning, read_only=True)
        try:
            return self.declare_parameter(name, default, descriptor).value
        except InvalidParameterTypeException:
            kind = "a list of strings" if isinstance(default, list) else type(default).__name__
            raise InputError(f"parameter {name}: should be {kind}. {meaning}") from None

    def follow_manoeuvres(self, topic: str, apply: Callable[[list[Manoeuvre]], None]) -> None:
        """Listen to the leader's list of the manoeuvres that were requested during the run."""

        def receive(message: String) -> None:
            try:
                apply([Manoeuvre.model_validate(item) for item in json.loads(message.data)])
            except (ValueError, TypeError, RecursionError) as error:
                self.get_logger().warning(f"Ignoring a list of manoeuvres: {error}")

        self.create_subscription(String, topic, receive, LATCHED)

    def work(self) -> float:
        """Do what is due, between callbacks. Returns the seconds until more will be."""
        return LONGEST_WAIT

    def close(self) -> None:
        """Called once, however the node ends."""


class _Executor(SingleThreadedExecutor):
    """Attends to services and QoS events only now and then.

    rclpy builds its wait set anew for each message, and those would be two thirds of it.
    """

    _thorough = False
    _thorough_at = 0.0

    def spin_once(self, timeout_sec: float | None = None) -> None:
        if time.monotonic() > self._thorough_at:
            self._thorough, self._thorough_at = True, time.monotonic() + LONGEST_WAIT / 2
            super().spin_once(0.0)
            self._thorough = False
        else:
            super().spin_once(timeout_sec)

    def can_execute(self, entity: Any) -> bool:
        wanted = self._thorough or isinstance(entity, (Subscription, GuardCondition, Timer))
        return wanted and super().can_execute(entity)


def run_node(make: Callable[[], ScenarioNode]) -> None:
    """Spin a node until it has finished or is told to end. Bad input exits with status 2."""
    signals: list[int] = []
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: signals.append(number))
    # rclpy's own handlers would shut the context down before the node could close.
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    try:
        node, executor = make(), _Executor()
        executor.add_node(node)
        gc.freeze()  # a full collection over all that was imported would stall a period
        try:
            while not (signals or node.finished):
                executor.spin_once(min(max(node.work(), 0.0), LONGEST_WAIT))
        finally:
            node.close()
            node.destroy_node()
    except (InputError, RunError) as error:
        print(error, file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    finally:
        rclpy.shutdown()
