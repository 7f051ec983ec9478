"""What both searches share: when to stop, the best point, and what a node must beat."""

from math import sqrt

from el0ps._engine.native import Floats, Ints, Struct, inlined

# What a search returns to Python. AT_LEAF asks it to settle a support that the bound left open.
FINISHED, PAUSED, AT_LEAF = range(3)
NEVER = 1 << 60


class Shared(Struct, volatile=True):
    """What threads tell each other. Any value ever written to `best` is a point's objective."""

    stop: int
    best: float


class Clock(Struct):
    """One thread's progress. Work is a deterministic measure of time, in about nanoseconds."""

    shared: Shared
    work: float
    pause_at: float  # return between two nodes from then on
    abort_at: float  # return at once from then on
    nodes: int
    node_limit: int
    needs_room: int  # Python must enlarge the arrays before the search can go on


class Incumbent(Struct):
    """One thread's best point, and how close to the best of all a bound must come."""

    shared: Shared
    value: float
    size: int
    columns: Ints
    values: Floats
    relative_gap: float
    absolute_gap: float
    resolution: float  # no gap is asked below this times sqrt(objective - infimum)
    infimum: float
    ceiling: float  # no point from this up is sought; inf but for a scout
    margin: float  # by which the user's objective may exceed the one that is searched


@inlined
def stopped(clock: Clock) -> bool:
    return clock.shared.stop != 0


@inlined
def halted(clock: Clock) -> bool:
    """Python wants the thread back. The current node stays open and can be solved again."""
    return stopped(clock) | (clock.needs_room != 0) | (clock.work > clock.abort_at)


@inlined
def is_pause_due(clock: Clock) -> bool:
    return clock.work > clock.pause_at or clock.nodes >= clock.node_limit


@inlined
def best_value(best: Incumbent) -> float:
    return min(best.value, best.shared.best)


@inlined
def allowed_gap(best: Incumbent) -> float:
    value = best_value(best)
    floor = best.resolution * sqrt(max(value - best.infimum, 0.0))
    return max(max(best.absolute_gap, floor), best.relative_gap * abs(value))


@inlined
def cutoff(best: Incumbent) -> float:
    """A node whose lower bound reaches this holds nothing worth finding."""
    return min(best_value(best) - allowed_gap(best), best.ceiling)
