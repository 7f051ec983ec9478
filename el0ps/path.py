"""Regularization paths: one solve per lmbd, each warm-started from the last."""

from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from tqdm import tqdm

from el0ps._validation import Array, check_matrix, check_number, check_vector
from el0ps.solver import Result, Status
from el0ps.utils import compute_lmbd_max

__all__ = ["Path"]

_SCALES = {"log": np.geomspace, "lin": np.linspace, "linear": np.linspace}


@dataclass(eq=False)
class Path:
    """Solve a problem for a range of lmbd.

    Attributes:
        lmbds: the values to use, as given. If None, the next five attributes make a grid.
        lmbd_max, lmbd_min: the grid's ends.
        lmbd_num: its number of points.
        lmbd_scale: "log", "lin" or "linear".
        lmbd_normalized: the ends are fractions of `compute_lmbd_max`.
        max_nnz: stop after a solution with more nonzeros than this.
        stop_if_not_optimal: stop after a solve that is not proven optimal.
        verbose: show a progress bar.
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

    def fit(self, solver: Any, datafit: Any, penalty: Any, A: Any) -> dict[float, Result]:
        """Return the result for each lmbd, the one that stopped the path included."""
        A, grid = check_matrix("A", A), self._grid()
        scaled = self.lmbds is None and self.lmbd_normalized
        largest = compute_lmbd_max(datafit, penalty, A) if scaled or self.verbose else 1.0
        lmbds = dict.fromkeys((grid * largest if scaled else grid).tolist())
        results: dict[float, Result] = {}
        x = None
        with tqdm(total=len(lmbds), unit="solve", disable=not self.verbose) as bar:
            for lmbd in lmbds:
                result = results[lmbd] = solver.solve(datafit, penalty, A, lmbd, x_init=x)
                x = result.x
                bar.set_postfix_str(_describe(lmbd, largest, result), refresh=False)
                bar.update()
                if self._stops_at(result):
                    break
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


def _describe(lmbd: float, largest: float, result: Result) -> str:
    fraction = lmbd / largest if largest else np.nan
    nonzeros = np.count_nonzero(result.x)
    return f"lmbd={lmbd:.3g}, lmbd/lmbd_max={fraction:.3g}, nnz={nonzeros}, {result.status}"
