"""min f(Ax) + λ‖x‖₀ + Σ α|x_i| + βx_i² on [lo, hi], as plain numbers that no solver computed."""

import hashlib
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from experiments.files import digest

Array = NDArray[np.float64]

_PARAMETERS = {"Bigm": "M", "L1": "alpha", "L2": "beta"}


def parameter_names(penalty: str) -> list[str]:
    """Return the arguments of a built-in penalty, which its class name spells out."""
    return [parameter for part, parameter in _PARAMETERS.items() if part in penalty]


@dataclass(frozen=True, eq=False)
class Problem:
    """All of an instance but λ. `loss` and `penalty` name classes of the library."""

    A: Array
    y: Array
    loss: str
    penalty: str
    parameters: dict[str, float]

    @property
    def alpha(self) -> float:
        return self.parameters.get("alpha", 0.0)

    @property
    def beta(self) -> float:
        return self.parameters.get("beta", 0.0)

    @property
    def bounds(self) -> tuple[float, float]:
        M = self.parameters.get("M", math.inf)
        return 0.0 if "Positive" in self.penalty else -M, M

    def objects(self) -> tuple[Any, Any]:
        """Return a new loss and a new penalty of the library, as solvers take them."""
        from el0ps import datafit, penalty

        loss = getattr(datafit, self.loss)(self.y.copy())
        return loss, getattr(penalty, self.penalty)(**self.parameters)

    def digest(self) -> str:
        """Return a fingerprint that changes with any number of the problem."""
        numbers = hashlib.sha256(self.A.tobytes(order="F") + self.y.tobytes()).hexdigest()
        return digest([numbers, self.A.shape, self.loss, self.penalty, self.parameters])
