"""The twelve penalties of the family. Each only says which parameters it has."""

from typing import Any

from numpy.typing import ArrayLike

from el0ps._validation import PerColumn
from el0ps.penalty._base import SymmetricPenalty
from el0ps.penalty._family import Family


class _Symmetric(Family, SymmetricPenalty):
    """The family on [-M, M]."""


class _Positive(Family):
    """The family on [0, M]."""

    def _lo(self) -> PerColumn:
        return 0.0


class Bigm(_Symmetric):
    """h(x) = 0 on [-M, M]."""

    def __init__(self, M: ArrayLike) -> None:
        self.M = M


class L1norm(_Symmetric):
    """h(x) = alpha |x|."""

    def __init__(self, alpha: ArrayLike) -> None:
        self.alpha = alpha


class L2norm(_Symmetric):
    """h(x) = beta x^2."""

    def __init__(self, beta: ArrayLike) -> None:
        self.beta = beta


class L1L2norm(_Symmetric):
    """h(x) = alpha |x| + beta x^2."""

    def __init__(self, alpha: ArrayLike, beta: ArrayLike) -> None:
        self.alpha, self.beta = alpha, beta


class BigmL1norm(_Symmetric):
    """h(x) = alpha |x| on [-M, M]."""

    def __init__(self, M: ArrayLike, alpha: ArrayLike) -> None:
        self.M, self.alpha = M, alpha


class BigmL2norm(_Symmetric):
    """h(x) = beta x^2 on [-M, M]."""

    def __init__(self, M: ArrayLike, beta: ArrayLike) -> None:
        self.M, self.beta = M, beta


class BigmL1L2norm(_Symmetric):
    """h(x) = alpha |x| + beta x^2 on [-M, M]."""

    def __init__(self, M: ArrayLike, alpha: ArrayLike, beta: ArrayLike) -> None:
        self.M, self.alpha, self.beta = M, alpha, beta


class PositiveL1norm(_Positive):
    """h(x) = alpha x for x >= 0."""

    def __init__(self, alpha: ArrayLike) -> None:
        self.alpha = alpha


class PositiveL2norm(_Positive):
    """h(x) = beta x^2 for x >= 0."""

    def __init__(self, beta: ArrayLike) -> None:
        self.beta = beta


class BigmPositiveL1norm(_Positive):
    """h(x) = alpha x on [0, M]."""

    def __init__(self, M: ArrayLike, alpha: ArrayLike) -> None:
        self.M, self.alpha = M, alpha


class BigmPositiveL2norm(_Positive):
    """h(x) = beta x^2 on [0, M]."""

    def __init__(self, M: ArrayLike, beta: ArrayLike) -> None:
        self.M, self.beta = M, beta


class Bounds(Family):
    """h(x) = 0 on [x_lb, x_ub], with x_lb <= 0 <= x_ub."""

    x_lb: Any
    x_ub: Any

    def __init__(self, x_lb: ArrayLike, x_ub: ArrayLike) -> None:
        self.x_lb, self.x_ub = x_lb, x_ub

    def _lo(self) -> PerColumn:
        return self.x_lb

    def _hi(self) -> PerColumn:
        return self.x_ub
