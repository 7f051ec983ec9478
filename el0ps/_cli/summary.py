"""A fitted model, as text for a person and as JSON for a program."""

import json
import math
from dataclasses import dataclass
from typing import NamedTuple

from el0ps._table import CLASSIFIERS, Table
from el0ps.solver import Result, Status


class Term(NamedTuple):
    """A chosen column, with its coefficient per unit of the file and per standard deviation."""

    column: str
    coefficient: float
    standardised: float


@dataclass(frozen=True)
class Summary:
    """`result` is of the standardised problem. `weights` are named as on the command line."""

    table: Table
    loss: str
    terms: list[Term]
    intercept: float
    weights: dict[str, float]
    result: Result

    @property
    def model(self) -> str:
        """What was fitted, with the options that fit it again."""
        target, labels = repr(self.table.target), self.table.labels
        if labels and self.loss in CLASSIFIERS:
            target += f" ({labels[1]!r} against {labels[0]!r})"
        elif labels:
            low, high = self.table.y.min(), self.table.y.max()
            target += f" ({labels[0]!r} as {low:g} and {labels[1]!r} as {high:g})"
        options = [
            f"--{name} {value:.6g}"
            for name, value in self.weights.items()
            if name in ("lmbd", "beta") or 0 < value < math.inf
        ]
        return f"{self.loss} fit of {target}, with {' '.join(options)}"

    @property
    def verdict(self) -> str:
        result = self.result
        if result.status is Status.OPTIMAL:
            return f"Proven optimal. The objective is {result.objective_value:.8g}."
        return (
            f"Not proven optimal ({result.status}). The objective is {result.objective_value:.8g}, "
            f"and none is below {result.lower_bound:.8g}: a gap of {result.gap:.2%}."
        )

    def to_text(self) -> str:
        rows = [(term.column, term.coefficient) for term in self.terms]
        rows.append(("(intercept)", self.intercept))
        width = max(len(name) for name, _ in rows)
        return "\n".join(
            [
                self.model,
                f"{len(self.terms)} of {len(self.table.columns):,} columns chosen:",
                "",
                *(f"  {name:<{width}}  {value: .6g}" for name, value in rows),
                "",
                self.verdict,
            ]
        )

    def to_json(self) -> str:
        return json.dumps(
            {
                "coefficients": {term.column: term.coefficient for term in self.terms},
                "intercept": self.intercept,
                "status": str(self.result.status),
                "objective": _finite(self.result.objective_value),
                "lower_bound": _finite(self.result.lower_bound),
                "gap": _finite(self.result.gap),
                "lmbd": self.weights["lmbd"],
                "loss": self.loss,
                "rows": self.table.y.size,
            },
            allow_nan=False,
        )


def _finite(value: float) -> float | None:
    """JSON has no infinity."""
    return float(value) if math.isfinite(value) else None
