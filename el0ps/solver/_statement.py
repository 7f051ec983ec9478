"""A checked problem in the user's terms: all of it but lmbd and the limit on the nonzeros."""

from math import inf
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from el0ps._validation import Array, check_matrix, check_rows, check_vector, support_of
from el0ps.solver import _functions
from el0ps.solver._exact import ExactSum

_CANCELLATION = 1e4  # terms that are this much larger than their sum are added exactly


class Point(NamedTuple):
    objective: float
    x: Array
    intercept: float


def _as_matrix(A: Any) -> Array:
    """A float64 matrix, left in place if possible. The engine's first pass finds NaN for free."""
    usable = type(A) is np.ndarray and A.dtype == np.float64 and A.ndim == 2 and A.size > 0
    return np.require(A if usable else check_matrix("A", A), requirements="A")


def _check_forced(always_select: Any, n: int) -> Any:
    indices = np.asarray(list(always_select) if np.iterable(always_select) else None)
    if indices.size == 0:
        return np.empty(0, np.int64)
    if indices.ndim != 1 or indices.dtype.kind not in "iu":
        raise ValueError(f"always_select must list column numbers, not {always_select!r}.")
    if indices.min() < 0 or indices.max() >= n:
        raise ValueError(f"always_select must list columns from 0 to {n - 1}: {always_select!r}.")
    return np.unique(indices).astype(np.int64)


class Statement:
    """Checks the arguments, and compiles a user's functions."""

    def __init__(
        self, datafit: Any, penalty: Any, A: Any, fit_intercept: bool, forced: Any
    ) -> None:
        self.datafit, self.penalty, self.A = datafit, penalty, _as_matrix(A)
        self.fit_intercept = bool(fit_intercept)
        m, n = self.A.shape
        check_rows(datafit, m)
        self.forced = _check_forced(forced, n)
        self.family = penalty._family(n) if hasattr(penalty, "_family") else None
        self.loss_callbacks = self.penalty_callbacks = None
        began = perf_counter()
        if not _functions.is_builtin(datafit):
            from el0ps._callbacks import loss_callbacks

            self.loss_callbacks = loss_callbacks(datafit, m)
        if self.family is None:
            from el0ps._callbacks import penalty_callbacks

            self.penalty_callbacks = penalty_callbacks(penalty, n)
        self.compile_seconds = perf_counter() - began
        self.callbacks: list[Any] = [
            c for c in (self.loss_callbacks, self.penalty_callbacks) if c is not None
        ]

        self.loss_at_zero = float(datafit.value(np.zeros(m)))
        self._latest = (b"", b"", 0.0), self.loss_at_zero  # see `_cost`
        if not np.isfinite(self.loss_at_zero):
            raise ValueError("datafit must be finite at 0.")
        self.infimum = _functions.infimum(datafit, m)
        self.constant = _functions.good_constant(datafit) if self.fit_intercept else 0.0
        self.loss_at_constant = self.loss_at_zero
        if self.constant:
            self.loss_at_constant = float(datafit.value(np.full(m, self.constant)))
        self.loss_scale = max(self.loss_at_zero, self.loss_at_constant)
        if _functions.is_translated(datafit):  # Log-cosh feels the rounding of w as a square does.
            self.loss_scale = max(self.loss_scale, float(datafit._weights @ datafit.y**2) / 2)

    def selected(self, x: Array) -> int:
        """The columns that pay lmbd."""
        unused = np.count_nonzero(x[self.forced] == 0) if self.forced.size else 0
        return int(np.count_nonzero(x != 0) + unused)

    def predict(self, x: Array, intercept: float) -> Array:
        """A x + intercept, correct to its last digits even if the terms cancel."""
        support = support_of(x)
        B, z = (self.A[:, support], x[support]) if 4 * support.size < x.size else (self.A, x)
        w = B @ z + intercept
        sample = slice(None, None, 1 + w.size // 256)
        terms = np.abs(B[sample]) @ np.abs(z)
        if terms.sum() > _CANCELLATION * np.abs(w[sample]).sum():
            return ExactSum(np.full(w.size, intercept)).add(self.A, support, x[support]).high
        return w

    def _cost(self, x: Array, intercept: float) -> float:
        """The loss and the penalty. Along a path, each start is the point that was scored last."""
        support = support_of(x)
        key = support.tobytes(), x[support].tobytes(), intercept
        if key != self._latest[0]:
            if hasattr(self.penalty, "_total"):
                penalty = self.penalty._total(x)
            else:
                penalty = sum(self.penalty.value(int(i), float(x[i])) for i in support)
            self._latest = key, self.datafit.value(self.predict(x, intercept)) + penalty
        return self._latest[1]

    def point(self, x: Array, intercept: float, lmbd: float) -> Point:
        """x with its objective, from the user's own objects."""
        objective = float(self._cost(x, intercept) + lmbd * self.selected(x))
        return Point(objective if objective == objective else inf, x, intercept)

    def first_point(self, x_init: Any, lmbd: float, max_nnz: int) -> Point:
        """The better of zero and the warm start."""
        n = self.A.shape[1]
        origin = Point(self.loss_at_constant + lmbd * self.forced.size, np.zeros(n), self.constant)
        if x_init is None:
            return origin
        x = check_vector("x_init", x_init)
        if x.size != n:
            raise ValueError(f"x_init has {x.size} values, but A has {n} columns.")
        if self.family is not None:
            support = support_of(x)
            lo, hi = self.family[2][support], self.family[3][support]
            x[support] = np.minimum(np.maximum(x[support], lo), hi)
        if max_nnz < n and (excess := self.selected(x) - max_nnz) > 0:
            free = np.setdiff1d(support_of(x), self.forced)
            x[free[np.argsort(np.abs(x[free]) * np.abs(self.A[:, free]).sum(axis=0))[:excess]]] = 0
        intercepts = [0.0]
        if self.fit_intercept:
            intercepts.append(self.constant - float(np.mean(self.A @ x)))
        points = [origin, *(self.point(x, intercept, lmbd) for intercept in intercepts)]
        return min(points, key=lambda point: point.objective)
