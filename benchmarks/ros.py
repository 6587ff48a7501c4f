"""The nodes by the wall clock. Run it on a machine that has nothing else to do."""

import json
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.tables import table

PLATOON = Path(sys.executable).with_name("platoon")
CARS = ["platoon.preset=car", "platoon.initial_spread=0", "controller.solver=newton"]
CARS += ["controller.horizon=10", "leader.sinusoid={amplitude: 2.8}"]


def launch(overrides=(), *flags, interrupt=False):
    """The run's summary, and the seconds to its end from its start, or else from Ctrl-C."""
    with tempfile.TemporaryDirectory() as name:
        folder, began = Path(name), time.monotonic()
        options = [part for override in overrides for part in ("--set", override)]
        command = [PLATOON, "launch", "demo", "--out", folder, *options, *flags]
        process = subprocess.Popen(command, stdout=subprocess.DEVNULL)
        if interrupt:
            trajectory = folder / "trajectory.csv"
            while not (trajectory.exists() and trajectory.stat().st_size > 1000):
                time.sleep(0.1)
            began = time.monotonic()
            process.send_signal(signal.SIGINT)
        process.wait()
        return json.loads((folder / "summary.json").read_text()), time.monotonic() - began


def measurements():
    summary, seconds = launch()
    yield "`platoon launch demo`, report included", f"{seconds:.1f} s"
    yield "From Ctrl-C to the end, twelve nodes", f"{launch(interrupt=True)[1]:.1f} s"
    summary, _ = launch([*CARS, "duration=60"], "--realtime")
    median, tail, most = (1e3 * summary[f"latency_{key}"] for key in ("median", "p99", "max"))
    commands = sum(summary["modes"].values())
    yield (
        "Ten cars at 10 Hz for 60 s: missed deadlines",
        f"{summary['missed_deadlines']} of {commands}",
    )
    yield "Their latency: median, 99 %, most", f"{median:.1f}, {tail:.1f}, {most:.1f} ms"
    yield "Their periods that ended unconverged", summary["unconverged_periods"]
    summary, _ = launch([*CARS, "duration=60"], "--realtime", "--record")
    outcome = (
        f"{summary['missed_deadlines']} missed, 99 % within {1e3 * summary['latency_p99']:.1f} ms"
    )
    yield "The same with `--record`", outcome
    summary, seconds = launch([*CARS, "duration=10", "platoon.size=30"])
    outcome = f"{summary['steps']} periods, {summary['collisions']} collisions, {seconds:.0f} s"
    yield "Thirty cars in lockstep", outcome


def main():
    table("Nodes", ["Measurement", "Result"], measurements())


if __name__ == "__main__":
    main()
