"""Fit a support on which the relaxation's own steps fail, as its Hessian is all but singular."""

from math import copysign, inf

from el0ps._engine.control import halted
from el0ps._engine.model.loss import KULLBACK_LEIBLER, height_of
from el0ps._engine.model.penalty import NONZERO, side
from el0ps._engine.native import kernel
from el0ps._engine.proof.bound import target_of
from el0ps._engine.proof.correction import Correction, move_pinned
from el0ps._engine.relaxation.line_search import begin_step, finish_step
from el0ps._engine.relaxation.newton import solve_relaxation
from el0ps._engine.relaxation.state import Relaxation


@kernel
def _pin_inside(c: Correction, r: Relaxation) -> None:
    """The variables that are not held by a bound or a kink."""
    ws, h = r.working, r.penalty
    for slot in range(ws.size):
        x, c.target[slot] = ws.x[slot], target_of(r, slot)
        inside = abs(x) < h.bound[side(ws.entry[slot], x)] and (x != 0 or c.target[slot] == 0)
        c.pinned[slot] = ws.mode[slot] == NONZERO and inside


@kernel
def refine_support(c: Correction, r: Relaxation) -> None:
    """Solve a relaxation that has no free variable as far as double precision allows."""
    ws, h = r.working, r.penalty
    solve_relaxation(r, inf, -inf)
    for _ in range(0 if r.loss.kind == KULLBACK_LEIBLER else 50):
        before = r.primal
        _pin_inside(c, r)
        begin_step(r)
        if halted(r.clock) or not move_pinned(c, r, height_of(r.loss, before)):
            return
        for slot in range(ws.size):
            x = ws.x[slot]
            ws.x[slot] = copysign(min(abs(x), h.bound[side(ws.entry[slot], x)]), x)
        finish_step(r)
        if not r.primal < before:
            return
