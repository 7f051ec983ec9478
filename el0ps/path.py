"""Series of solves with one set-up: a path over lmbd, and the best subset of each size."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from tqdm import tqdm

from el0ps._validation import (
    Array,
    check_constraints,
    check_count,
    check_dense_or_sparse,
    check_number,
    check_vector,
    used_limits,
)
from el0ps.solver import BnbSolver, Result, Status, Terms
from el0ps.utils import _lmbd_max_at, compute_lmbd_max

__all__ = ["Path", "best_subsets"]

_SCALES = {"log": np.geomspace, "lin": np.linspace, "linear": np.linspace}


@dataclass(eq=False)
class Path:
    r"""A regularization path: the solution for each of several fixed costs lmbd.

    .. math:: x(\lambda) = \arg\min_x \; f(Ax) + \lambda \|x\|_0 + \sum_i h_i(x_i)

    Use it to see how the model grows as lmbd falls. The solves share one set-up, and each starts
    from the one before. A path can pass over a size: `best_subsets` gives every one.

    Parameters
    ----------
    lmbds : sequence of float, optional
        The values of lmbd, used as given. Without them, the next five parameters make a grid.
    lmbd_max : float, default=1.0
        The grid's first value.
    lmbd_min : float, default=1e-2
        Its last value.
    lmbd_num : int, default=10
        Its number of values.
    lmbd_scale : {"log", "lin", "linear"}, default="log"
        Its spacing.
    lmbd_normalized : bool, default=True
        The grid's ends are fractions of `el0ps.utils.compute_lmbd_max`, which is adapted to the
        intercept, the forced columns and the terms. Under constraints they are fractions of what
        the best model of any size gains over the best of the least feasible size.
    max_nnz : int, optional
        Stop after a solution with more nonzeros than this.
    stop_if_not_optimal : bool, default=True
        Stop after a solve that is not proven optimal.
    verbose : bool, default=True
        Show a progress bar.

    Examples
    --------
    >>> import numpy as np
    >>> from el0ps.datafit import Leastsquares
    >>> from el0ps.penalty import L2norm
    >>> from el0ps.solver import BnbSolver
    >>> A = np.random.default_rng(0).standard_normal((50, 100))
    >>> y = 2 * A[:, 3] - A[:, 40]
    >>> path = Path(lmbd_min=1e-3, lmbd_num=4, verbose=False)
    >>> fits = path.fit(BnbSolver(), Leastsquares(y), L2norm(1.0), A)
    >>> [np.flatnonzero(fit.x).tolist() for fit in fits.values()]
    [[], [], [3], [3, 40]]
    """

    lmbds: Sequence[float] | Array | None = None
    lmbd_max: float = 1.0
    lmbd_min: float = 1e-2
    lmbd_num: int = 10
    lmbd_scale: str = "log"
    lmbd_normalized: bool = True
    max_nnz: int | None = None
    stop_if_not_optimal: bool = True
    verbose: bool = True

    def __post_init__(self) -> None:
        self._grid()

    def fit(
        self,
        solver: Any,
        datafit: Any,
        penalty: Any,
        A: Any,
        fit_intercept: bool = False,
        always_select: Iterable[int] = (),
        terms: Any = None,
        constraints: Any = None,
        min_magnitude: ArrayLike | None = None,
    ) -> dict[float, Result]:
        """Solve for each lmbd in turn, and warn if no model of the path selects a column.

        Parameters
        ----------
        solver : BaseSolver
            The solver. Its limits hold for each solve, and Ctrl-C ends them all.
        datafit : BaseDatafit
            The loss f.
        penalty : BasePenalty
            The penalty h.
        A : array-like or sparse matrix of shape (m, n)
            The matrix.
        fit_intercept : bool, default=False
            Add a free constant to Ax.
        always_select : iterable of int, default=()
            Columns that are in every model.
        terms : Terms, optional
            Groups of columns that enter a model together, and rules among them.
        constraints : scipy.optimize.LinearConstraint or list of them, optional
            Linear equalities and inequalities on x.
        min_magnitude : float or array-like of shape (n,), optional
            The least absolute value of a nonzero.

        Returns
        -------
        dict of float to Result
            The result for each lmbd, the one that stopped the path included.
        """
        A, grid, forced = check_dense_or_sparse("A", A), self._grid(), _listed(always_select)
        limits = used_limits(constraints, min_magnitude)
        solve, sizes = _solving(solver, datafit, penalty, A, fit_intercept, forced, terms, limits)
        scaled, largest = self.lmbds is None and self.lmbd_normalized, 1.0
        if _rule_out_points(constraints, A.shape[1]):
            largest = _gain_over_sparsest(solve, sizes) if scaled else np.nan
        elif (forced or terms is not None) and (scaled or self.verbose):
            base = solve(0.0, max_nnz=sizes.start)
            largest = _lmbd_max_at(A @ base.x + base.intercept, datafit, penalty, A) * _widest(
                terms
            )
        elif scaled or self.verbose:
            largest = compute_lmbd_max(datafit, penalty, A, fit_intercept=fit_intercept)
        lmbds = dict.fromkeys((grid * largest if scaled else grid).tolist())
        results: dict[float, Result] = {}
        x = None
        with tqdm(total=len(lmbds), unit="solve", disable=not self.verbose) as bar:
            for lmbd in lmbds:
                result = results[lmbd] = solve(lmbd, x_init=x)
                x = result.x
                bar.set_postfix_str(_describe(lmbd, largest, result), refresh=False)
                bar.update()
                if self._stops_at(result):
                    break
        _warn_if_empty(results, forced, datafit, A.shape[0])
        return results

    def _grid(self) -> Array:
        if self.lmbds is not None:
            return check_vector("lmbds", self.lmbds, nonnegative=True)
        if self.lmbd_scale not in _SCALES:
            raise ValueError(f"lmbd_scale must be one of {list(_SCALES)}: {self.lmbd_scale!r}.")
        if not isinstance(self.lmbd_num, Integral) or self.lmbd_num < 1:
            raise ValueError(f"lmbd_num must be a positive whole number, not {self.lmbd_num!r}.")
        largest = check_number("lmbd_max", self.lmbd_max)
        least = check_number("lmbd_min", self.lmbd_min, positive=self.lmbd_scale == "log")
        if least > largest:
            raise ValueError(f"lmbd_min must not exceed lmbd_max, but {least:g} > {largest:g}.")
        return _SCALES[self.lmbd_scale](largest, least, self.lmbd_num)

    def _stops_at(self, result: Result) -> bool:
        if result.status is Status.INTERRUPTED:
            return True
        if self.stop_if_not_optimal and result.status is not Status.OPTIMAL:
            return True
        return self.max_nnz is not None and int(np.count_nonzero(result.x)) > self.max_nnz


def best_subsets(
    solver: Any,
    datafit: Any,
    penalty: Any,
    A: Any,
    max_nnz: int,
    *,
    fit_intercept: bool = False,
    always_select: Iterable[int] = (),
    terms: Any = None,
    constraints: Any = None,
    min_magnitude: ArrayLike | None = None,
) -> dict[int, Result]:
    r"""Find the best model of each size k, up to `max_nnz`.

    .. math:: \min_x \; f(Ax) + \sum_i h_i(x_i) \quad \text{subject to} \quad \|x\|_0 \le k

    Use it when you can name a size more easily than a fixed cost. The solves share one set-up, and
    each starts from the one before.

    Parameters
    ----------
    solver : BaseSolver
        The solver. Its limits hold for each solve, and Ctrl-C ends them all.
    datafit : BaseDatafit
        The loss f.
    penalty : BasePenalty
        The penalty h.
    A : array-like or sparse matrix of shape (m, n)
        The matrix.
    max_nnz : int
        The largest size, unless A has fewer columns.
    fit_intercept : bool, default=False
        Add a free constant to Ax.
    always_select : iterable of int, default=()
        Columns that are in every model.
    terms : Terms, optional
        Groups of columns that enter a model together, and rules among them.
    constraints : scipy.optimize.LinearConstraint or list of them, optional
        Linear equalities and inequalities on x. A size that cannot meet them is `infeasible`.
    min_magnitude : float or array-like of shape (n,), optional
        The least absolute value of a nonzero.

    Returns
    -------
    dict of int to Result
        The result for each size, from that of the `always_select` columns on. With `terms`, a
        model's size is the sum of its terms' sizes.

    Examples
    --------
    >>> import numpy as np
    >>> from el0ps.datafit import Leastsquares
    >>> from el0ps.penalty import L2norm
    >>> from el0ps.solver import BnbSolver
    >>> A = np.random.default_rng(0).standard_normal((50, 100))
    >>> y = 2 * A[:, 3] - A[:, 40]
    >>> fits = best_subsets(BnbSolver(), Leastsquares(y), L2norm(1.0), A, max_nnz=2)
    >>> {size: np.flatnonzero(fit.x).tolist() for size, fit in fits.items()}
    {0: [], 1: [3], 2: [3, 40]}
    """
    check_count("max_nnz", max_nnz, 0)
    forced = _listed(always_select)
    limits = used_limits(constraints, min_magnitude)
    solve, sizes = _solving(solver, datafit, penalty, A, fit_intercept, forced, terms, limits)
    results: dict[int, Result] = {}
    x = None
    for size in range(min(sizes.start, max_nnz), min(sizes.stop, max_nnz + 1)):
        result = results[size] = solve(0.0, x_init=x, max_nnz=size)
        if result.status is Status.INTERRUPTED:
            break
        x = result.x
    return results


def _rule_out_points(constraints: Any, n: int) -> bool:
    _, lower, upper = check_constraints(constraints, n)
    return bool(np.isfinite(lower).any() or np.isfinite(upper).any())


def _listed(always_select: Iterable[int]) -> list[int]:
    if not np.iterable(always_select):
        raise ValueError(f"always_select must list column numbers, not {always_select!r}.")
    return list(always_select)


def _solving(
    solver: Any,
    datafit: Any,
    penalty: Any,
    A: Any,
    fit_intercept: bool,
    forced: list[int],
    terms: Any,
    limits: dict[str, Any],
) -> tuple[Callable[..., Result], range]:
    """Return the solver as a function of lmbd, and the sizes that a model can have.

    Another solver than ours only gets the options that are in use.
    """
    if getattr(solver.solve, "__func__", None) is BnbSolver.solve:
        prepared = solver.prepare(datafit, penalty, A, fit_intercept, forced, terms, **limits)
        return prepared.solve, prepared.sizes
    options = {"fit_intercept": fit_intercept, "always_select": forced}
    used = {name: value for name, value in options.items() if value}
    sizes = range(len(set(forced)), np.shape(A)[1] + 1)
    if terms is not None:
        used["terms"] = terms
        sizes = BnbSolver().prepare(datafit, penalty, A, fit_intercept, forced, terms).sizes
    return partial(solver.solve, datafit, penalty, A, **used, **limits), sizes


def _gain_over_sparsest(solve: Callable[..., Result], sizes: range) -> float:
    """Return a fixed cost from which on a model of the least feasible size is the best."""
    widest = solve(0.0)
    for size in sizes if widest.objective_value < np.inf else ():
        if (sparsest := solve(0.0, max_nnz=size)).objective_value < np.inf:
            return max(sparsest.objective_value - widest.objective_value, 0.0)
        if sparsest.status is Status.INTERRUPTED:
            break
    return 0.0


def _widest(terms: Any) -> float:
    """Return the most columns that a term has for each unit of its size, or 1 without terms.

    A term gains at most that many times what its best column does, for each lmbd that it pays.
    """
    if not isinstance(terms, Terms):
        return 1.0
    widths = Counter(terms.labels)
    return max((widths[label] / size for label, size in terms.sizes.items() if size), default=1.0)


def _warn_if_empty(results: dict[float, Result], forced: list[int], datafit: Any, m: int) -> None:
    empty = all(not np.delete(result.x, forced).any() for result in results.values())
    proven = all(result.status is Status.OPTIMAL for result in results.values())
    if empty and proven and len(results) > 1 and (least := min(results)) > 0:
        loss = datafit.value(np.full(m, getattr(results[least], "intercept", 0.0)))
        warnings.warn(
            f"No model of the path selects a column. Its least lmbd is {least:.3g}, and a column "
            f"is only selected if it lowers the loss, which starts at {loss:.3g}, by more than "
            "that. Lower lmbd_min, or give lmbds.",
            stacklevel=3,
        )


def _describe(lmbd: float, largest: float, result: Result) -> str:
    fraction = f"lmbd/lmbd_max={lmbd / largest:.3g}, " if largest > 0 else ""
    nonzeros = np.count_nonzero(result.x)
    return f"lmbd={lmbd:.3g}, {fraction}nnz={nonzeros}, {result.status}"
