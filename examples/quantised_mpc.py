"""Five vehicles close their gaps by distributed MPC, sending only a few bits for each number.

Run: python examples/quantised_mpc.py PLOT.png
"""

import argparse

import numpy as np
from matplotlib.figure import Figure

from platoon_mpc.optim import Quadratic
from platoon_mpc.optim.networks import CoupledProblem, douglas_rachford
from platoon_mpc.optim.splitting import design_quantiser, quantised_gradient

STEPS, PERIOD = 10, 0.2


def chain_problem(gap_errors, relative_speeds):
    """Each vehicle owns its accelerations and reads its predecessor's. The leader cruises."""
    lags = np.subtract.outer(range(STEPS), range(STEPS))
    response = np.vstack([PERIOD**2 * np.where(lags >= 0, lags + 0.5, 0), PERIOD * (lags >= 0)])
    costs, count = [], len(gap_errors)
    for vehicle, (gap, speed) in enumerate(zip(gap_errors, relative_speeds, strict=True)):
        coasting = np.append(gap + speed * PERIOD * np.arange(1, STEPS + 1), np.full(STEPS, speed))
        effect = np.hstack([-response, response] if vehicle else [-response])
        own = np.arange(effect.shape[1]) < STEPS
        # A vehicle and its follower each carry half of the cost of its accelerations.
        effort = np.where(own & (vehicle == count - 1), 1.0, 0.5)
        costs.append(
            Quadratic(
                effect.T @ effect + np.diag(effort),
                effect.T @ coasting,
                lower=np.where(own, -2.0, -np.inf),
                upper=np.where(own, 1.5, np.inf),
            )
        )
    return CoupledProblem(costs, STEPS, reads=[[], *([vehicle] for vehicle in range(count - 1))])


def main(path):
    gaps, speeds = np.array([3.0, -2.0, 1.5, 2.5, -3.0]), np.zeros(5)
    problem = chain_problem(gaps, speeds)
    figure = Figure(figsize=(10, 4), layout="constrained")
    progress, loop = figure.subplots(1, 2)

    best = douglas_rachford(problem, tolerance=1e-11).x
    for colour, label, accelerated in (("C0", "plain", False), ("C1", "accelerated", True)):
        design, seen = design_quantiser(problem, accelerated=accelerated), []
        result = quantised_gradient(problem, design, tolerance=1e-5, callback=seen.append)
        counts, label = result.history["iteration"], f"{label}, {design.bits} bits"
        errors = [np.linalg.norm(each.x - best) for each in seen]
        progress.semilogy(counts, errors, color=colour, label=label)
        progress.semilogy(counts, design.error_bound(counts), "--", color=colour, label="its bound")
        print(f"{label}: {result.iterations} iterations, {result.bytes} bytes")
    progress.set(xlabel="iteration", ylabel="‖u − u*‖", title="One plan")
    progress.legend()

    # In closed loop each solve starts from the last, so the design only has to cover the drift.
    accuracy, drift = 0.1, 2.0
    design, record = design_quantiser(problem, radius=accuracy + drift), [gaps]
    limit = design.certified_iterations(accuracy)
    for _ in range(40):
        problem = chain_problem(gaps, speeds)
        result = quantised_gradient(
            problem, design, warm_start=result, tolerance=accuracy, max_iterations=limit
        )
        closing = -np.diff(result.x[::STEPS], prepend=0)
        gaps, speeds = gaps + PERIOD * speeds + PERIOD**2 / 2 * closing, speeds + PERIOD * closing
        record.append(gaps)
    loop.plot(PERIOD * np.arange(len(record)), record, label=[f"vehicle {i}" for i in range(1, 6)])
    loop.set(xlabel="time (s)", ylabel="gap error (m)", title=f"Closed loop, {design.bits} bits")
    loop.legend()
    figure.savefig(path)
    return np.abs(gaps).max()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("plot", help="the image file to write")
    main(parser.parse_args().plot)
