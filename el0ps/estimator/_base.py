"""What the estimators share: reading the data, calling the solver and predicting."""

import inspect
import warnings
from copy import copy
from typing import Any, Self

import numpy as np
from scipy.special import expit, log_expit
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import accuracy_score
from sklearn.utils import Tags
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, validate_data

from el0ps._validation import Array, check_matrix, check_vector
from el0ps.datafit import Leastsquares, Logistic, Squaredhinge
from el0ps.solver import BnbSolver, Result, Status

_INPUT: dict[str, Any] = {"accept_sparse": ("csr", "csc"), "dtype": np.float64}


class LinearModel(BaseEstimator):
    """A model X coef_ + intercept_ that an L0 solver fits."""

    fit_intercept: bool
    solver: Any

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.target_tags.required = True
        return tags

    def _read(self, X: Any, y: Any, sample_weight: Any) -> tuple[Array, Array, Array | None]:
        """The dense matrix, the targets as the loss takes them, and the weights."""
        if not isinstance(self.fit_intercept, bool | np.bool_):
            raise ValueError(f"fit_intercept must be True or False, not {self.fit_intercept!r}.")
        X, y = validate_data(self, X, y, **_INPUT)
        weights = None if sample_weight is None else _check_weights(sample_weight, len(y))
        return check_matrix("X", X), self._encode(y, weights), weights

    def _encode(self, y: Any, weights: Array | None) -> Array:
        return check_vector("y", y)

    def _solver(self) -> Any:
        if self.solver is not None and not hasattr(self.solver, "solve"):
            raise ValueError(f"solver must be a solver such as BnbSolver(), not {self.solver!r}.")
        return BnbSolver() if self.solver is None else self.solver

    def _keep(self, result: Result) -> Self:
        self.fit_result_ = result
        self.coef_ = np.array(result.x)
        self.intercept_ = float(result.intercept)
        self.n_iter_ = result.iter_count
        if result.status is not Status.OPTIMAL:
            warnings.warn(
                f"The fit is not proven optimal: the solver stopped with status {result.status} "
                f"and a relative gap of {result.gap:.3g}. More time, a larger lmbd or a stronger "
                "penalty narrows the gap.",
                ConvergenceWarning,
                stacklevel=3,
            )
        return self

    def _linear_predictor(self, X: Any) -> Array:
        check_is_fitted(self, "coef_")
        return validate_data(self, X, reset=False, **_INPUT) @ self.coef_ + self.intercept_


class FixedModel(LinearModel):
    """A model whose lmbd and penalty are given."""

    lmbd: float

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Solve the problem on X and y. A fit that is not proven optimal warns."""
        X, y, weights = self._read(X, y, sample_weight)
        # Solvers that fit no intercept do not take the argument.
        options = {"fit_intercept": True} if self.fit_intercept else {}
        datafit, penalty = self._datafit(y, weights), self._penalty()
        return self._keep(self._solver().solve(datafit, penalty, X, self.lmbd, **options))

    def _datafit(self, y: Array, weights: Array | None) -> Any:
        raise NotImplementedError

    def _penalty(self) -> Any:
        raise NotImplementedError


class Regressor(RegressorMixin, LinearModel):
    """A model that predicts its linear predictor."""

    def predict(self, X: Any) -> Array:
        """X coef_ + intercept_."""
        return self._linear_predictor(X)


class Classifier(ClassifierMixin, LinearModel):
    """A model for two classes. The loss sees `classes_[0]` as -1 and `classes_[1]` as +1."""

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_class = False
        return tags

    def _encode(self, y: Any, weights: Array | None) -> Array:
        classes, codes = _two_classes(y)
        if np.ptp(codes if weights is None else codes[weights > 0]) == 0:
            raise ValueError("y must hold two classes, but the rows that count hold one class.")
        self.classes_ = classes
        return 2.0 * codes - 1.0

    def decision_function(self, X: Any) -> Array:
        """X coef_ + intercept_, positive for `classes_[1]`."""
        return self._linear_predictor(X)

    def predict(self, X: Any) -> Any:
        """The class of each row."""
        positive = self.decision_function(X) > 0
        return self.classes_[positive.astype(int)]

    def score(self, X: Any, y: Any, sample_weight: Any = None) -> float:
        """The share of rows whose class is predicted."""
        predicted = self.predict(X)
        if predicted.dtype.kind == "f":
            # scikit-learn's accuracy takes labels such as 0.5 and 1.5 for a regression target.
            y, predicted = (np.asarray(v, dtype=float).astype(str) for v in (y, predicted))
        return float(accuracy_score(y, predicted, sample_weight=sample_weight))


class LeastsquaresModel(Regressor):
    def _datafit(self, y: Array, weights: Array | None) -> Any:
        return Leastsquares(y, sample_weight=weights)


class SquaredhingeModel(Classifier):
    def _datafit(self, y: Array, weights: Array | None) -> Any:
        return Squaredhinge(y, sample_weight=weights)


class LogisticModel(Classifier):
    def _datafit(self, y: Array, weights: Array | None) -> Any:
        return Logistic(y, sample_weight=weights)

    def predict_proba(self, X: Any) -> Array:
        """The probability of each class, in the order of `classes_`."""
        return expit(np.outer(self.decision_function(X), [-1.0, 1.0]))

    def predict_log_proba(self, X: Any) -> Array:
        """The logarithm of `predict_proba`."""
        return log_expit(np.outer(self.decision_function(X), [-1.0, 1.0]))


class L0Estimator(Regressor, FixedModel):
    """datafit(X x) + lmbd ||x||_0 + sum_i penalty(x_i), for any loss and penalty.

    `fit` uses a new loss like `datafit` whose `y` is the one that `fit` is given.
    """

    def __init__(
        self,
        datafit: Any,
        penalty: Any,
        lmbd: float,
        fit_intercept: bool = False,
        solver: Any = None,
    ) -> None:
        self.datafit, self.penalty, self.lmbd = datafit, penalty, lmbd
        self.fit_intercept, self.solver = fit_intercept, solver

    def _datafit(self, y: Array, weights: Array | None) -> Any:
        changes = {"y": y} if weights is None else {"y": y, "sample_weight": weights}
        return _with_changes(self.datafit, changes)

    def _penalty(self) -> Any:
        return self.penalty


def _check_weights(sample_weight: Any, m: int) -> Array:
    if np.isscalar(sample_weight):
        sample_weight = np.full(m, sample_weight)
    weights = check_vector("sample_weight", sample_weight, nonnegative=True)
    if weights.size != m:
        raise ValueError(f"sample_weight has {weights.size} values, but X has {m} rows.")
    if not weights.any():
        raise ValueError("sample_weight must not be zero for every row.")
    return weights


def _two_classes(y: Any) -> tuple[Any, Any]:
    """The sorted labels, and each row's position among them."""
    try:
        classes, codes = np.unique(y, return_inverse=True)
    except TypeError as error:
        raise ValueError(f"The labels in y must be of one type: {error}") from None
    if classes.size > 2:
        check_classification_targets(y)
        raise ValueError(
            f"Only binary classification is supported, but y holds {classes.size} classes. "
            "Wrap the estimator in sklearn.multiclass.OneVsRestClassifier."
        )
    return classes, codes


def _with_changes(datafit: Any, changes: dict[str, Any]) -> Any:
    """A loss like `datafit` but for some attributes."""
    for name in changes:
        if not hasattr(datafit, name):
            raise ValueError(f"datafit must keep its {name} in an attribute `{name}`.")
    # The constructor is the safer way, since it also renews whatever it derives from y.
    names = inspect.signature(type(datafit)).parameters
    if changes.keys() <= names.keys() and all(hasattr(datafit, name) for name in names):
        return type(datafit)(**{name: getattr(datafit, name) for name in names} | changes)
    datafit = copy(datafit)
    for name, value in changes.items():
        setattr(datafit, name, value)
    return datafit
