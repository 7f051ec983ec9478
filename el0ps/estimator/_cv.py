"""Estimators that choose lmbd and the penalty's parameters by cross-validation."""

import warnings
from dataclasses import replace
from math import inf
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.base import is_classifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import KFold, StratifiedKFold, check_cv
from sklearn.utils.metaestimators import available_if

from el0ps._validation import check_number
from el0ps.datafit import KullbackLeibler, Leastsquares, Logcosh, Logistic, Squaredhinge
from el0ps.estimator._base import Classifier, LinearModel, LogisticModel, Regressor
from el0ps.estimator._grid import Data, candidate_paths
from el0ps.estimator._search import Budget, Fold, Score, best_score, cross_validate, tabulate
from el0ps.solver import Status

# The share of the time limit that cross-validation may use. The final fit gets all that is left.
_SEARCH_SHARE = 0.7


class _CrossValidated(LinearModel):
    """loss + lmbd ||x||_0 + alpha ||x||_1 + beta ||x||_2^2 with |x_i| <= M, cross-validated."""

    _losses: dict[str, type]
    loss: str
    lmbd: Any
    alpha: Any
    beta: Any
    M: Any
    max_nnz: int | None
    cv: Any
    time_limit: float | None

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Cross-validate the candidates, then fit the best one on all rows."""
        loss, seconds = self._check_settings()
        budget = Budget(self._solver(), self.fit_intercept, loss, seconds)
        X, y, weights = self._read(X, y, sample_weight)
        data = Data(loss, X, y, weights)
        paths = candidate_paths(data, self.fit_intercept, self.lmbd, self.alpha, self.beta, self.M)

        scores: list[Score] = []
        chosen, x_init = paths[0][0], None
        if sum(map(len, paths)) > 1:
            folds = self._folds(data)
            scores, finished = cross_validate(paths, folds, budget, _SEARCH_SHARE, self.max_nnz)
            if scores:
                best = best_score(scores, self.max_nnz)
                chosen, x_init = best.candidate, best.x
            if not finished:
                warnings.warn(
                    f"Cross-validation was stopped early, with {len(scores)} candidates scored.",
                    ConvergenceWarning,
                    stacklevel=2,
                )
        self.cv_results_ = tabulate(scores)
        self.lmbd_, self.alpha_, self.beta_, self.M_ = chosen

        interrupted = budget.interrupted
        result = budget.solve(data, chosen, x_init, time_limit=0 if interrupted else budget.left())
        return self._keep(replace(result, status=Status.INTERRUPTED) if interrupted else result)

    def _check_settings(self) -> tuple[type, float]:
        """The class of the loss, and the time limit."""
        loss = self._losses.get(str(self.loss).lower())
        if loss is None:
            raise ValueError(f"loss must be one of {', '.join(self._losses)}, not {self.loss!r}.")
        max_nnz: Any = self.max_nnz
        if max_nnz is not None and not (isinstance(max_nnz, int | np.integer) and max_nnz >= 0):
            raise ValueError(f"max_nnz must be None or a whole number >= 0, not {max_nnz!r}.")
        seconds = inf if self.time_limit is None else self.time_limit
        return loss, check_number("time_limit", seconds, finite=False)

    def _folds(self, data: Data) -> list[Fold]:
        classifier, cv = is_classifier(self), self.cv
        if cv is None or isinstance(cv, Integral):
            # Tables are often sorted by their target, so rows are shuffled, always the same way.
            splitter = StratifiedKFold if classifier else KFold
            cv = splitter(5 if cv is None else cv, shuffle=True, random_state=0)
        folds = []
        for train, test in check_cv(cv, data.y, classifier=classifier).split(data.X, data.y):
            train, test = data.counted(train), data.counted(test)
            if train.size and test.size and not (classifier and np.ptp(data.y[train]) == 0):
                folds.append(Fold(data.take(train), data.take(test), data.share(train)))
        if not folds:
            raise ValueError("cv gives no fold with rows to test on and enough rows to train on.")
        return folds


class L0RegressorCV(Regressor, _CrossValidated):
    """loss + lmbd ||x||_0 + alpha ||x||_1 + beta ||x||_2^2 with |x_i| <= M, cross-validated.

    Args:
        loss: "leastsquares", "logcosh" or "kullbackleibler".
        lmbd, alpha, beta: a number fixes it, a list gives its candidates, and None takes the
            candidates from the data.
        M: a number, or a list of candidates.
        max_nnz: a path ends once its fits average more nonzeros than this. None has no limit.
        cv: a number of shuffled folds, a scikit-learn splitter, or (train, test) pairs.
        time_limit: seconds for the whole of `fit`, compiling aside. None has no limit.
        fit_intercept: whether to fit an unpenalised intercept.
        solver: a `BnbSolver`, for its options such as `n_threads`.

    Attributes:
        lmbd_, alpha_, beta_, M_: the chosen values.
        cv_results_: a dict of arrays with an entry for each candidate scored: `lmbd`, `alpha`,
            `beta`, `M`, `mean_loss` (held-out, for a row), `std_error`, `mean_nnz`, and `optimal`,
            which says whether every fold's fit was proven. They are empty if all was fixed.
    """

    _losses = {
        "leastsquares": Leastsquares,
        "logcosh": Logcosh,
        "kullbackleibler": KullbackLeibler,
    }

    def __init__(
        self,
        *,
        loss: str = "leastsquares",
        lmbd: Any = None,
        alpha: Any = 0.0,
        beta: Any = None,
        M: Any = inf,
        max_nnz: int | None = 100,
        cv: Any = 5,
        time_limit: float | None = 60.0,
        fit_intercept: bool = True,
        solver: Any = None,
    ) -> None:
        self.loss, self.lmbd, self.alpha, self.beta, self.M = loss, lmbd, alpha, beta, M
        self.max_nnz, self.cv, self.time_limit = max_nnz, cv, time_limit
        self.fit_intercept, self.solver = fit_intercept, solver


def _is_logistic(estimator: _CrossValidated) -> bool:
    return str(estimator.loss).lower() == "logistic"


class L0ClassifierCV(Classifier, _CrossValidated):
    """`L0RegressorCV` for two classes. Its `loss` is "logistic" or "squaredhinge"."""

    _losses = {"logistic": Logistic, "squaredhinge": Squaredhinge}

    def __init__(
        self,
        *,
        loss: str = "logistic",
        lmbd: Any = None,
        alpha: Any = 0.0,
        beta: Any = None,
        M: Any = inf,
        max_nnz: int | None = 100,
        cv: Any = 5,
        time_limit: float | None = 60.0,
        fit_intercept: bool = True,
        solver: Any = None,
    ) -> None:
        self.loss, self.lmbd, self.alpha, self.beta, self.M = loss, lmbd, alpha, beta, M
        self.max_nnz, self.cv, self.time_limit = max_nnz, cv, time_limit
        self.fit_intercept, self.solver = fit_intercept, solver

    predict_proba = available_if(_is_logistic)(LogisticModel.predict_proba)
    predict_log_proba = available_if(_is_logistic)(LogisticModel.predict_log_proba)
