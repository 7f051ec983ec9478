"""Solve the series of problems that arrive on standard input, with whichever el0ps is installed."""

import pickle
import sys
from time import perf_counter

from el0ps import datafit, penalty
from el0ps.solver import BnbSolver


def main() -> None:
    BnbSolver().solve(datafit.Leastsquares([3.0]), penalty.L2norm(0.5), [[1.0, 2.0]], 0.25)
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
