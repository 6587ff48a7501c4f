"""Runs a scenario's nodes and watches over them."""

from __future__ import annotations

import importlib.util
import os
import shlex
import signal
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from platoon_mpc.analysis.run_folder import TRAJECTORY
from platoon_mpc.errors import InputError, RunError
from platoon_mpc.ros.network import loopback_environment
from platoon_mpc.ros.node_list import NodeSpec
from platoon_mpc.ros.processes import NodeProcess, end_all

_POLL = 0.05
_GRACE = 1.5
_START_TIMEOUT = 60.0
_START_TIMEOUT_PER_NODE = 3.0


@dataclass(frozen=True)
class Watcher:
    #: Called with the simulated time so far; None while the nodes are starting.
    progress: Callable[[float | None], None]
    warn: Callable[[str], None]


def require_ros() -> None:
    if importlib.util.find_spec("rclpy") is None:
        raise InputError(
            'ROS 2 is not installed. Source a ROS 2 distribution, or run pip install ".[ros]" in '
            "the project's folder. `platoon sim` runs without it."
        )


def run_environment(domain: int, open_network: bool, folder: Path) -> dict[str, str]:
    """The nodes' variables. They are also written to ros.env, for tools that want to listen."""
    environment = {"ROS_DOMAIN_ID": str(domain)} | ({} if open_network else loopback_environment())
    lines = [f"export {name}={shlex.quote(value)}\n" for name, value in environment.items()]
    (folder / "ros.env").write_text("".join(lines), encoding="utf-8")
    return environment


def run_nodes(
    specs: list[NodeSpec],
    environment: dict[str, str],
    folder: Path,
    watcher: Watcher,
    respawn: bool = False,
) -> None:
    """Return when the first node, the simulator, has finished. Raises `RunError` otherwise.

    A vehicle that dies in mid-run does not end the run: its platoon must cope, as on a road.
    """
    logs, crashes = folder / "logs", []
    logs.mkdir(exist_ok=True)
    nodes: list[NodeProcess] = []
    give_up = time.monotonic() + _START_TIMEOUT + _START_TIMEOUT_PER_NODE * len(specs)
    with _caught_signals() as caught:
        try:
            nodes.extend(NodeProcess(spec, environment, logs) for spec in specs if not caught)
            while not caught and nodes[0].process.poll() is None:
                now = _simulated_time(folder / TRAJECTORY)
                watcher.progress(now)
                if now is None and time.monotonic() > give_up:
                    raise RunError(f"The nodes did not find each other; see {nodes[0].log}")
                for node in [node for node in nodes[1:] if node.process.poll() is not None]:
                    nodes.remove(node)
                    if now is None:
                        raise RunError(node.obituary())
                    if node.process.returncode > 0:
                        crashes.append(node.obituary())
                    if node.process.returncode:
                        watcher.warn(f"{node.obituary()} at {now:g} s. The run goes on.")
                    if node.process.returncode < 0 and respawn:
                        nodes.append(NodeProcess(node.spec, environment, logs))
                time.sleep(_POLL)
        finally:
            end_all(nodes, _GRACE)
    if caught:
        raise KeyboardInterrupt
    if nodes[0].process.returncode:
        raise RunError(nodes[0].obituary())
    if crashes:
        raise RunError("\n".join(crashes))


@contextmanager
def _caught_signals() -> Iterator[list[int]]:
    """Note the signals that would end the program, so that the clean-up is never cut short."""
    caught: list[int] = []
    numbers = signal.SIGINT, signal.SIGTERM, signal.SIGHUP
    handlers = [
        signal.signal(number, lambda number, _: caught.append(number)) for number in numbers
    ]
    try:
        yield caught
    finally:
        for number, handler in zip(numbers, handlers, strict=True):
            signal.signal(number, handler)


def _simulated_time(trajectory: Path) -> float | None:
    """The time in the trajectory's last whole row."""
    try:
        with trajectory.open("rb") as file:
            file.seek(max(os.fstat(file.fileno()).st_size - 1024, 0))
            return float(file.read().split(b"\n")[-2].partition(b",")[0])
    except (OSError, IndexError, ValueError):
        return None
