"""Least squares with a ridge or no penalty, by a shift at each node.

Where columns depend on one another, this module branches on those first, and hands the compiled
search each part in which the others no longer do.
"""

from collections.abc import Callable
from math import inf

import numpy as np

from el0ps._engine import entry
from el0ps._engine.control import NEVER, Shared
from el0ps._engine.gram.state import Root
from el0ps._engine.native import Ints
from el0ps.solver._general import General, Part
from el0ps.solver._gram import stepwise
from el0ps.solver._gram.matrix import GramMatrix
from el0ps.solver._gram.plan import Plan, Start, plan
from el0ps.solver._gram.span import Spans
from el0ps.solver._gram.supports import Supports
from el0ps.solver._gram.worker import GramWorker, Verdict
from el0ps.solver._run import Run
from el0ps.solver._team import Team
from el0ps.solver.base import Status

_MOST_PARTS = 5000  # Beyond these, the general search takes what is left.
_CACHED_ENTRIES = 1 << 22  # of the plans' matrices


class Subsets:
    """What solves at any lmbd and size share. It ignores a box, which can only lower a bound."""

    def __init__(self, gram: GramMatrix, general: Callable[[Run], General]) -> None:
        self.gram, self._general, self._spans = gram, general, Spans(gram)
        self._supports = Supports(gram, self._spans)
        self._plans: dict[Part, Plan | None] = {}
        self._planned_from = gram.origin
        self._first = GramWorker(gram.n)
        self._price = 0.0  # a first guess at the price that a limit on the nonzeros amounts to

    def find_point(self, run: Run) -> Verdict:
        """By stepwise selection from the run's point."""
        forced = run.statement.forced.tolist()
        start = [j for j in np.flatnonzero(run.point.x).tolist() if j not in forced]
        basis = self._spans.basis(forced)
        self._price = run.point.objective / 10
        if basis is not None and run.solver.heuristics:
            places = run.max_nnz - len(forced)
            start, self._price = stepwise.select(
                self.gram, basis.columns, start, run.lmbd, places, run.check_time
            )
        verdict = self._supports.sharpen(run, forced + start)
        if verdict.objective < inf:
            self._supports.offer(run, verdict.coefficients)
        return verdict

    def search(self, run: Run) -> None:
        run.began += entry.load(entry.advance_gram)
        stack = [(run.lower_bound, Part(frozenset(run.statement.forced.tolist()), frozenset()))]
        closed, visits = inf, 0
        while stack:
            bound, part = stack.pop()
            elsewhere = min([closed, *(other for other, _ in stack)])
            run.prove(min(bound, elsewhere))
            children: list[Part] = []
            if not run.closes(bound):
                run.check_limits()
                visits += 1
                planned = self._plan(part) if visits <= _MOST_PARTS else None
                found, children = self._visit(run, part, planned, elsewhere)
                bound = max(bound, found)
            stack += [(bound, child) for child in children]
            closed = closed if children else min(closed, bound)
        run.prove(closed)

    def _plan(self, part: Part) -> Plan | None:
        if self._planned_from is not self.gram.origin:
            self._plans, self._planned_from = {}, self.gram.origin
        if part in self._plans:
            return self._plans[part]
        planned = plan(self.gram, self._spans, part)
        if len(self._plans) * self.gram.n**2 <= _CACHED_ENTRIES:
            self._plans[part] = planned
        return planned

    def _visit(
        self, run: Run, part: Part, planned: Plan | None, elsewhere: float
    ) -> tuple[float, list[Part]]:
        """A bound on the part, and its children unless that bound is the last word."""
        places = run.max_nnz - len(part.nonzero)
        if places == 0:
            run.nodes += 1
            return self._settle(run, sorted(part.nonzero), elsewhere), []
        if planned is None or len(planned.dependent) > max(12, self.gram.n / 2):
            return self._general(run).search(run, part=part, elsewhere=elsewhere).lower_bound, []
        part, dependent, value, start = planned
        undecided = dependent + ([] if start is None else start.columns.tolist())
        if not undecided or (run.lmbd == 0 and places >= len(undecided)):
            run.nodes += 1
            return self._settle(run, sorted(part.nonzero) + undecided, elsewhere), []
        if start is not None and not dependent:
            return self._search_part(run, part, start, elsewhere), []
        run.nodes += 1
        bound, j = value + run.lmbd * len(part.nonzero), dependent[0]
        if start is not None and not run.closes(bound) and (run.lmbd > 0 or places < start.x.size):
            bound = max(bound, self._bound_root(run, part, start))
        return bound, [Part(part.nonzero | {j}, part.zero), Part(part.nonzero, part.zero | {j})]

    def _settle(self, run: Run, support: list[int], elsewhere: float) -> float:
        """A bound on one support, from the data if need be."""
        verdict = self._supports.judge(support, run.lmbd)
        if verdict.objective < run.point.objective or not run.closes(verdict.bound):
            verdict = self._supports.sharpen(run, support)
            if verdict.objective < inf:
                self._supports.offer(run, verdict.coefficients)
        if run.closes(verdict.bound):
            return verdict.bound
        return max(verdict.bound, self._general(run).settle(run, support, elsewhere))

    def _recruiter(
        self, run: Run, part: Part, start: Start, relaxed: bool
    ) -> Callable[..., GramWorker]:
        """A function that makes a worker for the part. Given one, it starts that at the root."""
        count, paid = start.x.size, run.lmbd * len(part.nonzero)
        places = run.max_nnz - len(part.nonzero)
        root = Root(
            count=count, stride=start.matrix.shape[1], matrix=start.matrix, gradient=start.gradient
        )
        root.at_zero, root.norm, root.lmbd = start.at_zero + paid, start.norm, run.lmbd
        root.places, root.barrier = (
            places if places < count else NEVER,
            0.1 if count <= 100 else 0.03,
        )
        root.enumerates = start.is_from_zero and not relaxed
        shared = Shared(best=run.point.objective)

        def settle(columns: Ints) -> tuple[Ints, Verdict]:
            support = [*part.nonzero, *columns.tolist()]
            open_verdict = Verdict(-inf, inf, start.x)
            return np.array(support, np.int64), open_verdict if relaxed else self._supports.judge(
                support, run.lmbd
            )

        def recruit(first: GramWorker | None = None) -> GramWorker:
            worker = first or GramWorker(self.gram.n)
            worker.enlist(shared, run.aims())
            worker.configure(root, start.columns, settle)
            if first is not None:
                worker.best.value = run.point.objective
                price = (
                    max(run.lmbd, self._price, run.allowed_gap(), 1e-300)
                    if places < count
                    else run.lmbd
                )
                value = start.value + paid - (price - run.lmbd) * min(places, count)
                worker.start_at_root(
                    start.H, start.x, value, start.error(run.point.objective - value), price
                )
            return worker

        return recruit

    def _bound_root(self, run: Run, part: Part, start: Start) -> float:
        worker = self._recruiter(run, part, start, relaxed=True)(self._first)
        while not (
            worker.advance(inf, nodes=1, abort=2e8) or worker.clock.nodes or worker.clock.needs_room
        ):
            run.check_time()
        worker.update_bound()
        return min(worker.lower_bound, worker.cutoff)

    def _search_part(self, run: Run, part: Part, start: Start, elsewhere: float) -> float:
        recruit = self._recruiter(run, part, start, relaxed=False)
        team = Team(run, recruit(self._first), recruit, elsewhere)
        team.search()
        if team.leader.best.value < run.point.objective:
            self._supports.offer(run, team.leader.solution())
        if team.status is not Status.MEMORY_LIMIT:
            team.check_limits()
        if (leaves := team.open_leaves()) is None:
            searched = self._general(run).search(run, part=part, elsewhere=elsewhere)
            return max(team.lower_bound, searched.lower_bound)
        elsewhere = min(elsewhere, team.lower_bound)
        bounds = (
            bound if run.closes(bound) else max(bound, self._settle(run, list(support), elsewhere))
            for bound, support in leaves
        )
        return min([team.leader.cutoff, *bounds])
