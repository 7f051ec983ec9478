"""Turn the settings into jobs: what each reads, what it writes, and what it is told."""

import json
import math
from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import baselines
import datasets
from experiments import calibration, instances
from experiments.files import Json, digest_files, read_json
from experiments.runner import can_start, kill_after
from experiments.sandbox import ROOT

# Snakemake's wildcards: an object with one text attribute for each field of a file name.
Wildcards = Any

_LIMITS = ("time_limit", "relative_gap", "memory_limit")
_HELD_OUT = ("shuffle_seed", "subset_seed", "subset_fraction")


class Plan:
    """Snakemake runs a job again when its params change, so they hold all that it depends on.

    Jobs follow from the settings alone, since each job of a cluster plans again.
    """

    def __init__(self, settings: Json) -> None:
        self.settings = settings
        self.folder = f"results/{settings['preset']}"
        self.datasets = {entry["slug"]: entry for entry in settings["datasets"]}
        self.batches = {
            f"{experiment}-{index}": batch
            for experiment in ("regpath", "mixtures", "reference")
            for index, batch in enumerate(
                _batched(self._series(experiment), settings["batch_size"])
            )
        }

    def dataset_settings(self, wildcards: Wildcards) -> str:
        entry = self.datasets[wildcards.dataset]
        status = f"{self.folder}/datasets/{wildcards.dataset}.json"
        return _as_json(
            entry=entry,
            held_out={key: self.settings[key] for key in _HELD_OUT},
            attempt=_attempt(status, partial(_can_load, entry["name"])),
        )

    def dataset_sources(self, wildcards: Wildcards) -> str:
        entry = self.datasets[wildcards.dataset]
        own_file = digest_files([Path(entry["path"])]) if "path" in entry else ""
        return code("datasets", "experiments/prepare.py") + own_file

    def calibration_settings(self, wildcards: Wildcards) -> str:
        return _as_json(method=wildcards.method, folds=self.settings["folds"])

    def calibration_sources(self) -> str:
        return digest_files(calibration.source_files())

    def calibrations(self, *experiments: str) -> list[str]:
        specs = (spec for experiment in experiments for spec in self._series(experiment))
        return list(dict.fromkeys(spec["calibration"] for spec in specs if "calibration" in spec))

    def solve_inputs(self, wildcards: Wildcards) -> list[str]:
        batch = self.batches[wildcards.batch]
        files = [spec[key] for spec in batch for key in ("arrays", "calibration") if key in spec]
        if _uses_our_solver(wildcards.solver):
            files.append(f"{self.folder}/compiled.json")
        return list(dict.fromkeys(files))

    def solve_settings(self, wildcards: Wildcards) -> str:
        solver = wildcards.solver
        starts = partial(_can_start, solver, self.settings["memory_limit"])
        return _as_json(
            solver=solver,
            sources=fingerprint(solver),
            limits={key: self.settings[key] for key in _LIMITS},
            series=self.batches[wildcards.batch],
            folder=f"{self.folder}/records/{solver}",
            attempt=_attempt(self._batch_file(solver, wildcards.batch), starts),
        )

    def solve_minutes(self, wildcards: Wildcards) -> int:
        """Every run at its limit, 30 s each to start again and warm up, and time to compile."""
        runs = sum(spec["points"] for spec in self.batches[wildcards.batch])
        return 30 + math.ceil(runs * (kill_after(self.settings["time_limit"]) + 30) / 60)

    def batch_files(self, *experiments: str) -> list[str]:
        names = [
            name for name, batch in self.batches.items() if batch[0]["experiment"] in experiments
        ]
        return [self._batch_file(s, name) for s in self.settings["solvers"] for name in names]

    def regpath_files(self) -> list[str]:
        """The paper's names, in the order of Figure 2's panels."""
        return [
            f"{self.folder}/regpath/regpath-dataset={slug}-datafit={entry['loss']}"
            f"-penalty={penalty}.csv"
            for penalty in instances.PENALTIES
            for slug, entry in self.datasets.items()
        ]

    def mixture_files(self) -> list[str]:
        m, n, k = self.settings["mixture_size"]
        return [
            f"{self.folder}/mixtures/mixtures-k={k}-m={m}-n={n}-r=0.90-s=10.00-distrib={density}-"
            + ("scale1=1-scale2=1.csv" if density == "gauss-laplace" else "scale=1.csv")
            for density in self.settings["densities"]
        ]

    def tables(self) -> list[str]:
        files = {"regpath": self.regpath_files(), "mixtures": self.mixture_files()}
        return [file for name in self.settings["experiments"] for file in files.get(name, [])]

    def pictures(self, *names: str) -> list[str]:
        return [f"{self.folder}/{name}.{kind}" for name in names for kind in ("pdf", "png")]

    def figures(self) -> list[str]:
        drawn = {"regpath": "figure2", "mixtures": "figure3"}
        return ["figure1", *(drawn[name] for name in drawn if name in self.settings["experiments"])]

    def _batch_file(self, solver: str, batch: str) -> str:
        return f"{self.folder}/records/{solver}/{batch}.json"

    def _series(self, experiment: str) -> list[Json]:
        return list(self._mixtures() if experiment == "mixtures" else self._paths(experiment))

    def _mixtures(self) -> Iterator[Json]:
        first = self.settings["first_seed"]
        for density in self.settings["densities"]:
            for seed in range(first, first + self.settings["instances"]):
                yield {
                    "experiment": "mixtures",
                    "instance": f"{density}/seed={seed}",
                    "family": density,
                    "datafit": "Leastsquares",
                    "repeat": 0,
                    "points": 1,
                    "seed": seed,
                    "size": self.settings["mixture_size"],
                    "protocol": self.settings["protocol"],
                    "shuffle_seed": self.settings["shuffle_seed"],
                }

    def _paths(self, experiment: str) -> Iterator[Json]:
        reference = experiment == "reference"
        method = "fixed" if reference else self.settings["calibration"]
        # Penalty by penalty, so that a batch holds few pairs of loss and penalty to compile.
        for penalty in instances.PENALTIES:
            for slug, entry in self.datasets.items():
                rows = instances.reference_rows(entry["name"], penalty)
                points = len(rows) if reference else self.settings["points"]
                for repeat in range(self.settings["repeats"] if points else 0):
                    yield {
                        "experiment": experiment,
                        "instance": f"{slug}/{penalty}",
                        "family": entry["name"],
                        "datafit": entry["loss"],
                        "repeat": repeat,
                        "points": points,
                        "penalty": penalty,
                        "arrays": f"{self.folder}/datasets/{slug}.npz",
                        "calibration": f"{self.folder}/calibration/{method}/{slug}.json",
                        "subset": self.settings["subset_seed"] is not None,
                    }


def constant(**settings: object) -> Callable[[Wildcards], str]:
    """Snakemake reads braces in a text as wildcards, but not in what a function returns."""
    return lambda wildcards: _as_json(**settings)


def _as_json(**settings: object) -> str:
    return json.dumps(settings, sort_keys=True)


@cache
def fingerprint(solver: str) -> str:
    """Return a digest of the files that the solver's results depend on."""
    return digest_files(baselines.source_files(solver))


@cache
def code(*patterns: str) -> str:
    """Return a digest of the workflow's own files or folders."""
    paths = (path for pattern in patterns for path in [ROOT / pattern, *ROOT.glob(f"{pattern}/*")])
    return digest_files(path for path in paths if path.is_file())


def _batched(series: list[Json], size: int) -> Iterator[list[Json]]:
    """Group whole series into batches of at most `size` runs, or of one longer series."""
    batch: list[Json] = []
    for spec in series:
        if batch and sum(other["points"] for other in batch) + spec["points"] > size:
            yield batch
            batch = []
        batch.append(spec)
    if batch:
        yield batch


def _attempt(output: str, works_now: Callable[[], bool]) -> int:
    """Return a number that rises once what a job lacked last time can be had.

    Trying here, and not in the job, leaves all that depends on the job up to date otherwise.
    """
    try:
        last = read_json(output)
        return last["attempt"] + (last["failed"] and works_now())
    except (OSError, ValueError, KeyError):
        return 0


@cache
def _can_load(dataset: str) -> bool:
    try:
        datasets.load(dataset)
    except datasets.DatasetUnavailableError:
        return False
    return True


_can_start = cache(can_start)


@cache
def _uses_our_solver(solver: str) -> bool:
    return any(path.match("el0ps/solver/*.py") for path in baselines.source_files(solver))
