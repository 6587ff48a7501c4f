"""Eight chargers in a row share 200 kW, although the links between them lose messages.

Run: python examples/shared_budget.py PLOT.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

from platoon_mpc.optim import InProcess, Quadratic
from platoon_mpc.optim.networks import CoupledProblem, SharedConstraint, tracking_admm

WISHES = np.array([50, 20, 45, 10, 50, 35, 25, 40.0])  # kW
URGENCIES = np.array([3, 1, 1, 0.5, 2, 1, 2, 0.8])
SUPPLY, PLUG = 200.0, 42.0  # kW


def main(path):
    costs = [
        Quadratic([[urgency]], [-urgency * wish], lower=0, upper=PLUG)
        for urgency, wish in zip(URGENCIES, WISHES, strict=True)
    ]
    problem = CoupledProblem(costs, sizes=1, graph="chain")
    budget = SharedConstraint([[[1]]] * len(costs), SUPPLY)

    figure = Figure(figsize=(10, 4), layout="constrained")
    shares, progress = figure.subplots(1, 2)
    chargers, answers = np.arange(len(costs)), []
    shares.bar(chargers, WISHES, width=0.85, color="0.85", label="wish")
    for shift, loss in ((-0.25, 0.0), (0, 0.3), (0.25, 0.5)):
        runner = InProcess(loss=loss)
        result = tracking_admm(
            problem, budget, penalty=0.05, weights="optimal", runner=runner, tolerance=1e-5
        )
        label = f"{loss:.0%} lost"
        shares.bar(chargers + shift, result.x, width=0.25, color=f"C{len(answers)}", label=label)
        progress.semilogy(result.history["iteration"], result.history["gap"], label=label)
        print(f"{label}: {result.iterations} iterations, {result.x.sum():.2f} kW in all")
        answers.append(result.x)

    shares.set(xlabel="charger", ylabel="power (kW)", ylim=(0, 60), title="Shares of the supply")
    shares.legend(ncols=4, fontsize="small", columnspacing=1)
    progress.set(xlabel="iteration", ylabel="residual", title="Convergence")
    progress.legend()
    figure.savefig(path)
    return np.ptp(answers, axis=0).max()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", help="the image file to write")
    main(parser.parse_args().plot)
