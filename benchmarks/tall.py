"""Least squares with more rows than columns, at BIC's price and for every size."""

import argparse
import tracemalloc
from collections.abc import Callable, Iterator
from math import log
from pathlib import Path
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import datasets
from el0ps.datafit import Leastsquares
from el0ps.path import best_subsets
from el0ps.penalty import Bigm, L1norm, L2norm
from el0ps.solver import BnbSolver

CHAINS: list[tuple[int, int, int, float, float]] = [
    (500, 60, 10, 0.7, 1),
    (1000, 100, 10, 0.7, 1),
    (1000, 100, 10, 0.9, 2),
    (1000, 200, 10, 0.5, 2),
    (5000, 500, 20, 0.5, 2),
]
NO_PENALTY = Bigm(np.inf)
_SOLVER = BnbSolver(time_limit=120)


def _chain(shape: tuple[Any, ...], seed: int) -> tuple[Any, Any]:
    data = datasets.chain(shape[0], shape[1], shape[2], shape[3], shape[4], seed)
    return data.A, data.y


def _unit(values: Any) -> Any:
    centred = values - values.mean(axis=0)
    return centred / np.linalg.norm(centred, axis=0)


def _communities(path: Path) -> tuple[Any, Any]:
    table = pd.read_csv(path, na_values="?").dropna(subset="ViolentCrimesPerPop")
    columns = table.loc[:, "population":"PolicBudgPerPop"].dropna(axis=1)
    columns = columns.drop(columns=["OwnOccQrange", "RentQrange"])
    return _unit(columns.to_numpy(float)), _unit(table["ViolentCrimesPerPop"].to_numpy(float))


def _with_dependencies(A: Any, seed: int) -> Any:
    """A duplicate, a sum of two columns, and a full set of four dummies."""
    dummies = np.eye(4)[np.random.default_rng(seed).integers(4, size=len(A))]
    return np.column_stack([A, A[:, 0], A[:, 11] + A[:, 40], _unit(dummies)])


def bic_price(A: Any, y: Any) -> float:
    m, n = A.shape
    residual = y - A @ np.linalg.lstsq(A, y)[0]
    return float(log(m) * (residual @ residual) / (2 * (m - n - 1)))


def _report(name: str, A: Any, y: Any, penalty: Any = NO_PENALTY) -> None:
    lmbd, began = bic_price(A, y), perf_counter()
    result = _SOLVER.solve(Leastsquares(y), penalty, A, lmbd)
    print(
        f"{name}: {result.status} in {perf_counter() - began:.4f} s, {result.iter_count} nodes, "
        f"{np.count_nonzero(result.x)} columns, objective {result.objective_value:.8f}",
        flush=True,
    )


def chains(arguments: argparse.Namespace) -> None:
    for seed in arguments.seeds:
        for shape in CHAINS:
            _report(f"chain{shape}, seed {seed}", *_chain(shape, seed))
        A, y = _chain(CHAINS[1], seed)
        _report("  the second, with dependent columns", _with_dependencies(A, seed), y)
        _report("  the second, with an L1 penalty", A, y, L1norm(1e-3))


def tables(arguments: argparse.Namespace) -> None:
    diabetes = datasets.load("diabetes")
    _report("diabetes", diabetes.A, diabetes.y)
    if arguments.communities:
        _report("communities", *_communities(arguments.communities))


def sizes(arguments: argparse.Namespace) -> None:
    for seed in arguments.seeds:
        for n in 40, 60:
            (A, y), began = _chain((500, n, 10, 0.7, 1), seed), perf_counter()
            results = best_subsets(_SOLVER, Leastsquares(y), NO_PENALTY, A, n).values()
            seconds, statuses = perf_counter() - began, {str(result.status) for result in results}
            nodes = sum(result.iter_count for result in results)
            print(
                f"all sizes of 500 x {n}, seed {seed}: {statuses} in {seconds:.3f} s, {nodes} nodes"
            )


def columns(arguments: argparse.Namespace) -> None:
    for seed in arguments.seeds:
        A, y = _chain((10_000, 1000, 10, 0.9, 5), seed)
        for name, penalty in ("no penalty", NO_PENALTY), ("a ridge", L2norm(1e-3)):
            result = _SOLVER.solve(Leastsquares(y), penalty, A, 0.0, max_nnz=10)
            outcome = f"{result.status} in {result.solve_time:.3f} s, {result.iter_count} nodes"
            print(f"10 of 10,000 x 1,000 with {name}, seed {seed}: {outcome}")


def _long_tables(seed: int) -> Iterator[tuple[Any, Any]]:
    rng = np.random.default_rng(seed)
    for m in 100_000, 1_000_000:
        A = rng.standard_normal((m, 30))
        yield A, A[:, ::3].sum(axis=1) + rng.standard_normal(m)


def rows(arguments: argparse.Namespace) -> None:
    for A, y in _long_tables(arguments.seeds[0]):
        problem = Leastsquares(y), NO_PENALTY, A, log(y.size) / 2
        results = [_SOLVER.solve(*problem, fit_intercept=True) for _ in range(3)]
        tracemalloc.start()
        _SOLVER.solve(*problem, fit_intercept=True)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        seconds = np.median([result.solve_time for result in results])
        memory = f"{peak / 1e6:.0f} MB beside A's {A.nbytes / 1e6:.0f}"
        print(f"{y.size:,} x 30: {results[0].status} in {seconds:.3f} s, with {memory}")


_PARTS: dict[str, Callable[[argparse.Namespace], None]] = {
    part.__name__: part for part in (chains, tables, sizes, columns, rows)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(_PARTS), help=", ".join(_PARTS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[101, 102, 103])
    parser.add_argument("--communities", type=Path, help="UCI's unnormalised Communities and Crime")
    arguments = parser.parse_args()
    BnbSolver.compile()
    with threadpool_limits(1):
        for name in arguments.parts:
            _PARTS[name](arguments)


if __name__ == "__main__":
    main()
