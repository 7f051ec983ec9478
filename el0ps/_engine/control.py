"""When to stop, and what a node must beat."""

from el0ps._engine.native import inlined
from el0ps._engine.state import Search


@inlined
def halted(s: Search) -> bool:
    """Python wants the thread back. The current node stays open and can be solved again."""
    return (s.shared.stop != 0) | (s.full != 0) | (s.work > s.abort_at)


@inlined
def best_value(s: Search) -> float:
    return min(s.incumbent.value, s.shared.best)


@inlined
def allowed_gap(s: Search) -> float:
    return max(s.options.absolute_gap, s.options.relative_gap * abs(best_value(s)))


@inlined
def cutoff(s: Search) -> float:
    """A node whose lower bound reaches this holds nothing worth finding."""
    return best_value(s) - allowed_gap(s)
