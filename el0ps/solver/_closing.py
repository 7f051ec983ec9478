"""The memory with which one thread closes small nodes."""

import numpy as np

from el0ps._engine.closing.state import MOST_VARIABLES, VECTORS, Closing, Variables
from el0ps._engine.gram.state import PENDING, Frames, Node
from el0ps._engine.model.columns import Columns
from el0ps._engine.model.loss import LEAST_SQUARES, SQUARED_HINGE
from el0ps._engine.native import aligned
from el0ps._engine.relaxation.factor import Factor
from el0ps._engine.relaxation.state import MAX_GROUPS, Relaxation

_MOST_ROWS = 20_000  # for a copy of the live columns


def can_close(r: Relaxation) -> bool:
    """It needs a loss that is quadratic nearby, and a built-in penalty that bounds x."""
    is_quadratic = r.loss.kind in (LEAST_SQUARES, SQUARED_HINGE)
    is_bounded = not r.penalty.custom and r.penalty.mu[0] < np.inf
    has_intercept = r.columns.count > r.columns.n  # which has no range
    return is_quadratic and is_bounded and not has_intercept and r.columns.m <= _MOST_ROWS


def new_closing(a: Columns) -> Closing:
    size = MOST_VARIABLES + 16
    capacity = 20 * size**2  # a search that needs more gives up
    node = Node(memory=aligned(capacity, zero=False), capacity=capacity, vectors=VECTORS)
    node.variables, node.pending = np.empty(size**2 // 2, np.int64), aligned(PENDING * size)
    node.pending_stride = size
    c = Closing(node=node.allocate(size), frames=Frames().allocate(size))
    c.variables = Variables(atoms=aligned(size * a.rows), rows=a.rows).allocate(size)
    c.halves = aligned(size**2)
    c.factor = Factor(stride=size, upper=aligned(size**2)).allocate(size)
    c.column_values, c.roots, c.rooted_w = aligned(size * a.rows), aligned(a.rows), aligned(a.rows)
    return c.allocate(max(size, MAX_GROUPS))
