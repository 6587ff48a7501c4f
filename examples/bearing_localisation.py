"""Sensors find their positions from the bearings of their neighbours and two known anchors.

Run: python examples/bearing_localisation.py PLOT.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

from platoon_mpc.optim import Affine, InProcess
from platoon_mpc.optim.networks import CoupledProblem, find_feasible


def sensor_field(sensors=30, reach=0.35, seed=0):
    """True positions, and the problem in which each sensor knows only its own bearings."""
    positions = np.random.default_rng(seed).random((sensors, 2))
    sets, reads = [], []
    for sensor, position in enumerate(positions):
        offsets = positions - position
        seen = [j for j in range(sensors) if j != sensor and np.hypot(*offsets[j]) < reach]
        # A neighbour lies on the line of its bearing: normal·(its position − ours) = 0.
        normals = offsets[seen] @ [[0, 1], [-1, 0]]
        rows = np.zeros((len(seen), 1 + len(seen), 2))
        rows[:, 0], rows[range(len(seen)), range(1, 1 + len(seen))] = -normals, normals
        rows, target = rows.reshape(len(seen), -1), np.zeros(len(seen))
        if sensor < 2:
            rows, target = np.vstack([rows, np.eye(2, rows.shape[1])]), [*target, *position]
        sets.append(Affine(rows, target))
        reads.append(seen)
    return positions, CoupledProblem(sets, sizes=2, reads=reads)


def main(path):
    positions, problem = sensor_field(sensors=12, reach=0.7)
    guess = np.random.default_rng(1).random(positions.shape)
    figure = Figure(figsize=(10, 4.5), layout="constrained")
    field, progress = figure.subplots(1, 2)

    for label, loss in (("reliable links", 0.0), ("30% of the copies lost", 0.3)):
        seen = []
        result = find_feasible(
            problem,
            relaxation=1.9,
            warm_start=guess.ravel(),
            runner=InProcess(loss=loss),
            tolerance=1e-5,
            callback=seen.append,
        )
        errors = [np.abs(state.x - positions.ravel()).max() for state in seen]
        progress.semilogy(result.history["iteration"], errors, label=label)
        print(f"{label}: {result.iterations} iterations, largest error {errors[-1]:.1e}")

    for edge in problem.graph.edges:
        field.plot(*positions[list(edge)].T, color="0.85", zorder=0)
    field.scatter(*guess.T, marker="x", color="0.5", label="first guess")
    field.scatter(*positions.T, s=110, facecolor="none", edgecolor="black", label="true position")
    field.scatter(*result.x.reshape(-1, 2).T, s=25, label="found")
    field.scatter(*positions[:2].T, marker="^", color="tab:red", label="anchor")
    field.set(aspect="equal", xlabel="east", ylabel="north", title="Sensors and their bearings")
    field.legend(loc="upper left", bbox_to_anchor=(1, 1))
    progress.set(xlabel="iteration", ylabel="largest error in a coordinate", title="Convergence")
    progress.legend()
    figure.savefig(path)
    return errors[-1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", help="the image file to write")
    main(parser.parse_args().plot)
