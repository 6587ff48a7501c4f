"""Time and memory per vehicle as the platoon grows."""

import tracemalloc
from time import process_time

import numpy as np

from benchmarks.tables import table
from platoon_mpc.scenario import load_scenario
from platoon_mpc.sim import simulate

GENTLE = {"duration": 8, "leader": {"segments": [{"start": 0, "end": 8, "accel": -0.3}]}}
UNEVEN = {"duration": 3, "platoon": {"initial_spread": 12}}


def measured(source, size, solver):
    """Milliseconds per vehicle and period without the first, and the mean of the iterations."""
    clock, iterations, converged = [], [], []

    def note(rows):
        clock.append(process_time())
        iterations.append(rows[1].iterations)
        converged.append(rows[1].converged)

    simulate(
        load_scenario(source, {"platoon.size": size, "controller.solver": solver}), None, [note]
    )
    count = f"{np.mean(iterations):.0f}" + " (cut short)" * (not all(converged))
    return f"{1e3 * np.diff(clock).mean() / size:.2f}", count


def kilobytes(size):
    tracemalloc.start()
    simulate(load_scenario(GENTLE, {"platoon.size": size, "duration": 1}))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return f"{peak / size / 1e3:.0f}"


def main():
    header = [
        "Followers",
        "Nothing binds: ms",
        "kB",
        "Uneven gaps: `newton` ms",
        "passes",
        "`dr` ms",
        "rounds",
    ]
    rows = (
        [
            size,
            measured(GENTLE, size, "dr")[0],
            kilobytes(size),
            *measured(UNEVEN, size, "newton"),
            *(measured(UNEVEN, size, "dr") if size <= 100 else "––"),
        ]
        for size in (10, 30, 100, 300, 1000)
    )
    table("Growth, per vehicle and period in `sim`", header, rows)
