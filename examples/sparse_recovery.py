"""Eight nodes, each with 25 of the 200 columns, recover six spikes from 50 measurements.

Run: python examples/sparse_recovery.py PLOT.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

from platoon_mpc.optim.sparse import basis_pursuit


def main(path):
    random = np.random.default_rng(0)
    truth = np.zeros(200)
    truth[random.choice(200, 6, replace=False)] = random.normal(size=6)
    A = random.normal(size=(50, 200))
    result = basis_pursuit(A, A @ truth, nodes=8, graph="cycle")
    error = abs(result.x - truth).max()
    print(f"{result.iterations} iterations, {result.messages} messages, largest error {error:.1e}")

    figure = Figure(figsize=(8, 3.5), layout="constrained")
    axes = figure.subplots()
    axes.stem(truth, basefmt="C7-", label="true")
    axes.plot(result.x, "C1.", label="recovered")
    axes.set(xlabel="column", ylabel="x", title="Basis pursuit on a cycle of eight nodes")
    axes.legend()
    figure.savefig(path)
    return error


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", help="the image file to write")
    main(parser.parse_args().plot)
