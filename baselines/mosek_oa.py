"""Outer approximation with Mosek on the master problem."""

from __future__ import annotations

from contextlib import ExitStack

import numpy as np

from baselines._mip import INTEGRALITY_TOLERANCE, Outcome
from baselines._mosek import environment, run_task, why_no_mosek
from baselines._outer_approximation import Master, OuterApproximation
from baselines._packages import installed_versions
from baselines.base import Array


class Solver(OuterApproximation):
    def master(self, cost: Array) -> Master:
        return _MosekMaster(cost)

    def unavailable(self) -> str | None:
        return why_no_mosek(conic=False)

    def versions(self) -> dict[str, str]:
        return installed_versions("mosek", "numpy")


class _MosekMaster(Master):
    def __init__(self, cost: Array) -> None:
        import mosek

        n = cost.size - 1
        self.at_least = mosek.boundkey.lo
        self.resources = ExitStack()
        self.task = self.resources.enter_context(environment().Task())
        self.task.putdouparam(mosek.dparam.mio_tol_feas, INTEGRALITY_TOLERANCE)
        self.task.appendvars(n + 1)
        self.task.putcslice(0, n + 1, cost)
        self.task.putvarboundsliceconst(0, n, mosek.boundkey.ra, 0.0, 1.0)
        self.task.putvarbound(n, self.at_least, 0.0, np.inf)
        self.task.putvartypelist(list(range(n)), [mosek.variabletype.type_int] * n)

    def add_cut(self, coefficients: Array, lower: float) -> None:
        row, kept = self.task.getnumcon(), np.flatnonzero(coefficients)
        self.task.appendcons(1)
        self.task.putarow(row, kept.tolist(), coefficients[kept])
        self.task.putconbound(row, self.at_least, lower, np.inf)

    def solve(self, start: Array, relative_gap: float, seconds: float) -> Outcome:
        return run_task(self.task, start.tolist(), relative_gap, seconds)

    def close(self) -> None:
        self.resources.close()
