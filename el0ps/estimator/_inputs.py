"""Checks of what `fit` is given, beyond scikit-learn's own."""

import inspect
from copy import copy
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.utils.multiclass import check_classification_targets

from el0ps._validation import Array, check_vector


def is_count(value: Any) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= 0


def column_numbers(always_select: Any, n: int, names: Any) -> list[int]:
    """The positions of some of n columns, each given by its position or by one of `names`."""
    several = np.iterable(always_select) and not isinstance(always_select, str)
    positions = {} if names is None else {name: i for i, name in enumerate(names)}
    numbers = set()
    for column in always_select if several else () if always_select is None else [always_select]:
        if isinstance(column, str) and column not in positions:
            lack = "column names: pass a data frame" if names is None else "such column"
            raise ValueError(f"always_select names {column!r}, but X has no {lack}.")
        if not (isinstance(column, str) or (is_count(column) and column < n)):
            raise ValueError(
                f"always_select must list names, or numbers from 0 to {n - 1}, not {column!r}."
            )
        numbers.add(positions[column] if isinstance(column, str) else int(column))
    return sorted(numbers)


def check_weights(sample_weight: Any, m: int) -> Array:
    if np.isscalar(sample_weight):
        sample_weight = np.full(m, sample_weight)
    weights = check_vector("sample_weight", sample_weight, nonnegative=True)
    if weights.size != m:
        raise ValueError(f"sample_weight has {weights.size} values, but X has {m} rows.")
    if not weights.any():
        raise ValueError("sample_weight must not be zero for every row.")
    return weights


def two_classes(y: Any) -> tuple[Any, Any]:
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


def with_changes(datafit: Any, changes: dict[str, Any]) -> Any:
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
