"""What the Gram search reads and writes. A variable is a column of the root's matrix."""

from el0ps._engine.control import Clock, Incumbent
from el0ps._engine.native import Floats, Ints, Struct

PENDING = 4  # updates of H that are applied together
# GramSearch.stage
AT_NODE, LEAVING_NODE = range(2)


class Root(Struct):
    """The problem with the variables that are not free eliminated. Q's diagonal is at most 1."""

    count: int
    stride: int
    matrix: Floats  # Q
    gradient: Floats  # b
    at_zero: float  # the objective at x = 0
    norm: float  # bounds Q's largest eigenvalue
    lmbd: float
    places: int  # how many may be nonzero
    enumerates: int  # the three above `norm` are accurate enough to rank supports
    barrier: float  # the weight that keeps Q - D away from singular


class Node(Struct):
    """The current node. Its H, x and v lie in `memory` from `offset` on, above its ancestors'."""

    memory: Floats
    capacity: int
    offset: int
    stride: int
    vectors: int  # that lie before H's rows: x, v, and any others that follow the variables
    size: int  # its free variables
    variables: Ints  # from `variables_offset` on, likewise
    variables_offset: int
    nonzeros: Ints
    nonzero_count: int
    value: float  # as computed
    error: float  # by how much rounding may have raised that, for any point below the cutoff
    bound: float  # the best that was proven here or above
    price: float  # lmbd, plus the multiplier of the limit on the nonzeros
    barrier: float
    diagonal: Floats  # of H, with the pending updates
    trace: float
    pending: Floats  # H still lacks the sum of sign * c c' for these vectors c
    pending_signs: Floats
    pending_count: int
    pending_stride: int
    column: Floats  # of H, or its product with v
    updates: int  # since the search began


class Frames(Struct):
    """By depth: a node that was branched on, and whose other child is still to be searched."""

    depth: int
    offset: Ints
    stride: Ints
    size: Ints
    variables_offset: Ints
    nonzero_count: Ints
    position: Ints  # of the variable that it was branched on
    value: Floats
    error: Floats
    bound: Floats  # of that child
    price: Floats
    barrier: Floats


class Completion(Struct):
    """The enumeration of the ways to fill a node's last two places."""

    rows: Floats  # of Q's Cholesky factor, one for each nonzero, on all variables
    row_variable: Ints
    solved: Floats  # by row: its entry of L^-1 b
    row_count: int
    live_rows: Floats  # the rows on the free variables alone, as the next three
    curvature: Floats
    gradient: Floats
    coupling: Floats
    next_choice: int  # the choices before this one have been dealt with
    first: int  # the variables of a choice that was found; -1 for none
    second: int


class GramSearch(Struct):
    clock: Clock
    best: Incumbent
    root: Root
    node: Node
    frames: Frames
    completion: Completion
    stage: int
    leaf_bound: float  # of the support that Python is asked to settle
