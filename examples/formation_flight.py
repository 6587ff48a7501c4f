"""Six aircraft plan their way into a hexagon by Tracking-ADMM, each talking to two others.

Run: python examples/formation_flight.py PLOT.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

from platoon_mpc.optim import Graph, Quadratic
from platoon_mpc.optim.networks import CoupledProblem, SharedConstraint, tracking_admm

AIRCRAFT, STEPS, PERIOD, THRUST = 6, 12, 0.5, 1.5
GOAL = np.array([14.0, 6.0])


def main(path):
    graph = Graph.cycle(AIRCRAFT)
    starts = np.random.default_rng(0).uniform(-5, 5, (AIRCRAFT, 2))
    angles = 2 * np.pi * np.arange(AIRCRAFT) / AIRCRAFT
    places = 2 * np.column_stack([np.cos(angles), np.sin(angles)])

    # From rest, positions at steps 1 … N are start + response·accelerations.
    lags = np.subtract.outer(range(STEPS), range(STEPS))
    response = np.kron(PERIOD**2 * np.where(lags >= 0, lags + 0.5, 0), np.eye(2))
    costs = [
        Quadratic(
            np.eye(2 * STEPS) + 0.02 * response.T @ response,
            0.02 * response.T @ np.tile(start - GOAL, STEPS),
            lower=-THRUST,
            upper=THRUST,
        )
        for start in starts
    ]
    # Neighbours in the hexagon must end at their offsets. Bounded thrust cannot do it sooner.
    differences = np.diff(np.eye(AIRCRAFT), axis=0)
    formation = SharedConstraint(
        [np.kron(column[:, None], response[-2:]) for column in differences.T],
        [np.kron(*pair) for pair in zip(differences.T, places - starts, strict=True)],
        equality=True,
    )
    problem = CoupledProblem(costs, sizes=2 * STEPS, graph=graph)
    result = tracking_admm(problem, formation, penalty=0.05, tolerance=1e-6)

    moves = (result.x.reshape(AIRCRAFT, -1) @ response.T).reshape(AIRCRAFT, STEPS, 2)
    tracks = starts[:, None] + np.pad(moves, ((0, 0), (1, 0), (0, 0)))
    miss = np.ptp(tracks[:, -1] - places, axis=0).max()
    print(f"{result.iterations} iterations; the formation is off by {miss:.1e} m")

    figure = Figure(figsize=(10, 4.5), layout="constrained")
    sky, progress = figure.subplots(1, 2, width_ratios=[3, 2])
    for track in tracks:
        sky.plot(*track.T, marker=".")
    sky.fill(*tracks[:, -1].T, color="0.9", label="formation at the last step")
    sky.scatter(*starts.T, marker="s", color="black", label="start", zorder=3)
    sky.scatter(*GOAL, marker="*", s=150, color="black", label="goal", zorder=3)
    sky.set(aspect="equal", xlabel="east (m)", ylabel="north (m)", title="Planned tracks")
    sky.legend()
    progress.semilogy(result.history["iteration"], result.history["gap"])
    progress.set(xlabel="iteration", ylabel="residual", title="Convergence")
    figure.savefig(path)
    return miss


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", help="the image file to write")
    main(parser.parse_args().plot)
