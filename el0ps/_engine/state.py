"""Everything that the search reads and writes.

`j` is a column of A (column n is the intercept), and a `slot` a place in the working set.
"""

from el0ps._engine.native import Floats, Ints, Shorts, Singles, Struct

# Loss.kind
LEAST_SQUARES, LOGISTIC, SQUARED_HINGE, LOG_COSH, KULLBACK_LEIBLER, CUSTOM_LOSS = range(6)
# What a node has decided about a variable
FREE, ZERO, NONZERO = range(3)
# Group 0 holds the variables that are in no group.
MAX_GROUPS = 256
NEVER = 1 << 60


class Columns(Struct):
    """The matrix A."""

    m: int
    rows: int  # m, padded to whole vectors
    n: int
    count: int  # n, or n + 1 with an intercept
    data: Floats
    row_step: int
    column_step: int
    norms: Floats
    unit: Shorts  # the columns scaled to unit norm, in 16-bit fixed point, one after the other
    rounding: float  # bounds the error of a product of two such vectors


class Loss(Struct):
    """The function f."""

    kind: int
    m: int
    y: Floats
    weights: Floats
    infimum: float
    ceiling: float  # a point whose loss is higher is a worse start than zero
    force: float  # the size of the terms that cancel in the gradient
    offset: float  # Kullback-Leibler's e
    context: int  # a custom loss: its data and its functions' addresses
    value_at: int
    gradient_at: int


class Penalty(Struct):
    """lmbd and h. Arrays have one entry per column if `varied`, else one and the intercept's.

    `bound`, `tau` and `mu` are magnitudes: index 2 * entry for x > 0, the next for x < 0.
    """

    lmbd: float
    n: int
    entries: int
    varied: int
    even: int  # h* is one function of |v|, or of its positive part, for all columns
    alpha: Floats
    beta: Floats
    bound: Floats
    tau: Floats
    mu: Floats
    likeness: Floats  # columns may share a group if theirs are equal; never if NaN
    custom: int
    context: int
    value_at: int
    conjugate_at: int
    prox_at: int


class Options(Struct):
    relative_gap: float
    absolute_gap: float
    workingset: int
    dualpruning: int
    screening: int
    simpruning: int
    groupbranching: int
    heuristics: int


class Shared(Struct):
    """What threads tell each other. Any value ever written to `best` is a true objective."""

    stop: int
    best: float


class Fit(Struct):
    """The loss at the current point, and the curvature of its quadratic model."""

    w: Floats  # A x
    u: Floats  # -f'(w)
    value: float
    dual: float  # -f*(-u)
    u_norm: float
    curvature: Floats  # f'' where the model was made; for a custom loss, f' there
    anchor: Floats  # w there
    updates: int  # of rank one, since the Hessian was last computed
    start_w: Floats  # of a line search
    w_step: Floats
    scratch: Floats
    probe: Floats
    mean: Floats  # from here on: the interior point of `counts`
    z: Floats
    magnitude: Floats  # |A| |x|
    barrier: float  # stands in for a zero count, and shrinks


class WorkingSet(Struct):
    """The few columns on which a relaxation is solved, in double precision."""

    size: int
    capacity: int
    clock: int
    slot_of: Ints  # by column; -1 if outside
    column: Ints
    entry: Ints  # in the penalty's arrays
    mode: Ints  # FREE, ZERO or NONZERO
    group: Ints
    used: Ints  # `clock` when the slot last mattered
    atoms: Floats  # the columns themselves
    hessian: Floats  # of the loss's model
    x: Floats
    v: Floats  # A'u, or the model's prediction of it
    v_at_zero: Floats  # for least squares
    gain: Floats  # p = h*(v) - lmbd
    start_x: Floats  # where a line search starts
    start_v: Floats
    saved_x: Floats  # the relaxation, while a heuristic borrows the slots
    best_x: Floats  # a heuristic's best point
    picked: Ints  # scratch lists of slots and their values
    picked_values: Floats


class Factor(Struct):
    """U' D U, the Hessian of the model in the variables that may move.

    That is the loss's Hessian, plus `curvature` on the diagonal, plus `link[s] * link[t]`
    between two slots of one group.
    """

    size: int
    upper: Floats  # U without its unit diagonal
    pivots: Floats
    slot: Ints  # by position
    vector: Floats  # right-hand side, then solution
    scratch: Floats
    held_curvature: Floats  # by position: the terms as they were factored
    held_link: Floats
    held_group: Ints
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
    """Per group: scratch for the relaxation and the bound."""

    count: int  # groups of the problem being solved, group 0 included
    is_open: Ints  # still needs a nonzero member
    leader: Ints  # a member's penalty entry
    mass: Floats  # sum of |x| / mu
    rate: Floats  # of the mass, along a step
    piece: Ints
    stiffness: Floats  # square root of its cost's curvature
    pull: Floats  # minus the derivative of the group's cost in its mass
    top: Floats  # largest gain of a member
    level: Floats  # a score that matters to the scan


class Scan(Struct):
    """Low-precision passes over the live columns."""

    direction: Shorts
    products: Singles  # by position in the live list
    scores: Floats  # likewise
    candidates: Ints
    candidate_scores: Floats
    candidate_count: int
    similar: float  # the correlation from which two columns share a group; 0 until known


class Tree(Struct):
    """The current node, the trails that undo it, and one frame per unexplored sibling."""

    state: Ints  # by column
    forced: Ints  # by column: always selected, as the intercept is
    live: Ints  # free columns first; behind them the fixed ones, latest first
    live_count: int
    nonzeros: Ints
    nonzero_count: int
    group: Ints  # by column
    group_count: int
    group_leader: Ints
    satisfied_at: Ints  # by group: index in `nonzeros` of its first nonzero member
    members: Ints  # trail of (column, former group)
    member_count: int
    member_capacity: int
    warm_columns: Ints  # the solutions of the frames' relaxations
    warm_values: Floats
    warm_count: int
    warm_capacity: int
    bound: float  # known for the current node
    depth: int
    frames: Ints
    frame_bounds: Floats


class Incumbent(Struct):
    value: float
    size: int
    columns: Ints
    values: Floats


class Search(Struct):
    """One thread's view of the search. The first five parts are common to all threads."""

    columns: Columns
    loss: Loss
    penalty: Penalty
    options: Options
    shared: Shared
    fit: Fit
    working: WorkingSet
    factor: Factor
    groups: Groups
    scan: Scan
    tree: Tree
    incumbent: Incumbent

    stage: int
    primal: float  # of the relaxation on the working set
    dual: float
    nodes: int
    node_limit: int
    unproven: float  # least bound of the leaves that rounding errors kept open
    work: float  # a deterministic clock, in about nanoseconds
    pause_at: float  # return between two nodes from then on
    abort_at: float  # return at once from then on
    heuristic_work: float
    heuristic_runs: int
    full: int  # the working set needs more room
