import runpy
from pathlib import Path

import numpy as np
import pytest
from mpi_launch import run_on_mpi
from scipy import sparse
from sparse_reference import LAM, assert_optimal, central, instance

from platoon_mpc.optim import ConvergenceWarning, InProcess
from platoon_mpc.optim.sparse import Scheme, TwoStage, basis_pursuit, bpdn, lasso

A, B, _ = instance()


@pytest.mark.parametrize("method", ["merged", TwoStage(alpha=0.5, refinements=0)])
def test_lasso_avoids_the_bias_that_regularising_it_would_have(method):
    """With copies of the identity, adding (α/2)‖x‖² would give sums of r(b − λ)/(r + α)."""
    b = np.array([2.0, 3.0])
    result = lasso(np.tile(np.eye(2), 3), b, 0.5, nodes=3, method=method)
    np.testing.assert_allclose(result.x.reshape(3, 2).sum(axis=0), b - 0.5, atol=1e-4)


@pytest.mark.parametrize("method", ["merged", TwoStage("da-dr", alpha=0.5, refinements=0)])
def test_bpdn_avoids_the_bias_that_regularising_it_would_have(method):
    b, beta = np.array([2.0, 3.0]), 2.0
    result = bpdn(np.tile(np.diag([1, beta]), 3), b, 1, nodes=3, method=method, tolerance=1e-8)
    root = np.hypot(1, beta)
    expected = [b[0] - beta / root, (b[1] - 1 / root) / beta]
    np.testing.assert_allclose(result.x.reshape(3, 2).sum(axis=0), expected, atol=1e-3)


def test_regularising_group_basis_pursuit_is_biased_and_is_not_called_converged():
    columns, b = np.array([[1.0, 0, 0, 0], [0, 1, 0, 2]]), np.array([1.0, 5.0])
    options = {"penalty": "group", "blocks": [2, 2], "graph": "chain", "tolerance": 1e-8}
    assert basis_pursuit(columns, b, **options).x[1] == pytest.approx(3**-0.5, abs=1e-3)
    with pytest.warns(ConvergenceWarning):
        biased = basis_pursuit(columns, b, method=TwoStage(alpha=0.5, refinements=0), **options)
    assert not biased.converged
    assert abs(biased.x[1] - 3**-0.5) > 0.05


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"b": B[:-1]}, "A|b"),
        ({"A": np.where(A > 1, np.nan, A)}, "A"),
        ({"lam": -1}, "lam"),
        ({"graph": [(0, 1), (2, 3)], "nodes": 4}, "graph"),
        ({"method": Scheme("da-os", step=1e3)}, "step"),
        ({"penalty": "l0"}, "penalty"),
    ],
)
def test_bad_input_names_the_argument(changes, name):
    with pytest.raises(ValueError, match=rf"\b({name})\b"):
        lasso(**{"A": A, "b": B, "lam": LAM} | changes)


@pytest.mark.parametrize(
    ("call", "reason"),
    [
        (lambda: lasso(A, B, LAM, max_iterations=3), "max_iterations"),
        (lambda: lasso(A, B, LAM, callback=lambda state: True), "callback"),
        (lambda: basis_pursuit(abs(A), -abs(B), lower=0, max_iterations=2000), "infeasible"),
        (lambda: bpdn(A[:, :2], B, 0.01, max_iterations=2000), "infeasible"),
    ],
)
def test_failure_is_reported_with_a_reason_and_a_warning(call, reason):
    with pytest.warns(ConvergenceWarning, match=reason):
        result = call()
    assert not result.converged
    assert reason in result.reason


def test_two_stages_share_the_answer_evenly_between_equal_columns():
    result = lasso(np.hstack([A[:, :3]] * 2), B, LAM, blocks=[1, 5], method=TwoStage())
    half = lasso(A[:, :3], B, LAM, tolerance=1e-12).x / 2
    np.testing.assert_allclose(result.x, np.tile(half, 2), atol=1e-5)


def test_the_scale_of_the_data_does_not_change_the_iterations():
    plain, scaled = lasso(A, B, LAM), lasso(1e5 * A, 1e-3 * B, 100 * LAM)
    assert scaled.iterations == plain.iterations
    np.testing.assert_allclose(1e8 * scaled.x, plain.x, atol=1e-9)


def test_messages_delivered_one_by_one_give_the_same_answer_and_counts():
    batched, single = (
        lasso(A, B, LAM, penalty="tv", nodes=4, runner=InProcess(batch=batch), tolerance=1e-2)
        for batch in (True, False)
    )
    np.testing.assert_allclose(single.x, batched.x, atol=1e-8)
    for field in ("iterations", "rounds", "messages", "bytes"):
        assert getattr(single, field) == getattr(batched, field)


def test_progress_goes_to_the_error_stream(capsys):
    result = lasso(A, B, LAM, progress=True)
    output, errors = capsys.readouterr()
    assert not output
    assert f"iteration {result.iterations}" in errors


def test_degenerate_data_leave_the_optimum_where_it_is():
    best = lasso(A[:, :3], B, LAM, nodes=2).objective
    padded = np.hstack([A[:, :3], np.zeros((len(B), 2)), A[:, :3]])
    for columns, nodes in ((padded, 3), (A[:, :3], 5), (sparse.csc_matrix(padded), 3)):
        result = lasso(columns, B, LAM, nodes=nodes)
        assert result.converged
        assert result.objective == pytest.approx(best, rel=2e-6)
    assert not lasso(A, 0 * B, LAM).x.any()


def test_a_warm_start_saves_iterations_and_a_callback_sees_them():
    seen = []
    cold = lasso(A, B, LAM, callback=seen.append)
    assert seen[-1].gap < seen[0].gap
    assert lasso(A, B, LAM, warm_start=cold).iterations < cold.iterations


def test_mpi_ranks_load_only_their_own_columns_and_agree_with_one_process(tmp_path):
    blocks = np.split(A, 3, axis=1)
    for rank, block in enumerate(blocks):
        np.save(tmp_path / f"{rank}.npy", block)
    script = tmp_path / "ranks.py"
    script.write_text(f"""
import numpy as np
from platoon_mpc.optim import MPI
from platoon_mpc.optim.sparse import lasso
runner = MPI()
def load(node):
    assert node == runner.rank
    return np.load(f"{tmp_path}/{{node}}.npy")
result = lasso(load, {B.tolist()}, {LAM}, runner=runner)
np.save(f"{tmp_path}/x{{runner.rank}}.npy", result.x)
""")
    run_on_mpi(3, script)
    alone = lasso(A, B, LAM, nodes=3)
    np.testing.assert_allclose(np.load(tmp_path / "x2.npy"), alone.x, atol=1e-5)


def run_example(name, plot):
    answer = runpy.run_path(str(Path(__file__).parents[3] / "examples" / name))["main"](plot)
    assert plot.read_bytes().startswith(b"\x89PNG")
    return answer


def test_the_recovery_example_finds_the_spikes(tmp_path):
    assert run_example("sparse_recovery.py", tmp_path / "plot.png") < 1e-4


def test_the_trend_example_agrees_with_cvxpy(tmp_path):
    measured, result = run_example("trend_filter.py", tmp_path / "plot.png")
    assert_optimal(result, central("lasso", np.eye(60), measured, penalty="trend", lam=3))
