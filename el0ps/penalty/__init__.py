"""Penalties: the function h in  min f(Ax) + lmbd * ||x||_0 + sum_i h(x_i).

`alpha` weighs |x|, `beta` weighs x^2 and `M` bounds |x|. Each is a number, or one number a column.
"""

from el0ps.penalty._base import (
    BasePenalty,
    SymmetricPenalty,
    compute_param_slope_neg,
    compute_param_slope_pos,
)
from el0ps.penalty._builtin import (
    Bigm,
    BigmL1L2norm,
    BigmL1norm,
    BigmL2norm,
    BigmPositiveL1norm,
    BigmPositiveL2norm,
    Bounds,
    L1L2norm,
    L1norm,
    L2norm,
    PositiveL1norm,
    PositiveL2norm,
)
from el0ps.penalty._lpnorm import Lpnorm

__all__ = [
    "BasePenalty",
    "Bigm",
    "BigmL1L2norm",
    "BigmL1norm",
    "BigmL2norm",
    "BigmPositiveL1norm",
    "BigmPositiveL2norm",
    "Bounds",
    "L1L2norm",
    "L1norm",
    "L2norm",
    "Lpnorm",
    "PositiveL1norm",
    "PositiveL2norm",
    "SymmetricPenalty",
    "compute_param_slope_neg",
    "compute_param_slope_pos",
]
