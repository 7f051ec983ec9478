"""Best subsets: one problem with a ridge and no price, and the sizes to solve it for."""

import datasets
from experiments.files import Json
from experiments.instances.problem import Point, Problem
from experiments.instances.store import column_order, stored_data


def series(spec: Json) -> list[Point]:
    if "chain" in spec:
        data = datasets.chain(**spec["chain"], seed=spec["seed"])
        A, y = data.A[:, column_order(data.A.shape[1], spec["shuffle_seed"])], data.y
    else:
        A, y = stored_data(spec["arrays"], spec["status"])
    m, n = A.shape
    beta = spec["ridge"]["tall" if m > n else "wide"]
    problem = Problem(A, y, spec["datafit"], spec["penalty"], {"beta": beta})
    sizes = sorted({min(size, n) for size in spec["sizes"]})
    return [Point(problem, 0.0, max_nnz=size) for size in sizes]
