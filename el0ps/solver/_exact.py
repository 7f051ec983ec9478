"""Sums of multiples of columns, to about 32 digits."""

from collections.abc import Iterable
from typing import Self

import numpy as np

from el0ps._engine import entry
from el0ps._engine.native.exact import Sum
from el0ps._validation import Array


class ExactSum:
    """The sum is `high` + `low`, and `high` is that rounded to double precision."""

    def __init__(self, start: Array) -> None:
        entry.load(entry.add_exactly)
        self.high, self.low = start.astype(np.float64), np.zeros(start.size)
        self._arguments = Sum(high=self.high, low=self.low, count=start.size)

    def add(self, A: Array, columns: Iterable[int], factors: Iterable[float]) -> Self:
        arguments = self._arguments
        arguments.step = A.strides[0] // A.itemsize
        for j, factor in zip(columns, factors, strict=True):
            arguments.source, arguments.factor = A[:, j], factor
            entry.add_exactly(arguments.address)
        return self
