"""Time the best subset of every size against R's leaps, with no penalty, on one thread."""

import sys
from contextlib import closing
from math import inf
from time import perf_counter
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

import baselines
import datasets
from el0ps.path import best_subsets
from el0ps.penalty import Bigm
from el0ps.solver import BnbSolver, Status

_CHAIN = 500, 40, 10, 0.7, 1.0
_SEEDS = 1000, 1001, 1002


def main() -> None:
    leaps: Any = baselines.load("leaps")()
    with closing(leaps), threadpool_limits(1):
        if reason := leaps.unavailable():
            sys.exit(reason)
        _compare(leaps, datasets.chain(50, 10, 3, 0.7, 1.0, seed=0))  # Compiling is not timed.
        for seed in _SEEDS:
            theirs, ours = _compare(leaps, datasets.chain(*_CHAIN, seed))
            print(f"seed {seed}: leaps {theirs:.3g} s, ours {ours:.3g} s: {theirs / ours:.0f}x")


def _compare(leaps: Any, data: datasets.Dataset) -> tuple[float, float]:
    """Return both times, after checking that every size has the same columns."""
    n = data.A.shape[1]
    start = perf_counter()
    supports = leaps.every_size(data.A, data.y, n, inf)
    middle = perf_counter()
    results = best_subsets(BnbSolver(n_threads=1), data.datafit, Bigm(inf), data.A, n)
    end = perf_counter()
    for size, support in enumerate(supports, 1):
        result = results[size]
        if result.status is not Status.OPTIMAL or not np.array_equal(result.x != 0, support):
            sys.exit(f"At size {size} leaps takes {np.flatnonzero(support)}, and we give\n{result}")
    return middle - start, end - middle


if __name__ == "__main__":
    main()
