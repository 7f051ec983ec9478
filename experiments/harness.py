"""Run one solver on a batch of series. A run that has a record is never repeated."""

import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from experiments import instances, records
from experiments.files import Json, write_json
from experiments.problem import Array, Problem
from experiments.runner import Runner
from experiments.sandbox import Failure
from experiments.scoring import score

_LABELS = ("experiment", "instance", "family", "datafit", "repeat", "points")


def solve(
    inputs: list[Path],
    outputs: list[Path],
    solver: str,
    sources: str,
    limits: Json,
    series: list[Json],
    folder: str,
    attempt: int,
) -> None:
    """Write the batch's rows. `sources` is the solver's fingerprint, `folder` holds its records."""
    settings = {"solver": solver, "sources": sources} | limits
    with closing(Runner(solver, **limits)) as runner:
        rows = [row for spec in series for row in _rows(runner, spec, settings, Path(folder))]
    started = runner.cannot_start is None
    batch = {"format": records.FORMAT, "attempt": attempt, "failed": not started, "rows": rows}
    write_json(outputs[0], batch)


def _rows(runner: Runner, spec: Json, settings: Json, folder: Path) -> Iterator[Json]:
    labels = {key: spec[key] for key in _LABELS}
    labels |= {"solver": runner.solver, "time_limit": runner.time_limit}
    try:
        series = instances.load(spec)
    except instances.Unavailable as reason:
        labels |= {"penalty": spec["penalty"], "status": "skipped", "reason": str(reason)}
        for step, ratio in enumerate(instances.ratios(spec)):
            yield labels | {"step": step, "lmbd_ratio": ratio}
        return

    m, n = series.problem.A.shape
    labels |= {"penalty": series.problem.penalty, "m": m, "n": n}
    settings = settings | {"instance": spec["instance"], "repeat": spec["repeat"]}
    for step, outcome in enumerate(_outcomes(runner, series, settings, folder / spec["instance"])):
        point = {"step": step, "lmbd": series.lmbds[step], "best_known": series.best_known[step]}
        if spec["experiment"] != "mixtures":
            point["lmbd_ratio"] = instances.ratios(spec)[step]
        print(spec["instance"], step, outcome["status"], outcome["reason"], file=sys.stderr)
        yield labels | point | outcome


def _outcomes(
    runner: Runner, series: instances.Series, settings: Json, folder: Path
) -> Iterator[Json]:
    """Follow the series, each point from the solver's last answer, until one is not solved."""
    settings = settings | {"problem": series.problem.digest(), "warm_start": None}
    x_init = None
    for step, lmbd in enumerate(series.lmbds):
        settings = settings | {"step": step, "lmbd": lmbd}
        path = records.location(folder, settings)
        try:
            record = records.read(path) or _run(runner, series.problem, x_init, settings, path)
        except Failure as failure:
            # No record, so that a licence or a package added later gets its turn.
            count = len(series.lmbds) - step if failure.status == "skipped" else 1
            yield from [{"status": failure.status, "reason": failure.reason}] * count
            return
        origin = {key: record[key] for key in ("machine", "versions")}
        yield record["result"] | origin | {"record": str(path)}
        if record["result"]["status"] != "optimal":
            return
        x_init = records.point(record)
        settings = settings | {"warm_start": path.name}


def _run(
    runner: Runner, problem: Problem, x_init: Array | None, settings: Json, path: Path
) -> Json:
    result = runner.solve(problem, settings["lmbd"], x_init)
    x = result.pop("x", None)
    if x is not None:
        result |= score(problem, settings["lmbd"], x)
    record = records.build(settings, runner.versions, result, x if result.get("feasible") else None)
    write_json(path, record)
    return record
