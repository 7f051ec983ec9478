"""Describe each experiment's series in JSON, and group them into the batches that jobs take.

`instances.load` turns a description into problems.
"""

from collections.abc import Iterator

import datasets
from experiments import instances
from experiments.files import Json, slug
from experiments.instances.scaling import rungs

HELD_OUT = ("shuffle_seed", "subset_seed", "subset_fraction")

# Series that one job must take in this order.
Group = list[Json]


def batches(settings: Json, folder: str) -> dict[str, list[Json]]:
    """Return the series of each batch, by the batch's name."""
    describe = _Describer(settings, folder)
    series = {
        "regpath": [*describe.paths("regpath")],
        "mixtures": [*describe.mixtures("mixtures", settings["instances"])],
        "reference": [*describe.paths("reference")],
        "scaling": [*describe.mixtures("scaling", settings["draws"]), *describe.column_subsets()],
        "subsets": [*describe.chains(), *describe.subsets_of_data()],
    }
    groups = {name: [[spec] for spec in specs] for name, specs in series.items()}
    if settings["skip_hopeless"] and "scaling" in settings["experiments"]:
        ladders = series["scaling"]
        for name in sorted({"regpath", "mixtures"} & {*settings["experiments"]}):
            groups[name], ladders = _behind_their_ladders(series[name], ladders)
        groups["scaling"] = [[spec] for spec in ladders]
    return {
        f"{name}-{index}": batch
        for name in groups
        for index, batch in enumerate(_batched(groups[name], settings["batch_size"]))
    }


def _behind_their_ladders(series: list[Json], ladders: list[Json]) -> tuple[list[Group], Group]:
    """Group each kind of problem with its ladders, and return the ladders that are left over.

    The job then knows where the solver gave up, and the solver compiles once for both.
    """
    kinds: dict[object, Group] = {_kind(spec): [] for spec in series}
    rest: Group = []
    for spec in *ladders, *series:
        kinds.get(_kind(spec), rest).append(spec)
    return list(kinds.values()), rest


def _kind(spec: Json) -> object:
    return spec["family"], spec.get("penalty")


def _batched(groups: list[Group], size: int) -> Iterator[list[Json]]:
    """Join whole groups into batches of at most `size` runs, or of one larger group."""
    batch: list[Json] = []
    for group in groups:
        if batch and sum(spec["points"] for spec in batch + group) > size:
            yield batch
            batch = []
        batch += group
    if batch:
        yield batch


class _Describer:
    """`points` is the length of a series, or a bound on it where the data will tell."""

    def __init__(self, settings: Json, folder: str) -> None:
        self.settings = settings
        self.folder = folder

    def paths(self, experiment: str) -> Iterator[Json]:
        reference = experiment == "reference"
        for spec in self._calibrated("fixed" if reference else self.settings["calibration"]):
            rows = instances.reference_rows(spec["family"], spec["penalty"])
            points = len(rows) if reference else self.settings["points"]
            for repeat in range(self.settings["repeats"] if points else 0):
                yield spec | {"experiment": experiment, "repeat": repeat, "points": points}

    def mixtures(self, experiment: str, count: int) -> Iterator[Json]:
        size, ladder = self.settings["mixture_size"], experiment == "scaling"
        common = self._pick("protocol", "shuffle_seed") | {"datafit": "Leastsquares", "size": size}
        common |= self._ladder(size[1]) if ladder else {"experiment": experiment, "points": 1}
        for density in self.settings["densities"]:
            for seed in self._seeds(count):
                instance = f"{density}/{'ladder-' * ladder}seed={seed}"
                yield common | {"instance": instance, "family": density, "repeat": 0, "seed": seed}

    def column_subsets(self) -> Iterator[Json]:
        for spec in self._calibrated(self.settings["calibration"]):
            entry = datasets.CATALOG.get(spec["family"])
            ladder = self._ladder(entry.shape[1] if entry else max(self.settings["columns"]) + 1)
            for seed in self._seeds(self.settings["draws"]):
                instance = f"{spec['instance']}-ladder-seed={seed}"
                yield spec | ladder | {"instance": instance, "seed": seed}

    def chains(self) -> Iterator[Json]:
        for chain in self.settings["chains"]:
            loss = chain.get("loss", "Leastsquares")
            family = "chain({m}, {n}, {k}, {rho:g}, {snr:g})".format(**chain)
            family += "" if loss == "Leastsquares" else f" {loss}"
            spec = self._sizes() | self._pick("shuffle_seed") | {"chain": chain, "datafit": loss}
            for seed in self._seeds(self.settings["draws"]):
                instance = f"{slug(family)}/seed={seed}"
                yield spec | {"instance": instance, "family": family, "repeat": 0, "seed": seed}

    def subsets_of_data(self) -> Iterator[Json]:
        for entry in self.settings["size_datasets"]:
            status = f"{self.folder}/datasets/{entry['slug']}.json"
            yield self._stored(entry, "subsets") | self._sizes() | {"status": status}

    def _calibrated(self, method: str) -> Iterator[Json]:
        # Penalty by penalty, so that a batch holds few pairs of loss and penalty to compile.
        for penalty in instances.PENALTIES:
            for entry in self.settings["datasets"]:
                status = f"{self.folder}/calibration/{method}/{entry['slug']}.json"
                yield self._stored(entry, penalty) | {"penalty": penalty, "status": status}

    def _stored(self, entry: Json, part: str) -> Json:
        return {
            "instance": f"{entry['slug']}/{part}",
            "family": entry["name"],
            "datafit": entry["loss"],
            "repeat": 0,
            "arrays": f"{self.folder}/datasets/{entry['slug']}.npz",
            "held_out": self._pick(*HELD_OUT),
        }

    def _ladder(self, full: int) -> Json:
        columns = self.settings["columns"]
        return {"experiment": "scaling", "columns": columns, "points": len(rungs(columns, full))}

    def _sizes(self) -> Json:
        labels = {"experiment": "subsets", "penalty": "L2norm"}
        return labels | self._pick("sizes", "ridge") | {"points": len(self.settings["sizes"])}

    def _seeds(self, count: int) -> range:
        return range(self.settings["first_seed"], self.settings["first_seed"] + count)

    def _pick(self, *keys: str) -> Json:
        return {key: self.settings[key] for key in keys}
