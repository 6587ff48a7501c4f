"""Sparse regression and recovery, with the columns of the data split over a network."""

from .methods import Scheme, TwoStage
from .solvers import basis_pursuit, bpdn, lasso

__all__ = ["Scheme", "TwoStage", "basis_pursuit", "bpdn", "lasso"]
