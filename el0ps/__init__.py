"""Exact solutions of  min f(Ax) + lmbd * ||x||_0 + sum_i h(x_i)."""

__version__ = "0.2.0"
