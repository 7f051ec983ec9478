"""The workflow's step: calibrate both penalties of a stored data set."""

import math
from pathlib import Path

from el0ps.utils import compute_lmbd_max
from experiments import calibration
from experiments.files import Json, digest, read_json, read_json_or_empty, write_json
from experiments.instances.paths import PENALTIES, path_problem
from experiments.instances.problem import digest_arrays
from experiments.instances.store import read_arrays


def calibrate(
    inputs: list[Path], outputs: list[Path], method: str, folds: int, sources: str
) -> None:
    """Write the data set's status again, with the parameters and λmax of both penalties.

    Values stored for the same numbers are kept. Another machine could choose others, and no
    stored run would then belong to the problem.
    """
    status, last = read_json(inputs[0]), read_json_or_empty(outputs[0])
    if status["missing"]:
        write_json(outputs[0], {"penalties": {}} | last | status)
        return

    A, y = read_arrays(inputs[1])
    key = digest([digest_arrays(A, y), status["loss"], sources])
    stored = last.get("penalties", {}) if last.get("key", key) == key else {}

    def lmbd_max(penalty: str, values: Json) -> float:
        return compute_lmbd_max(*path_problem(A, y, status["loss"], penalty, values).objects(), A)

    def values_of(penalty: str) -> Json:
        values = stored.get(penalty, {})
        # The first release stored no key. There, λmax tells whether the numbers are the same.
        same_data = values and math.isclose(values["lmbd_max"], lmbd_max(penalty, values))
        if same_data and values["folds"] == folds:
            return values
        values = calibration.calibrate(A, y, status["loss"], penalty, method, status["name"], folds)
        return values | {"lmbd_max": lmbd_max(penalty, values)}

    penalties = {penalty: values_of(penalty) for penalty in PENALTIES}
    write_json(outputs[0], status | {"key": key, "penalties": penalties})
