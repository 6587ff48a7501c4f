"""Four nodes, each with 15 s of a synthetic noisy speed trace, find its straight pieces.

Run: python examples/trend_filter.py PLOT.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

from platoon_mpc.optim.sparse import lasso


def main(path):
    time = np.arange(60.0)
    truth = np.interp(time, [0, 15, 25, 40, 59], [20, 20, 10, 10, 22])
    measured = truth + np.random.default_rng(0).normal(0, 0.7, time.size)
    result = lasso(np.eye(time.size), measured, 3, penalty="trend", nodes=4, graph="chain")
    remaining = np.linalg.norm(result.x - truth) / np.linalg.norm(measured - truth)
    print(f"{result.iterations} iterations; {remaining:.0%} of the noise remains")

    figure = Figure(figsize=(8, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.plot(time, measured, "C7.", label="measured")
    axes.plot(time, truth, "k:", label="true")
    axes.plot(time, result.x, label="filtered")
    axes.set(xlabel="time (s)", ylabel="speed (m/s)", title="Trend filtering on a chain")
    axes.legend()
    figure.savefig(path)
    return measured, result


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", help="the image file to write")
    main(parser.parse_args().plot)
