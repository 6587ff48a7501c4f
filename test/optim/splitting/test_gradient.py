import cvxpy as cp
import numpy as np
import pytest
from network_problems import assert_solves, minimise, positive_definite

from platoon_mpc.optim import L1, Ball, Box, ConvergenceWarning, CustomCost, Quadratic
from platoon_mpc.optim.splitting import SmoothCost, proximal_gradient, proximal_gradient_bound

unfinished = pytest.mark.filterwarnings("ignore::platoon_mpc.optim.ConvergenceWarning")


def lasso(seed, rows):
    rng = np.random.default_rng(seed)
    matrix, target = rng.normal(size=(rows, 8)), 2 * rng.normal(size=rows)
    smooth = Quadratic(matrix.T @ matrix, -matrix.T @ target, target @ target / 2)
    x = cp.Variable(8)
    value = minimise(cp.sum_squares(matrix @ x - target) / 2 + cp.norm1(x), [])
    return smooth, x.value, value


@pytest.mark.parametrize("rows", [6, 20])
@pytest.mark.parametrize("options", [{"accelerated": False}, {}, {"restart": True}], ids=str)
def test_lasso_agrees_with_a_central_solve(rows, options):
    smooth, x, value = lasso(0, rows)
    result = proximal_gradient(smooth, L1(), **options)
    assert_solves(result, x, value)
    assert proximal_gradient(smooth, L1(), warm_start=result, **options).iterations <= 10


def test_acceleration_and_restarts_each_save_iterations():
    smooth = lasso(0, 6)[0]
    plain, fast, restarted = (
        proximal_gradient(smooth, L1(), **options).iterations
        for options in ({"accelerated": False}, {}, {"restart": True})
    )
    assert restarted < fast < plain


@unfinished
@pytest.mark.parametrize("accelerated", [False, True])
@pytest.mark.parametrize("strongly_convex", [False, True])
@pytest.mark.parametrize(
    ("seed", "noise", "decay"), [(0, 0, 0), (1, 1, 2), (2, 0.01, 0), (3, 1, 3)]
)
def test_the_bounds_hold_with_errors_in_both_steps(
    seed, noise, decay, strongly_convex, accelerated
):
    exact, best, least = lasso(seed, 20 if strongly_convex else 6)
    curvatures = np.linalg.eigvalsh(exact.hessian)
    lipschitz, modulus = curvatures[-1], curvatures[0] * strongly_convex
    rng, slopes, misses, path = np.random.default_rng(seed), [], [], []

    def gradient(x):
        error = rng.normal(size=8) * noise / (1 + len(slopes)) ** decay
        slopes.append(np.linalg.norm(error))
        return exact.gradient(x) + error

    def prox(point, step):
        right = L1().prox(point, step)
        path.append(right + rng.normal(size=8) * noise / (1 + len(path)) ** (2 * decay) / 100)
        values = [
            np.abs(x).sum() + (x - point) @ (x - point) / (2 * step) for x in (path[-1], right)
        ]
        misses.append(max(0, values[0] - values[1]))
        return path[-1]

    def excess(x):
        return exact.value(x) + np.abs(x).sum() - least

    smooth = SmoothCost(exact.value, gradient, 8, lipschitz=lipschitz, modulus=modulus)
    settings = {"accelerated": accelerated, "max_iterations": 60, "check_every": 60}
    result = proximal_gradient(smooth, CustomCost(prox), **settings)
    means = np.cumsum(path, axis=0) / np.arange(1, 61)[:, None]
    assert result.extras["mean"] == pytest.approx(means[-1])
    radius = np.linalg.norm(best)
    if strongly_convex:
        errors = np.linalg.norm(path - best, axis=1)
        radius = 2 * np.sqrt(excess(np.zeros(8)) / modulus) if accelerated else radius
    else:
        errors = np.array([excess(x) for x in (path if accelerated else means)])
    bound = proximal_gradient_bound(
        60,
        lipschitz,
        radius,
        accelerated=accelerated,
        modulus=modulus,
        gradient_errors=slopes,
        prox_errors=misses,
    )
    assert (errors <= bound + 1e-9).all()


def test_the_bounds_have_their_closed_forms():
    def last(**options):
        return proximal_gradient_bound(3, 4.0, 5.0, **options)[-1]

    assert last(accelerated=False) == pytest.approx(4 * 25 / 6)
    assert last() == pytest.approx(2 * 4 * 25 / 16)
    assert last(gradient_errors=1) == pytest.approx(2 * 4 / 16 * (5 + 2 * 6 / 4) ** 2)
    assert last(accelerated=False, prox_errors=2) == pytest.approx(4 / 6 * (5 + 6 + 3**0.5) ** 2)
    assert last(modulus=1) == pytest.approx(5 * 0.5**1.5)
    assert last(modulus=2, accelerated=False, gradient_errors=4) == pytest.approx(5 / 8 + 1.75)


def test_a_quadratics_own_constraints_are_projected_on():
    rng = np.random.default_rng(0)
    limits = {"lower": [0, 0, -np.inf, -np.inf], "rows": [[1, 1, 1, 0]], "row_upper": -1}
    cost = Quadratic(positive_definite(rng, 4), rng.normal(size=4), **limits)
    x = cp.Variable(4)
    minimise(cp.quad_form(x, cost.hessian) / 2 + cost.linear @ x, [x[:2] >= 0, cp.sum(x[:3]) <= -1])
    assert_solves(proximal_gradient(cost), x.value)


def test_a_tiny_cost_does_not_pass_the_stop_test_at_once():
    assert_solves(proximal_gradient(Quadratic(np.diag([1e-9, 1e-10]), [1e-9, 1e-9])), [-1, -10])


def test_a_smooth_cost_has_a_prox_too():
    cost = SmoothCost(
        lambda x: np.logaddexp(0, x).sum(),
        lambda x: 1 / (1 + np.exp(-x)),
        2,
        lipschitz=0.25,
        within=Ball([0], 1),
    )
    assert cost.prox(np.array([9.0, 1.0]), 2.0) == pytest.approx([1, 0], abs=1e-12)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_too_small_a_lipschitz_constant_is_reported_as_divergence():
    cost = SmoothCost(lambda x: 50 * x @ x, lambda x: 100 * x, 1, lipschitz=1)
    with pytest.warns(ConvergenceWarning, match="diverged"):
        assert not proximal_gradient(cost, warm_start=[1]).converged


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: proximal_gradient(L1()), "smooth must be"),
        (lambda: proximal_gradient(Quadratic([[1]]), Box([0, 0])), "nonsmooth"),
        (lambda: proximal_gradient(Quadratic([[1]], lower=0), L1()), "no constraints"),
        (lambda: proximal_gradient(Quadratic([[1]]), warm_start=[np.nan]), "warm_start"),
        (lambda: proximal_gradient(SmoothCost(sum, lambda x: [1], 2, lipschitz=1)), "gradient"),
        (lambda: SmoothCost(sum, abs, 1, lipschitz=1, modulus=2), "modulus"),
        (lambda: SmoothCost(sum, abs, 1, lipschitz=1, within=Box([0, 0])), "within"),
        (lambda: proximal_gradient_bound(3, 1, 1, prox_errors=-1), "prox_errors"),
        (lambda: proximal_gradient_bound(3, 1, 1, gradient_errors=[1, 1]), "gradient_errors"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ValueError, match=words):
        call()
