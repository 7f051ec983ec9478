"""The runs that settle the paper's claims, in the order in which `preset=claims` makes them.

The parts come by their cost for each check that they settle. All is fixed beforehand: a part takes
whole paths and the first seeds, whatever becomes of them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import datasets
from experiments.files import Json
from experiments.judging import authors, stated

_THEIRS, _OURS = "el0ps_ref", "el0ps"
_RIDGE = "BigmL2norm"
_L0BNB_DATASETS = "riboflavin", "bctcga"


class Task(NamedTuple):
    """These solvers take the first `seeds` of each density, or else each data set's paths."""

    solvers: tuple[str, ...]
    families: tuple[str, ...]
    seeds: int = 0
    penalty: str | None = None

    def has(self, spec: Json, first_seed: int) -> bool:
        if spec["family"] not in self.families:
            return False
        if self.seeds:
            return spec["experiment"] == "mixtures" and spec["seed"] < first_seed + self.seeds
        return spec["experiment"] == "regpath" and self.penalty in (None, spec["penalty"])


class Part(NamedTuple):
    """`minutes` estimates the core-minutes of the part alone, at the paper's sizes."""

    minutes: int
    tasks: tuple[Task, ...]


def _against(
    rivals: tuple[str, ...], families: tuple[str, ...], seeds: int = 0, penalty: str | None = None
) -> Task:
    """Our solver's times enter no outcome. Its points can expose a wrong answer."""
    return Task((_THEIRS, *rivals, _OURS), families, seeds, penalty)


_STAND_INS = "scip", "highs_oa"
PARTS = {
    "only_el0ps": Part(20, (Task(("scip",), stated.UNCONTESTED, 1),)),
    "l0bnb_paths": Part(55, (_against(("l0bnb", "l0bnb_mended"), _L0BNB_DATASETS, 0, _RIDGE),)),
    "within_100_s": Part(15, (_against((), stated.UNCONTESTED, stated.MIXTURES_A_DENSITY),)),
    "l0bnb_mixtures": Part(50, (_against(("l0bnb",), ("gaussian",), stated.MIXTURE_SAMPLE),)),
    "figure3": Part(15, (_against((), (*stated.CONTESTED, "uniform"), authors.FEWEST_INSTANCES),)),
    "stand_ins": Part(70, (_against(_STAND_INS, ("riboflavin",), 0, _RIDGE),)),
    "stand_ins_mixtures": Part(125, (_against(_STAND_INS, stated.CONTESTED, 2),)),
    "licensed": Part(
        1200,
        (
            _against(stated.LICENSED, stated.CONTESTED, stated.MIXTURE_SAMPLE),
            _against(("cplex", "mosek"), datasets.PAPER),
        ),
    ),
}


def takers(settings: Json, spec: Json) -> dict[str, int]:
    """Return the solvers that take a series, each with the priority of its earliest part."""
    found: dict[str, int] = {}
    for place, task in _tasks(settings):
        if task.has(spec, settings["first_seed"]):
            for solver in (name for name in task.solvers if name in settings["solvers"]):
                found.setdefault(solver, 2 * (len(PARTS) - place) - (solver == _OURS))
    return found


def narrowed(settings: Json) -> Json:
    """Return the settings that list what runs, less what none of the chosen parts needs."""
    tasks = [task for _, task in _tasks(settings) if {*task.solvers} & {*settings["solvers"]}]
    families = {family for task in tasks for family in task.families}
    solvers = {solver for task in tasks for solver in task.solvers}
    kept = {
        "solvers": [name for name in settings["solvers"] if name in solvers],
        "datasets": [entry for entry in settings["datasets"] if entry["name"] in families],
        "densities": [name for name in settings["densities"] if name in families],
    }
    problems = {"regpath": kept["datasets"], "mixtures": kept["densities"]}
    return kept | {"experiments": [name for name in settings["experiments"] if problems.get(name)]}


def forecast(settings: Json, series: list[Json]) -> str:
    """Say how long each part may take. Runs that two parts share are counted in both."""
    lines = ["Core-minutes that each part may take, less what is already recorded:"]
    for name in (name for name in PARTS if name in settings["claims"]):
        most = _most_minutes(settings | {"claims": [name]}, series)
        lines.append(
            f"  {name:<20}about {min(PARTS[name].minutes, most):,.0f}, at most {most:,.0f}"
        )
    most = _most_minutes(settings, series)
    usual = min(sum(PARTS[name].minutes for name in settings["claims"]), most)
    return "\n".join(
        [*lines, f"In all, about {usual / 60:.1f} core-hours, at most {most / 60:,.1f}."]
    )


def _most_minutes(settings: Json, series: list[Json]) -> float:
    solves = sum(spec["points"] * len(takers(settings, spec)) for spec in series)
    return solves * settings["time_limit"] / 60


def _tasks(settings: Json) -> Iterator[tuple[int, Task]]:
    for place, (name, part) in enumerate(PARTS.items()):
        if name in settings["claims"]:
            yield from ((place, task) for task in part.tasks)
