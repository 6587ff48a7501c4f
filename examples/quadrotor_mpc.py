"""MPC for a hovering quadrotor, with a number of iterations that is certified offline.

Run: python examples/quadrotor_mpc.py PLOT.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

from platoon_mpc.optim import Box
from platoon_mpc.optim.splitting import LinearMPC

PERIOD = 0.1
# Climb rate (m/s), then roll, pitch and yaw, then their rates (radians).
LIMITS = np.array([1, *np.radians([10, 10, np.inf, 15, 15, 60])])
SPREAD = np.array([0.5, *np.radians([5, 5, 60, 5, 5, 30])])
# Accelerations in climb, roll, pitch and yaw, for each rotor's thrust above hovering.
ROTORS = np.array([[5, 5, 5, 5], [0, 6, 0, -6], [-6, 0, 6, 0], [1, -1, 1, -1]])


def quadrotor(**options):
    """The controller. Thrusts run from 0 to 1, and hovering takes 0.5."""
    dynamics = np.eye(7)
    dynamics[1:4, 4:] = PERIOD * np.eye(3)
    actuation = PERIOD * np.vstack([ROTORS[:1], PERIOD / 2 * ROTORS[1:], ROTORS[1:]])
    return LinearMPC(
        dynamics,
        actuation,
        state_weight=np.diag([1, 30, 30, 10, 1, 1, 1]),
        input_weight=np.eye(4),
        horizon=25,
        state_limits=Box(-LIMITS, LIMITS),
        input_limits=Box(-0.5, 0.5),
        terminal_limits="invariant",
        **options,
    )


def disturbance(generator):
    """A random state to recover from."""
    return generator.uniform(-SPREAD, SPREAD)


def main(path):
    mpc, accuracy = quadrotor(), 0.01
    radius = mpc.sample_radius(disturbance, violation=0.05, risk=0.05)
    certified = mpc.certified_iterations(radius, accuracy)

    state = 0.9 * SPREAD * [1, 1, -1, 1, -1, 1, -1]
    best, seen = mpc.solve(state, restart=True, tolerance=1e-11), []
    mpc.solve(state, tolerance=1e-6, check_every=1, callback=seen.append)
    errors = np.array([np.linalg.norm(each.x - best.x) for each in seen])
    needed = 2 + np.flatnonzero(errors > accuracy)[-1]
    print(f"for inputs within {accuracy}: {certified} iterations certified, {needed} needed here")

    figure = Figure(figsize=(13, 4), layout="constrained")
    rates, thrusts, progress = figure.subplots(1, 3)
    times = PERIOD * np.arange(mpc.horizon + 1)
    planned = np.degrees(mpc.predict(state, best.x)[:, 4:])
    rates.plot(times, planned, label=["roll", "pitch", "yaw"])
    rates.hlines([-15, 15], 0, times[-1], "0.6", "dotted", label="roll and pitch limits")
    rates.hlines(-60, 0, times[-1], "C2", "dotted", label="yaw limit")
    rates.set(xlabel="time (s)", ylabel="rate (°/s)", title="Planned turn rates")
    rates.legend(loc="lower right", bbox_to_anchor=(1, 0.05))
    thrusts.step(times[:-1], 0.5 + best.x.reshape(-1, 4), where="post")
    thrusts.set(xlabel="time (s)", ylabel="thrust", title="Planned thrusts of the four rotors")
    counts = np.geomspace(1, certified)
    progress.loglog(np.arange(1, errors.size + 1), errors, label="error")
    progress.loglog(counts, mpc.error_bound(radius, counts), label="certified bound")
    progress.axhline(accuracy, color="0.6", linestyle="dotted", label="accuracy asked")
    progress.set(xlabel="iteration", ylabel="‖u − u*‖", title="FAMA")
    progress.legend()
    figure.savefig(path)
    return needed / certified


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", help="the image file to write")
    main(parser.parse_args().plot)
