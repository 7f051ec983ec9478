"""Cross-validation along warm-started paths, within a time limit."""

from copy import copy
from dataclasses import dataclass, field
from math import inf
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
from numba.core.event import install_timer

from el0ps._validation import Array
from el0ps.estimator._grid import Candidate, Data
from el0ps.penalty import Bigm, BigmL1L2norm
from el0ps.solver import BnbSolver, Result, Status

# A path ends after this many candidates in a row that score worse than its best.
_PATIENCE = 4
# A fold's fit is scored on its best point after this many nodes. The rest of a long search goes
# mostly into the proof, which a score does not need.
_FOLD_NODES = 200
# Scores this close are equal. The solver's tolerance moves them by less.
_TIE = 1e-6


class Fold(NamedTuple):
    train: Data
    test: Data
    share: float


class Score(NamedTuple):
    """A candidate's held-out loss for a row, and its fit on the last fold."""

    candidate: Candidate
    mean_loss: float
    std_error: float
    mean_nnz: float
    optimal: bool
    x: Array


class Budget:
    """A solver and a clock that all its calls share."""

    def __init__(self, solver: Any, fit_intercept: bool, loss: type, seconds: float) -> None:
        self._solver = solver
        self._options = {"fit_intercept": True} if fit_intercept else {}
        self._seconds, self._start = seconds, perf_counter()
        self.interrupted = False
        if isinstance(solver, BnbSolver):
            # The first call on a machine compiles the solver, which must not use up the time.
            with install_timer("numba:compile", self._refund):
                BnbSolver().solve(loss([1.0]), Bigm(1.0), np.ones((1, 1)), 0.1)

    def _refund(self, seconds: float) -> None:
        self._start += seconds

    def left(self, share: float = 1.0) -> float:
        """The seconds until `share` of the time is used."""
        return max(share * self._seconds - (perf_counter() - self._start), 0.0)

    def solve_fold(self, fold: Fold, at: Candidate, x_init: Array | None, seconds: float) -> Result:
        """The loss is a sum, so a fold's share of the rows gets that share of each weight."""
        lmbd, alpha, beta = (fold.share * weight for weight in (at.lmbd, at.alpha, at.beta))
        at = Candidate(lmbd, alpha, beta, at.M)
        return self.solve(fold.train, at, x_init, time_limit=seconds, node_limit=_FOLD_NODES)

    def solve(self, data: Data, at: Candidate, x_init: Array | None, **limits: float) -> Result:
        """Fit `data` within `limits`, and within the solver's own."""
        solver = copy(self._solver)
        for name, limit in limits.items():
            own = getattr(solver, name, None)
            setattr(solver, name, limit if own is None else min(own, limit))
        penalty = BigmL1L2norm(at.M, at.alpha, at.beta)
        result = solver.solve(data.datafit, penalty, data.X, at.lmbd, x_init, **self._options)
        self.interrupted |= result.status is Status.INTERRUPTED
        return result


@dataclass
class _Path:
    """One penalty's way down its values of lmbd, on all folds together."""

    ahead: list[Candidate]
    starts: list[Array | None]
    scores: list[Score] = field(default_factory=list)

    def record(self, results: list[Result], folds: list[Fold], max_nnz: int | None) -> None:
        self.starts = [result.x for result in results]
        score = _score(self.ahead.pop(0), results, folds)
        self.scores.append(score)
        losses = [score.mean_loss for score in self.scores]
        overfits = min(losses[-_PATIENCE:]) > min(losses) * (1 + _TIE)
        is_full = score.mean_nnz == score.x.size
        if overfits or is_full or (max_nnz is not None and score.mean_nnz > max_nnz):
            self.ahead.clear()


def cross_validate(
    candidates: list[list[Candidate]],
    folds: list[Fold],
    budget: Budget,
    share: float,
    max_nnz: int | None,
) -> tuple[list[Score], bool]:
    """The scores, path by path, and whether the paths ended within `share` of the budget."""
    paths = [_Path(list(path), [None] * len(folds)) for path in candidates]
    try:
        finished = _walk(paths, folds, budget, share, max_nnz)
    except KeyboardInterrupt:
        finished, budget.interrupted = False, True
    return [score for path in paths for score in path.scores], finished


def _walk(
    paths: list[_Path], folds: list[Fold], budget: Budget, share: float, max_nnz: int | None
) -> bool:
    # The paths take turns, so that a stop leaves every penalty with its sparsest fits scored.
    while active := [path for path in paths if path.ahead]:
        for path in active:
            # A fit that outlasts its even share of the time is scored on its best point so far.
            allowance = budget.left(share) / (len(folds) * sum(len(p.ahead) for p in paths))
            results = []
            for fold, start in zip(folds, path.starts, strict=True):
                if budget.interrupted or budget.left(share) == 0:
                    return False
                seconds = min(allowance, budget.left(share))
                results.append(budget.solve_fold(fold, path.ahead[0], start, seconds))
            path.record(results, folds, max_nnz)
    return True


def _score(candidate: Candidate, results: list[Result], folds: list[Fold]) -> Score:
    weights = np.array([fold.test.weights.sum() for fold in folds])
    totals = [
        fold.test.datafit.value(fold.test.X @ result.x + result.intercept)
        for fold, result in zip(folds, results, strict=True)
    ]
    mean, error = float(np.sum(totals) / weights.sum()), np.nan
    if len(folds) > 1 and mean < inf:
        variance = np.average((totals / weights - mean) ** 2, weights=weights)
        error = float(np.sqrt(variance / (len(folds) - 1)))
    nnz = float(np.mean([np.count_nonzero(result.x) for result in results]))
    optimal = all(result.status is Status.OPTIMAL for result in results)
    return Score(candidate, mean, error, nnz, optimal, results[-1].x)


def best_score(scores: list[Score], max_nnz: int | None) -> Score:
    """The lowest held-out loss within `max_nnz`. A tie goes to the stronger penalty and lmbd."""
    allowed = [score for score in scores if max_nnz is None or score.mean_nnz <= max_nnz]
    if not allowed:
        return min(scores, key=lambda score: score.mean_nnz)
    lowest = min(score.mean_loss for score in allowed)
    return next(score for score in allowed if score.mean_loss <= lowest + _TIE * abs(lowest))


def tabulate(scores: list[Score]) -> dict[str, Any]:
    """`cv_results_`: a dict of arrays with an entry for each score."""
    table = {
        name: np.array([getattr(score.candidate, name) for score in scores])
        for name in Candidate._fields
    }
    for name in ("mean_loss", "std_error", "mean_nnz", "optimal"):
        table[name] = np.array([getattr(score, name) for score in scores])
    return table
