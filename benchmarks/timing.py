"""Time a proof by the processor's clock, which other work disturbs less than the wall's."""

from math import inf
from time import process_time
from typing import Any

from el0ps.solver import BnbSolver, Status


def seconds_to_prove(problem: dict[str, Any], limit: float, method: str | None = None) -> float:
    """Count all set-up. Return inf if the limit comes first."""
    began = process_time()
    result = BnbSolver(time_limit=limit, method=method).solve(**problem)
    return process_time() - began if result.status is Status.OPTIMAL else inf
