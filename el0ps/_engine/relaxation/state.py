"""What solving a relaxation reads and writes. A `slot` is a place in the working set."""

from el0ps._engine.control import Clock
from el0ps._engine.model.columns import Columns
from el0ps._engine.model.loss import Fit, Loss
from el0ps._engine.model.penalty import Penalty
from el0ps._engine.native import Floats, Ints, Struct
from el0ps._engine.relaxation.factor import Factor
from el0ps._engine.relaxation.interior_point import Interior

# Group 0 holds the variables that are in no group.
MAX_GROUPS = 256
# Where a variable stands on its penalty. It moves on the last two.
AT_ZERO, AT_BOUND, LINEAR, CURVED = range(4)


class WorkingSet(Struct):
    """The few columns on which a relaxation is solved, in double precision."""

    size: int
    capacity: int
    evicts: int  # idle columns give up their slots
    round: int
    slot_of: Ints  # by column; -1 if outside
    column: Ints
    entry: Ints  # in the penalty's arrays
    mode: Ints  # FREE, ZERO or NONZERO
    group: Ints
    used: Ints  # the round in which the slot last mattered
    atoms: Floats  # the columns themselves
    hessian: Floats  # of the loss's model
    hessian_updates: int  # of rank one, since it was last computed
    is_new: Ints  # its row of the Hessian is still to be filled in
    new_count: int
    x: Floats
    v: Floats  # A'u, or the model's prediction of it
    v_at_zero: Floats  # for least squares
    start_x: Floats  # where a line search starts
    start_v: Floats
    saved_x: Floats  # the relaxation, while a heuristic has the slots
    listed: Ints  # a passing list of slots, with a value for each
    listed_values: Floats


class Moving(Struct):
    """The variables that may move, and the factor of the model's Hessian in them.

    That is the loss's Hessian, plus `curvature` on the diagonal, plus `link[s] * link[t]`
    between two slots of one group.
    """

    factor: Factor
    slot: Ints  # by position in the factor
    held_curvature: Floats  # likewise: the terms as they were factored
    held_link: Floats
    held_group: Ints
    start: Floats  # likewise: x before a trial step
    position: Ints  # by slot, as the rest; -1 if outside
    piece: Ints
    sign: Floats
    slope: Floats
    curvature: Floats
    link: Floats
    low: Floats  # the ends of the piece
    high: Floats
    mass_rate: Floats  # d(group's mass) / dx


class Groups(Struct):
    """Sets of variables of which one must be nonzero."""

    count: int  # group 0 included
    is_open: Ints  # still needs a nonzero member
    leader: Ints  # a member's penalty entry
    mass: Floats  # sum of |x| / mu
    rate: Floats  # of the mass, along a step
    piece: Ints
    stiffness: Floats  # square root of its cost's curvature
    pull: Floats  # minus the derivative of the group's cost in its mass
    total_slope: Floats  # with a user's penalty: h' at the sum of its |x|
    top: Floats  # largest gain of a member, in the estimate of D(u)


class Relaxation(Struct):
    columns: Columns
    loss: Loss
    penalty: Penalty
    clock: Clock
    fit: Fit
    interior: Interior
    working: WorkingSet
    moving: Moving
    groups: Groups
    start_w: Floats  # of a line search
    w_step: Floats
    weighted: Floats  # four passing vectors of m values
    negligible: float  # an error in the objective that does not matter
    primal: float
    dual: float  # an estimate of D(u) on the working set, which steers but never prunes
    stalled: int  # rounding errors ended the last solve
