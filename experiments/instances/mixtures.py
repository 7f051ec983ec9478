"""Bernoulli mixtures: a series of one point."""

from typing import TYPE_CHECKING, cast

import numpy as np

import datasets
from experiments.files import Json
from experiments.instances.problem import Point, Problem, parameter_names
from experiments.instances.store import column_order

if TYPE_CHECKING:
    from el0ps.datafit import Leastsquares


def series(spec: Json) -> list[Point]:
    return [point(spec, *spec["size"])]


def point(spec: Json, m: int, n: int, k: int) -> Point:
    drawn = datasets.mixture(spec["family"], spec["seed"], spec["protocol"], m=m, n=n, k=k)
    penalty = type(drawn.penalty).__name__
    parameters = {name: float(getattr(drawn.penalty, name)) for name in parameter_names(penalty)}
    y = np.array(cast("Leastsquares", drawn.datafit).y)
    A = drawn.A[:, column_order(n, spec["shuffle_seed"])]
    return Point(Problem(A, y, spec["datafit"], penalty, parameters), drawn.lmbd)
