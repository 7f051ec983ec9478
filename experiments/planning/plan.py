"""Turn the settings into jobs: what each reads, what it writes, and what it is told."""

import json
import math
from collections.abc import Callable
from functools import partial
from importlib.resources import files
from pathlib import Path
from typing import Any

from experiments import instances
from experiments.files import Json, digest_files
from experiments.harness.runner import kill_after
from experiments.planning import retries, series
from experiments.planning.config import SIZES_ONLY, results_folder
from experiments.planning.fingerprints import code, fingerprint, uses_our_solver

# Snakemake's wildcards: an object with one text attribute for each field of a file name.
Wildcards = Any

_LONG_BATCHES = ("mixtures", "subsets")
_LIMITS = ("time_limit", "build_limit", "relative_gap", "memory_limit")
_FIGURES = {"regpath": "figure2", "mixtures": "figure3", "scaling": "figure4", "subsets": "figure5"}


class Plan:
    """Snakemake runs a job again when its params change, so they hold all that it depends on.

    Jobs follow from the settings alone, since each job of a cluster plans again.
    """

    def __init__(self, settings: Json, cores: int = 1, deciding: bool = True) -> None:
        """A cluster's job is not `deciding` what runs, and must not take others' licences."""
        self.settings = settings
        self.folder = results_folder(settings)
        entries = settings["datasets"] + settings["size_datasets"]
        self.datasets = {entry["slug"]: entry for entry in entries}
        self.batches = series.batches(settings, self.folder)
        self._attempts = retries.SolveAttempts(
            settings["solvers"] if deciding and not settings["redraw"] else [],
            settings["memory_limit"],
            min([cores, *settings["tokens"].values()]),
        )

    def dataset_settings(self, wildcards: Wildcards) -> str:
        entry = self.datasets[wildcards.dataset]
        status = Path(self.folder, "datasets", f"{wildcards.dataset}.json")
        held_out = {key: self.settings[key] for key in series.HELD_OUT}
        attempt = retries.dataset_attempt(status, entry)
        return _as_json(entry=entry, held_out=held_out, attempt=attempt)

    def dataset_sources(self, wildcards: Wildcards) -> str:
        sources = code("datasets", "experiments/instances/store.py")
        path = Path(self.datasets[wildcards.dataset].get("path", ""))
        if not path.is_file():
            return sources
        return sources + code(str(files("el0ps") / "_table")) + digest_files([path])

    def calibration_settings(self, wildcards: Wildcards) -> str:
        sources = code("experiments/calibration")
        return _as_json(method=wildcards.method, folds=self.settings["folds"], sources=sources)

    def statuses(self) -> list[str]:
        """Return the file that describes each data set of the run, with its calibration if any."""
        specs = (spec for name in self._holding() for spec in self.batches[name])
        return list(dict.fromkeys(spec["status"] for spec in specs if "status" in spec))

    def solve_inputs(self, wildcards: Wildcards) -> list[str]:
        batch = self.batches[wildcards.batch]
        inputs = [spec[key] for spec in batch for key in ("arrays", "status") if key in spec]
        if uses_our_solver(wildcards.solver) and not self.settings["redraw"]:
            inputs.append(f"{self.folder}/compiled.json")
        return list(dict.fromkeys(inputs))

    def solve_settings(self, wildcards: Wildcards) -> str:
        solver = wildcards.solver
        return _as_json(
            solver=solver,
            sources=fingerprint(solver),
            limits={key: self.settings[key] for key in _LIMITS},
            series=self.batches[wildcards.batch],
            folder=f"{self.folder}/records/{solver}",
            redraw=self.settings["redraw"],
            hopeless_factors=self.settings["hopeless_factors"],
            attempt=self._attempts.of(solver, Path(self._batch_file(solver, wildcards.batch))),
        )

    def solve_minutes(self, wildcards: Wildcards) -> int:
        """Every run at its limit, 30 s each to start again, one long build, and time to compile."""
        runs = sum(spec["points"] for spec in self.batches[wildcards.batch])
        seconds = runs * (kill_after(self.settings["time_limit"]) + 30)
        return 30 + math.ceil((seconds + self.settings["build_limit"]) / 60)

    def solve_priority(self, wildcards: Wildcards) -> int:
        """Long jobs must not be the last to start.

        The published solver compiles for minutes. A path ends at its first time-out, but every
        mixture and every size can take the whole limit.
        """
        return int(wildcards.solver == "el0ps_ref" or wildcards.batch.startswith(_LONG_BATCHES))

    def tokens(self) -> dict[str, int]:
        """Return the size of each licence's pool, by the name of its Snakemake resource."""
        return {_pool(name): count for name, count in self.settings["tokens"].items()}

    def solve_tokens(self) -> dict[str, Callable[[Wildcards], int]]:
        """Return what a job takes from each pool. That of `mosek` also serves `mosek_oa`."""

        def takes(name: str, wildcards: Wildcards) -> int:
            return int(f"{wildcards.solver}_".startswith(f"{name}_"))

        return {_pool(name): partial(takes, name) for name in self.settings["tokens"]}

    def batch_files(self, *experiments: str) -> list[str]:
        """Return the files with the rows of these experiments, by default those of the settings."""
        return [
            self._batch_file(solver, name)
            for solver in self.settings["solvers"]
            for name in self._holding(*experiments)
            if solver not in SIZES_ONLY or name.startswith("subsets")
        ]

    def regpath_files(self) -> list[str]:
        """The paper's names, in the order of Figure 2's panels."""
        return [
            f"{self.folder}/regpath/regpath-dataset={entry['slug']}-datafit={entry['loss']}"
            f"-penalty={penalty}.csv"
            for penalty in instances.PENALTIES
            for entry in self.settings["datasets"]
        ]

    def mixture_files(self) -> list[str]:
        m, n, k = self.settings["mixture_size"]
        return [
            f"{self.folder}/mixtures/mixtures-k={k}-m={m}-n={n}-r=0.90-s=10.00-distrib={density}-"
            + ("scale1=1-scale2=1.csv" if density == "gauss-laplace" else "scale=1.csv")
            for density in self.settings["densities"]
        ]

    def tables(self) -> list[str]:
        tables = {"regpath": self.regpath_files(), "mixtures": self.mixture_files()}
        tables |= {name: [f"{self.folder}/{name}.csv"] for name in ("scaling", "subsets")}
        return [file for name in self.settings["experiments"] for file in tables.get(name, [])]

    def pictures(self, *names: str) -> list[str]:
        """Return the files of these figures, by default those of the settings' experiments."""
        drawn = (_FIGURES[name] for name in _FIGURES if name in self.settings["experiments"])
        names = names or ("figure1", *drawn)
        return [f"{self.folder}/{name}.{kind}" for name in names for kind in ("pdf", "png")]

    def _holding(self, *experiments: str) -> list[str]:
        wanted = experiments or self.settings["experiments"]
        return [
            name
            for name, batch in self.batches.items()
            if any(spec["experiment"] in wanted for spec in batch)
        ]

    def _batch_file(self, solver: str, batch: str) -> str:
        return f"{self.folder}/records/{solver}/{batch}.json"


def constant(**settings: object) -> Callable[[Wildcards], str]:
    """Snakemake reads braces in a text as wildcards, but not in what a function returns."""
    return lambda wildcards: _as_json(**settings)


def _as_json(**settings: object) -> str:
    return json.dumps(settings, sort_keys=True)


def _pool(solver: str) -> str:
    return f"{solver.replace('-', '_')}_tokens"
