"""Make the rows of experiments/reference_paths.csv again, and print them as CSV."""

import argparse
import csv
import sys
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import product
from time import perf_counter

import baselines
import datasets
from baselines.base import Array, Baseline
from el0ps.solver import Result, Status
from el0ps.utils import compute_lmbd_max
from experiments.calibration import calibrate
from experiments.files import Json
from experiments.instances import PENALTIES, reference_rows
from experiments.instances.paths import path_problem, path_ratios
from experiments.instances.problem import Problem
from experiments.judging.scoring import score

POINTS = 20
COLUMNS = [
    *("dataset", "datafit", "penalty", "alpha", "beta", "M", "step", "lmbd"),
    *("best_objective", "nnz", "el0ps_004_objective", "el0ps_004_nodes", "el0ps_004_seconds"),
]
Answer = tuple[Result, float]


def path_rows(name: str, penalty: str, points: int, solvers: dict[str, Baseline]) -> Iterator[Json]:
    """Yield a row for each of the first `points` values of λ, until no solver finishes one."""
    data = datasets.load(name)
    values = calibrate(data.A, data.y, data.loss, penalty, "fixed", name)
    problem = path_problem(data.A, data.y, data.loss, penalty, values)
    lmbd_max = compute_lmbd_max(*problem.objects(), problem.A)
    lmbds = [lmbd_max * ratio for ratio in path_ratios(POINTS)[:points]]
    path: Json = {"dataset": name, "datafit": data.loss, "penalty": penalty}
    path |= {key: values[key] or 0 for key in ("alpha", "beta", "M")}

    walks = {key: _walk(solver, problem, lmbds) for key, solver in solvers.items()}
    for step, lmbd in enumerate(lmbds):
        answers = {key: answer for key, walk in walks.items() if (answer := next(walk, None))}
        if not answers:
            return
        yield path | {"step": step, "lmbd": lmbd} | _outcome(problem, lmbd, answers)


def _walk(solver: Baseline, problem: Problem, lmbds: list[float]) -> Iterator[Answer]:
    """Yield each result and its time, up to the first point that the solver does not finish."""
    datafit, penalty = problem.objects()
    solver.warm_up(datafit, penalty)
    solver.transfer(problem.A)
    solver.begin_path()
    x: Array | None = None
    for lmbd in lmbds:
        start = perf_counter()
        result = solver.solve(datafit, penalty, problem.A, lmbd, x)
        seconds = perf_counter() - start
        if result.status is not Status.OPTIMAL or seconds > solver.time_limit:
            return
        x = result.x
        yield result, seconds


def _outcome(problem: Problem, lmbd: float, answers: dict[str, Answer]) -> Json:
    """The best objective is the harness's, so it rests on no solver's own figure."""
    scores = [score(problem, lmbd, result.x) for result, _ in answers.values()]
    best = min((s for s in scores if s["feasible"]), key=lambda s: s["refit_objective"])
    outcome = {"best_objective": f"{best['refit_objective']:.12g}", "nnz": best["nnz"]}
    if "el0ps_ref" in answers:
        result, seconds = answers["el0ps_ref"]
        outcome["el0ps_004_objective"] = f"{result.objective_value:.12g}"
        outcome["el0ps_004_nodes"] = result.iter_count
        outcome["el0ps_004_seconds"] = f"{seconds:.3g}"
    return outcome


def _parser() -> argparse.ArgumentParser:
    names = [name for name in datasets.PAPER if reference_rows(name, PENALTIES[0])]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--datasets", nargs="+", choices=names, default=names)
    parser.add_argument("--penalties", nargs="+", choices=PENALTIES, default=PENALTIES)
    parser.add_argument("--time-limit", type=float, default=20, help="seconds a point")
    parser.add_argument(
        "--points",
        type=int,
        choices=range(1, POINTS + 1),
        metavar="N",
        help=f"the most points of a path, up to {POINTS} (default: as many as the file has)",
    )
    parser.add_argument("--ours-only", action="store_true", help="do not run el0ps 0.0.4")
    return parser


def main(arguments: Sequence[str] | None = None) -> None:
    options = _parser().parse_args(arguments)
    solvers = {"el0ps": baselines.load("el0ps")(options.time_limit)}
    with closing(baselines.load("el0ps_ref")(options.time_limit)) as published:
        if not options.ours_only:
            if reason := published.unavailable():
                sys.exit(f"{reason}. Or pass --ours-only.")
            solvers["el0ps_ref"] = published
        writer = csv.DictWriter(sys.stdout, COLUMNS, lineterminator="\n")
        writer.writeheader()
        for name, penalty in product(options.datasets, options.penalties):
            points = options.points or len(reference_rows(name, penalty))
            try:
                writer.writerows(path_rows(name, penalty, points, solvers))
            except datasets.DatasetUnavailableError as error:
                sys.exit(str(error))
            sys.stdout.flush()


if __name__ == "__main__":
    main()
