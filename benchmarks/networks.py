"""Rounds and bytes to a fixed accuracy, for every method that runs on a network.

Accuracy is judged against the known optimum, so the traffic of stop tests is left out.
"""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from benchmarks.tables import table
from examples.bearing_localisation import sensor_field
from examples.quantised_mpc import chain_problem
from platoon_mpc.optim import ConvergenceWarning, Graph, InProcess, Quadratic, networks, splitting
from platoon_mpc.optim.networks import CoupledProblem, SharedConstraint
from platoon_mpc.optim.networks.iteration import Method, solve

STEPS = (0.1, 0.3, 1.0, 3.0)
PENALTIES = (0.01, 0.03, 0.1, 0.3)


def work(method, within, limit, every=1, **options):
    """Iterations, rounds and bytes until `within(x)` holds, and holds a quarter longer."""
    last_miss = 0

    def watch(state):
        nonlocal last_miss
        if not within(state.x):
            last_miss = state.iterations
        return state.iterations >= 1.25 * (last_miss + every)

    def traffic(**stopping):
        result = method(tolerance=0, **stopping, **options)
        return result, np.array([result.iterations, result.rounds, result.bytes], dtype=float)

    result, total = traffic(max_iterations=limit, check_every=every, callback=watch)
    if last_miss == result.iterations:
        return np.full(3, np.inf)
    test = traffic(max_iterations=2, check_every=1)[1] - traffic(max_iterations=2, check_every=2)[1]
    return (total - result.history["gap"].size * test) * (last_miss + every) / result.iterations


def cells(counts):
    iterations, rounds, size = counts
    return (
        ["–"] * 3 if np.isinf(size) else [f"{iterations:.0f}", f"{rounds:.0f}", f"{size / 1e3:.0f}"]
    )


def compare(title, methods, optimum):
    """Each method at its best parameter, and again with half of the messages lost if it may."""

    def within(x):
        return np.linalg.norm(x - optimum) <= 1e-4 * np.linalg.norm(optimum)

    def rows():
        for name, method, grid, lossy in methods:
            best, limit, chosen = np.full(3, np.inf), 6000, {}
            for options in grid:
                if (found := work(method, within, limit, **options))[0] < best[0]:
                    best, limit, chosen = found, int(found[0]), options
            lost = "refused"
            if lossy:
                runners = [InProcess(loss=0.5, seed=seed) for seed in range(3)]
                runs = [work(method, within, 20_000, runner=each, **chosen) for each in runners]
                lost = cells(np.median(runs, axis=0))[1]
            setting = ", ".join(f"{key} {value}" for key, value in chosen.items()) or "none"
            yield name, setting, *cells(best), lost

    table(title, ["Method", "Tuning", "Iterations", "Rounds", "kB", "Rounds at 50 % loss"], rows())


def central(problem, constraint=None):
    """The optimum as one quadratic programme."""
    lift = np.eye(problem.size)[np.concatenate([problem.columns(i) for i in range(problem.nodes)])]
    rows, limits = (
        [lift],
        [[cost.lower for cost in problem.costs], [c.upper for c in problem.costs]],
    )
    if constraint:
        total = constraint.shares.sum(axis=0)
        rows.append(np.hstack(constraint.matrices))
        limits[0].append(np.where(constraint.equality, total, -np.inf))
        limits[1].append(total)
    return Quadratic(
        lift.T @ block_diag(*(cost.hessian for cost in problem.costs)) @ lift,
        lift.T @ np.concatenate([cost.linear for cost in problem.costs]),
        rows=np.vstack(rows),
        row_lower=np.concatenate(limits[0]),
        row_upper=np.concatenate(limits[1]),
    ).minimise()


def coupled_costs():
    problem = chain_problem(np.random.default_rng(0).uniform(-4, 4, 8), np.zeros(8))
    steps = [{"step": step} for step in (1.0, 0.3, 3.0, 0.1)]
    ama = partial(splitting.distributed_alternating_minimisation, problem)
    methods = [
        (name, partial(method, problem), steps, lossy)
        for name, method, lossy in (
            ("Douglas–Rachford, average first; dual", networks.douglas_rachford, True),
            (
                "Douglas–Rachford, prox first",
                partial(networks.douglas_rachford, order="prox-first"),
                False,
            ),
            ("Douglas–Rachford, pairwise", networks.pairwise_douglas_rachford, True),
            ("Douglas–Rachford, randomised; dual", networks.randomised_douglas_rachford, True),
            ("ADMM", networks.admm, True),
        )
    ]
    methods += [("AMA", partial(ama, accelerated=False), [{}], False), ("FAMA", ama, [{}], False)]
    for name, accelerated in (("Quantised gradient", False), ("Quantised, accelerated", True)):
        design = splitting.design_quantiser(problem, accelerated=accelerated)
        by_hand = replace(design, bits=8, state_width=4, gradient_width=4 * design.lipschitz)
        for kind, each in (("certified", design), ("uncertified", by_hand)):
            method = partial(splitting.quantised_gradient, problem, each)
            methods.append((f"{name}, {each.bits} bits {kind}", method, [{}], False))
    compare("Coupled costs: 8 vehicles, to a relative error of 1e-4", methods, central(problem))


def shared_limit():
    random = np.random.default_rng(0)
    costs = [
        Quadratic(np.diag(random.uniform(0.5, 3, 4)), -random.uniform(0, 3, 4), lower=0, upper=1)
        for _ in range(8)
    ]
    both = CoupledProblem(costs, 4, graph="chain"), SharedConstraint([np.eye(4)] * 8, 3.5)
    steps, penalties = [{"step": s} for s in STEPS[::-1]], [{"penalty": p} for p in PENALTIES[::-1]]
    held = networks.with_constraint_node(*both)
    fractions = [{"step": step} for step in (0.9, 0.3, 0.1)]
    methods = [
        (
            "Extra node, linked to all",
            partial(networks.pairwise_douglas_rachford, held),
            steps,
            True,
        ),
        ("Coordinator", partial(networks.coordinated_douglas_rachford, *both), steps, False),
        (
            "No coordinator",
            partial(networks.preconditioned_douglas_rachford, *both),
            fractions,
            False,
        ),
    ] + [
        (
            f"Tracking-ADMM, {rule}",
            partial(networks.tracking_admm, *both, weights=rule),
            penalties,
            True,
        )
        for rule in ("metropolis", "optimal")
    ]
    title = "A shared limit: 8 nodes on a chain, 4 rows, to a relative error of 1e-4"
    compare(title, methods, central(*both))


class ProjectedConsensus(Method):
    """The published baseline: every node keeps all of x, averages it and projects it."""

    def __init__(self, problem, node, start, guess):
        super().__init__(problem, node, start)
        self.whole, self.columns = guess, problem.columns(node.index)

    def advance(self, iteration):
        received = yield self.node.to_all(self.whole)
        self.whole = sum(received.values(), self.whole) / (1 + len(received))
        self.whole[self.columns] = self.cost.project(self.whole[self.columns])
        self.x = self.whole[self.columns][self.copies.own]

    def residuals(self):
        yield from ()
        return [(1.0, 1.0, 1.0)]


def rigid_fields(count):
    """The first layouts whose bearings fix every position."""
    for seed in range(100):
        try:
            positions, problem = sensor_field(seed=seed)
        except ValueError:
            continue
        lift = np.eye(problem.size)
        rows = [cost.rows @ lift[problem.columns(i)] for i, cost in enumerate(problem.costs)]
        if np.linalg.matrix_rank(np.vstack(rows)) == problem.size:
            yield positions, problem
            if (count := count - 1) == 0:
                return


def localisation():
    def consensus(problem, warm_start, **options):
        return solve(problem, partial(ProjectedConsensus, guess=warm_start), **options)

    def over_relaxed(problem, **options):
        mixing = [1 + 0.8 / len(holders) for holders in problem.holders]
        return networks.find_feasible(problem, relaxation=1.9, mixing=mixing, **options)

    project, split = networks.find_feasible, networks.douglas_rachford
    methods = {
        **{f"Synchronous, relaxation {a}": partial(project, relaxation=a) for a in (0.5, 1, 1.9)},
        "Generalised synchronous": over_relaxed,
        "Asynchronous": partial(project, schedule="asynchronous"),
        "Generalised asynchronous": partial(project, schedule="asynchronous", mixing=1.05),
        "Projected consensus": consensus,
        "Douglas–Rachford, relaxation 0.5; ADMM": partial(split, relaxation=0.5),
        "Douglas–Rachford, relaxation 0.9": partial(split, relaxation=0.9),
        "Randomised, relaxation 0.5": partial(networks.randomised_douglas_rachford, relaxation=0.5),
    }

    def run(name, positions, problem):
        guess = np.random.default_rng(100).random(problem.size)

        def error(x):
            return np.linalg.norm(x.reshape(-1, 2) - positions, axis=1).sum()

        scale = problem.nodes if name.startswith("Randomised") else 1
        method = partial(methods[name], problem, warm_start=guess)
        return work(method, lambda x: error(x) <= 0.01 * error(guess), 4000 * scale, 10 * scale)

    fields = list(rigid_fields(3))
    table(
        "Feasibility: 30 sensors with bearings, to 1 % of the first error (median of 3 layouts)",
        ["Method", "Iterations", "Rounds", "kB"],
        ((name, *cells(np.median([run(name, *f) for f in fields], axis=0))) for name in methods),
    )


def consensus_programme(graph, seed):
    """Nodes with private costs and boxes must agree on a point in the plane, edge by edge."""
    random, costs = np.random.default_rng(seed), []
    for root in random.normal(size=(graph.size, 2, 2)):
        lower, upper = -random.uniform(0.5, 2, 2), random.uniform(0.5, 2, 2)
        hessian = 2 * (root @ root.T + np.eye(2))
        costs.append(Quadratic(hessian, 10 * random.normal(size=2), lower=lower, upper=upper))
    incidence = np.subtract(*np.eye(graph.size)[np.transpose(graph.edges)])
    constraint = SharedConstraint([np.kron(c[:, None], np.eye(2)) for c in incidence.T], 0, True)
    point = Quadratic(
        sum(cost.hessian for cost in costs),
        sum(cost.linear for cost in costs),
        lower=np.max([cost.lower for cost in costs], axis=0),
        upper=np.min([cost.upper for cost in costs], axis=0),
    ).minimise()
    return costs, constraint, np.tile(point, graph.size)


def tracking_weights(seed):
    first, second = (Graph.random(20, 0.3, seed=seed + shift) for shift in (0, 100))
    costs, constraint, optimum = consensus_programme(first, seed)
    problem = CoupledProblem(costs, 2, graph=first.edges + second.edges)

    def iterations(weights):
        method = partial(networks.tracking_admm, problem, constraint, weights=weights)
        return work(method, lambda x: np.abs(x - optimum).max() <= 1e-4, 6000, 5)[0]

    lazy, other = map(networks.metropolis_weights, (first, second))
    best = networks.optimal_weights(first)
    norms = [np.linalg.norm(weights - 1 / 20, 2) for weights in (lazy, best)]
    return *norms, *map(iterations, (lazy, best, other, [lazy, other]))


def weights():
    runs = np.array([tracking_weights(seed) for seed in range(10)])
    lazy, best, other, switching = runs[np.isfinite(runs[:, 2:4]).all(axis=1), 2:].T
    savings = 1 - best / lazy
    table(
        "Tracking-ADMM: consensus on 10 random graphs of 20 nodes, penalty 1, to an error of 1e-4",
        ["Measure", "Value"],
        [
            (
                "Mean ‖W − 11ᵀ/n‖, lazy Metropolis → optimal",
                "{:.3f} → {:.3f}".format(*runs.mean(0)),
            ),
            ("Graphs on which both finished in 6,000 iterations; the rest is of these", len(lazy)),
            (
                "Mean iterations, lazy Metropolis → optimal",
                f"{lazy.mean():.0f} → {best.mean():.0f}",
            ),
            ("Saving in the mean", f"{1 - best.mean() / lazy.mean():.0%}"),
            (
                "Saving by graph: least, median, most",
                ", ".join(f"{part:.0%}" for part in np.percentile(savings, [0, 50, 100])),
            ),
            (
                "Alternating two graphs beats both alone",
                f"{(switching < np.minimum(lazy, other)).sum()} of {len(lazy)}",
            ),
        ],
    )


def main():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        for part in (coupled_costs, shared_limit, localisation, weights):
            part()


if __name__ == "__main__":
    main()
