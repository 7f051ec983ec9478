"""scikit-learn estimators that fit L0-penalized linear models exactly.

A loss is a sum over the rows, not a mean. Once fitted, an estimator has `coef_`, `intercept_`,
`n_iter_` (nodes) and `fit_result_`, the solver's `Result`.
"""

from el0ps.estimator._base import L0Estimator
from el0ps.estimator._cv import L0ClassifierCV, L0RegressorCV
from el0ps.estimator._subset import BestSubsetClassifier, BestSubsetRegressor
from el0ps.estimator._twelve import (
    L0L1L2SVC,
    L0L1SVC,
    L0L2SVC,
    L0SVC,
    L0Classifier,
    L0L1Classifier,
    L0L1L2Classifier,
    L0L1L2Regressor,
    L0L1Regressor,
    L0L2Classifier,
    L0L2Regressor,
    L0Regressor,
)

__all__ = [
    "BestSubsetClassifier",
    "BestSubsetRegressor",
    "L0Classifier",
    "L0ClassifierCV",
    "L0Estimator",
    "L0L1Classifier",
    "L0L1L2Classifier",
    "L0L1L2Regressor",
    "L0L1L2SVC",
    "L0L1Regressor",
    "L0L1SVC",
    "L0L2Classifier",
    "L0L2Regressor",
    "L0L2SVC",
    "L0Regressor",
    "L0RegressorCV",
    "L0SVC",
]
