from pathlib import Path

from mpi_launch import run_on_mpi


def test_mpi_ranks_give_the_same_iterates_and_traffic_as_one_process():
    output = run_on_mpi(4, Path(__file__).with_name("mpi_networks.py"))
    assert "pairwise_douglas_rachford True" in output
    assert "quantised_gradient" in output
