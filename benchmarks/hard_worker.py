"""Solve the series of problems that arrive on standard input, with whichever el0ps is installed."""

import pickle
import sys
from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from el0ps import datafit, penalty
from el0ps.solver import BnbSolver


def _load_all_code() -> None:
    noise = np.random.default_rng(0).standard_normal((30, 200))
    f, h = datafit.Leastsquares(noise[:, 0]), penalty.L2norm(0.01)
    for columns in 20, 200:  # A tall problem imports SciPy, whose threads must be limited too.
        BnbSolver(time_limit=1).solve(f, h, noise[:, 1:columns], 0.1)


def main() -> None:
    if "--cold" not in sys.argv:
        _load_all_code()
    threadpool_limits(1)
    while (asked := pickle.load(sys.stdin.buffer)) is not None:
        loss, y, name, parameters, A, lmbd, x_init, seconds = asked
        f, h = getattr(datafit, loss)(y), getattr(penalty, name)(**parameters)
        began = perf_counter()
        result = BnbSolver(time_limit=seconds).solve(f, h, A, lmbd, x_init)
        answer = perf_counter() - began, result.objective_value, result.gap, result.x
        pickle.dump((str(result.status) == "optimal", *answer), sys.stdout.buffer)
        sys.stdout.buffer.flush()


if __name__ == "__main__":
    main()
