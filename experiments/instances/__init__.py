"""The problems of each experiment. A series is a list of points that a solver takes in order."""

from experiments.files import Json
from experiments.instances import mixtures, paths, scaling, subsets
from experiments.instances.paths import PENALTIES, reference_rows
from experiments.instances.problem import Point, Unavailable

__all__ = ["PENALTIES", "Point", "Unavailable", "load", "reference_rows"]

_BUILDERS = {
    "regpath": paths.series,
    "reference": paths.series,
    "mixtures": mixtures.series,
    "scaling": scaling.series,
    "subsets": subsets.series,
}


def load(spec: Json) -> list[Point]:
    """Return the series that `planning.series` describes in `spec`, or raise `Unavailable`."""
    return _BUILDERS[spec["experiment"]](spec)
