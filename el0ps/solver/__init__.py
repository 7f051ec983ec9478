"""Solvers of  min f(Ax) + lmbd * ||x||_0 + sum_i h(x_i)."""

from el0ps.solver.base import BaseSolver, Result, Status

__all__ = ["BaseSolver", "Result", "Status"]
