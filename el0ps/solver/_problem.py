"""A checked problem, in the user's terms and in the engine's."""

from collections.abc import Callable
from math import inf
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from el0ps._engine import entry
from el0ps._engine.columns import ONE
from el0ps._engine.native import aligned
from el0ps._engine.simd import SHORTS, padded
from el0ps._engine.state import Columns
from el0ps._validation import Array, check_matrix, check_number, check_rows, check_vector
from el0ps.solver import _functions

_CHUNK = 1 << 22  # entries of A that are read between two looks at the clock


class Point(NamedTuple):
    objective: float
    x: Array
    intercept: float


def as_matrix(A: Any) -> Array:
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
    return np.unique(indices)


class Problem:
    """Checks the arguments and compiles a user's functions. `prepare` does the timed set-up."""

    def __init__(
        self, datafit: Any, penalty: Any, A: Any, lmbd: float, fit_intercept: bool, forced: Any
    ) -> None:
        self.datafit, self.penalty, self.A = datafit, penalty, as_matrix(A)
        self.lmbd, self.fit_intercept = check_number("lmbd", lmbd), bool(fit_intercept)
        m, n = self.A.shape
        check_rows(datafit, m)
        self.forced = _check_forced(forced, n)
        self.family = penalty._family(n) if hasattr(penalty, "_family") else None
        self._loss_callbacks = self._penalty_callbacks = None
        began = perf_counter()
        if not _functions.is_builtin(datafit):
            from el0ps._callbacks import loss_callbacks

            self._loss_callbacks = loss_callbacks(datafit, m)
        if self.family is None:
            from el0ps._callbacks import penalty_callbacks, penalty_parameters

            self._penalty_callbacks = penalty_callbacks(penalty, n)
            self._parameters = penalty_parameters(penalty, n, self.lmbd)
        self.compile_seconds = perf_counter() - began
        self.callbacks: list[Any] = [
            c for c in (self._loss_callbacks, self._penalty_callbacks) if c is not None
        ]

    def point(self, x: Array, intercept: float = 0.0) -> Point:
        """x with its objective, from the user's own objects."""
        support = np.flatnonzero(x)
        w = self.A[:, support] @ x[support] if 4 * support.size < x.size else self.A @ x
        if hasattr(self.penalty, "_total"):
            penalty = self.penalty._total(x)
        else:
            penalty = sum(self.penalty.value(int(i), float(x[i])) for i in support)
        selected = support.size + np.count_nonzero(x[self.forced] == 0)
        objective = float(self.datafit.value(w + intercept) + penalty + self.lmbd * selected)
        return Point(objective if objective == objective else inf, x, intercept)

    def first_point(self, x_init: Any) -> Point:
        """The better of zero and the warm start."""
        m, n = self.A.shape
        at_zero = self.datafit.value(np.zeros(m)) + self.lmbd * self.forced.size
        self.origin = Point(float(at_zero), np.zeros(n), 0.0)
        if not np.isfinite(self.origin.objective):
            raise ValueError("datafit must be finite at 0.")
        if x_init is None:
            return self.origin
        x = check_vector("x_init", x_init)
        if x.size != n:
            raise ValueError(f"x_init has {x.size} values, but A has {n} columns.")
        if self.family is not None:
            x = np.clip(x, self.family[2], self.family[3])
        points = [self.origin, self.point(x)]
        if self.fit_intercept:
            points.append(self.point(x, -float(np.mean(self.A @ x))))
        return min(points, key=lambda point: point.objective)

    def prepare(self, start: Point, out_of_time: Callable[[], bool]) -> bool:
        """Make `loss`, `h` and `columns` for the engine. False if the time ran out."""
        m = self.A.shape[0]
        rows: Any = slice(None)
        if self._loss_callbacks is not None:
            self.loss = _functions.custom_loss(self.datafit, self._loss_callbacks, m)
        else:
            weights = self.datafit.sample_weight
            rows = rows if weights is None or weights.all() else np.flatnonzero(weights)
            self.loss = _functions.builtin_loss(self.datafit, rows)
        self.loss.ceiling = self.origin.objective + abs(self.origin.objective)
        if self.family is None:
            self.h = _functions.custom_penalty(self._parameters, self._penalty_callbacks, self.lmbd)
        else:
            budget = (start.objective - self.loss.infimum) * (1 + 1e-9)
            self.h = _functions.family_penalty(self.family, self.lmbd, max(budget, 0.0))
        return self._read_columns(rows, out_of_time)

    def _read_columns(self, rows: Any, out_of_time: Callable[[], bool]) -> bool:
        m, n = self.loss.m, self.A.shape[1]
        copied = self.fit_intercept or m < self.A.shape[0]
        data = np.empty_like(self.A, shape=(m, n)) if copied else self.A
        self.shift = np.zeros(n)  # what centring takes from each column
        a = self.columns = _describe(data, self.fit_intercept)
        width = max(_CHUNK // m, 1)
        for first in range(0, n, width):
            chunk = slice(first, min(first + width, n))
            if copied:
                self._copy_columns(self.A[rows, chunk], data[:, chunk], chunk)
            entry.read_columns(a.address, chunk.start, chunk.stop)
            self._check_norms(a.norms[chunk], data[:, chunk])
            if out_of_time():
                return False
        return True

    def _copy_columns(self, source: Array, target: Array, chunk: slice) -> None:
        """The intercept absorbs the means, and centred columns are less correlated."""
        target[:] = source
        if self.fit_intercept:
            with np.errstate(invalid="ignore"):
                target -= source[0]  # first, so that a constant column becomes exactly zero
                mean = target.mean(axis=0)
                target -= mean
                self.shift[chunk] = source[0] + mean

    def _check_norms(self, norms: Array, data: Array) -> None:
        if not norms.max() < 1e140:
            check_matrix("A", self.A)
            raise ValueError("A has a column of norm above 1e140. Rescale it.")
        if norms.min() < 1e-140 and data[:, norms < 1e-140].any():
            raise ValueError("A has a nonzero column of norm below 1e-140. Rescale it.")


def _describe(data: Array, intercept: bool) -> Columns:
    m, n = data.shape
    rows, count = padded(m, SHORTS), n + intercept
    a = Columns(m=m, rows=rows, n=n, count=count, data=data, norms=np.empty(count))
    a.row_step, a.column_step = (stride // data.itemsize for stride in data.strides)
    a.unit = aligned(rows * count, np.int16, zero=False)
    # Rounding moves a unit vector by at most d, so a product by 2 d + d^2. Integer sums are
    # exact, and the last term covers their conversion to single precision.
    d = m**0.5 / (2 * ONE)
    a.rounding = 2 * d + d * d + 2.0**-21
    if intercept:
        a.norms[n] = m**0.5
        a.unit[rows * n :] = (np.arange(rows) < m) * round(ONE / m**0.5)
    return a
