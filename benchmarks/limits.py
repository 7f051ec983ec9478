"""Measure start-up, peak memory, and how closely a time limit and Ctrl-C are obeyed."""

import _thread
import os
import resource
import signal
import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from tempfile import TemporaryDirectory
from time import perf_counter
from typing import Any

import numpy as np

from el0ps.datafit import Leastsquares
from el0ps.penalty import BigmL2norm
from el0ps.solver import BnbSolver

_SMALL_SOLVE = (
    "import numpy as np\n"
    "from el0ps import datafit, penalty, solver\n"
    "A = np.random.default_rng(0).standard_normal((50, 200))\n"
    "solver.BnbSolver().solve(datafit.Leastsquares(A[:, 3]), penalty.L2norm(1.0), A, 2.0)"
)


def _new_process_seconds(cache: str) -> float:
    began, environment = perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
    subprocess.run([sys.executable, "-c", _SMALL_SOLVE], check=True, env=environment)
    return perf_counter() - began


def _problem(n: int, lmbd: float) -> tuple[Any, ...]:
    """536 rows, as bctcga has, with 12 columns behind y."""
    rng = np.random.default_rng(0)
    A = rng.standard_normal((536, n))
    A /= 536**0.5
    y = A[:, :12] @ rng.standard_normal(12) + 0.05 * rng.standard_normal(536)
    return Leastsquares(y / np.linalg.norm(y)), BigmL2norm(1.0, 0.1), A, lmbd


def _peak_megabytes(n: int, lmbd: float) -> float:
    BnbSolver(time_limit=5).solve(*_problem(n, lmbd))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6


def _overrun(problem: tuple[Any, ...], seconds: float, interrupt: bool) -> float:
    timer = threading.Timer(seconds, _thread.interrupt_main)
    began = perf_counter()
    if interrupt:
        timer.start()
    BnbSolver(time_limit=60 if interrupt else seconds).solve(*problem)
    timer.cancel()
    return perf_counter() - began - seconds


def main() -> None:
    with TemporaryDirectory() as cache:
        first, later = _new_process_seconds(cache), _new_process_seconds(cache)
    print(f"A process imports and solves in {first:.1f} s the first time, then in {later:.2f} s")
    sizes, lmbds = (17_322, 173_220), (2e-3, 1e-5)
    for n in sizes:
        # A process of its own for each, as a peak never goes down.
        with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
            peak = max(pool.map(_peak_megabytes, [n] * len(lmbds), lmbds))
        print(f"536 x {n}: A takes {536 * n * 8 / 1e6:.0f} MB, the process {peak:.0f} MB")
    BnbSolver().solve(*_problem(12, 1.0))
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores Ctrl-C
    for interrupt in (False, True):
        late = 0.0
        for n in sizes:
            problem = _problem(n, min(lmbds))
            late = max(late, *(_overrun(problem, t, interrupt) for t in (0.01, 0.1, 0.5, 3.0)))
        print(f"{'Ctrl-C' if interrupt else 'time_limit'}: at most {late:.3f} s late")


if __name__ == "__main__":
    main()
