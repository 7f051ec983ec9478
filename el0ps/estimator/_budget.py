"""Many solves within one time limit."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from math import inf
from time import perf_counter
from typing import Any, NamedTuple

from numba.core.event import install_timer

from el0ps._validation import Array
from el0ps.estimator._data import Data
from el0ps.penalty import BigmL1L2norm
from el0ps.solver import Result, Status

# A fit that is only scored or sketched stops after this many nodes. The rest of a long search
# goes mostly into the proof.
QUICK_NODES = 200


class Candidate(NamedTuple):
    lmbd: float
    alpha: float
    beta: float
    M: float

    def on_share(self, share: float) -> "Candidate":
        """The loss is a sum, so a share of the rows gets that share of each weight."""
        return Candidate(share * self.lmbd, share * self.alpha, share * self.beta, self.M)

    def penalty(self) -> BigmL1L2norm:
        return BigmL1L2norm(self.M, self.alpha, self.beta)


class OutOfTime(Exception):
    """The time for a stage is used up, or the user has pressed Ctrl-C."""


class Budget:
    """A solver and a clock that all its calls share."""

    def __init__(self, solver: Any, seconds: float) -> None:
        self._solver, self._seconds, self._start = solver, seconds, perf_counter()
        self.interrupted = False
        parameters = inspect.signature(solver.solve).parameters.values()
        self._caps = any(p.name == "max_nnz" or p.kind is p.VAR_KEYWORD for p in parameters)

    def spent(self) -> float:
        return perf_counter() - self._start

    def left(self, share: float = 1.0) -> float:
        """The seconds until `share` of the time is used."""
        return 0.0 if self.interrupted else max(share * self._seconds - self.spent(), 0.0)

    def require(self, share: float = 1.0) -> float:
        """`left`, unless nothing is."""
        if not (left := self.left(share)):
            raise OutOfTime
        return left

    @contextmanager
    def stage(self) -> Iterator[None]:
        """Leave the block quietly when time is out, or on Ctrl-C."""
        try:
            yield
        except OutOfTime:
            pass
        except KeyboardInterrupt:
            self.interrupted = True

    @contextmanager
    def solver(self, seconds: float, nodes: float = inf) -> Iterator[Any]:
        """The solver within these limits and its own. Compiling does not use up the time."""
        solver = copy(self._solver)
        for name, limit in (("time_limit", seconds), ("node_limit", nodes)):
            own = getattr(solver, name, None)
            if limit < (inf if own is None else own):
                setattr(solver, name, limit)
        with install_timer("numba:compile", self._refund):
            yield solver

    def _refund(self, seconds: float) -> None:
        self._start += seconds

    def solve(
        self, data: Data, at: Candidate, max_nnz: int | None, x_init: Array | None, *limits: float
    ) -> Result:
        """Fit `data` within `limits`, which are seconds and perhaps nodes."""
        options = dict(data.options)
        if self._caps and max_nnz is not None and max_nnz < data.X.shape[1]:
            options["max_nnz"] = max_nnz
        with self.solver(*limits) as solver:
            result = solver.solve(data.datafit, at.penalty(), data.X, at.lmbd, x_init, **options)
        self.interrupted |= result.status is Status.INTERRUPTED
        return result

    def stamp(self, result: Result) -> Result:
        """A final result, which tells of a Ctrl-C at any stage."""
        return replace(result, status=Status.INTERRUPTED) if self.interrupted else result
