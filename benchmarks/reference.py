"""Check that every reference row ends optimal within 60 s, at its best known objective."""

import sys
from dataclasses import dataclass
from functools import cache
from itertools import product
from math import inf
from typing import Any

import datasets
from el0ps.penalty import BigmL1norm, BigmL2norm
from el0ps.solver import BnbSolver, Result, Status
from experiments.instances import PENALTIES, reference_rows

SETTINGS: dict[str, dict[str, Any]] = {
    "groups, 1 thread": {},
    "no groups, 1 thread": {"groupbranching": False},
    "groups, 2 threads": {"n_threads": 2},
    "no groups, 2 threads": {"groupbranching": False, "n_threads": 2},
}
load = cache(datasets.load)


@dataclass
class Row:
    dataset: str
    penalty: Any
    step: int
    lmbd: float
    best_objective: float
    published_seconds: float  # inf where el0ps 0.0.4 needed over 20 s

    def problem(self) -> tuple[Any, ...]:
        data = load(self.dataset)
        return data.datafit, self.penalty, data.A, self.lmbd

    def accepts(self, result: Result) -> bool:
        close = result.objective_value <= self.best_objective * (1 + 1e-7)
        return result.status is Status.OPTIMAL and close


def _parse(text: dict[str, str]) -> Row:
    M, alpha, beta = (float(text[name]) for name in ("M", "alpha", "beta"))
    penalty = BigmL2norm(M, beta) if text["penalty"] == "BigmL2norm" else BigmL1norm(M, alpha)
    lmbd, best = float(text["lmbd"]), float(text["best_objective"])
    seconds = float(text["el0ps_004_seconds"] or inf)
    return Row(text["dataset"], penalty, int(text["step"]), lmbd, best, seconds)


def rows() -> list[Row]:
    paths = product(datasets.PAPER, PENALTIES)
    return [_parse(text) for path in paths for text in reference_rows(*path)]


def main() -> int:
    failures = 0
    for name, settings in SETTINGS.items():
        solver = BnbSolver(time_limit=60, **settings)
        results = [(row, solver.solve(*row.problem())) for row in rows()]
        failed = [(row, result) for row, result in results if not row.accepts(result)]
        for row, result in failed:
            print(f"FAILED {row}\n{result}")
        slowest = max(result.solve_time for _, result in results)
        excess = max(result.objective_value / row.best_objective - 1 for row, result in results)
        passed = f"{len(results) - len(failed)} of {len(results)} rows pass"
        print(f"{name}: {passed}; slowest {slowest:.1f} s; largest excess {excess:.0e}", flush=True)
        failures += len(failed)
    return int(failures > 0)


if __name__ == "__main__":
    sys.exit(main())
