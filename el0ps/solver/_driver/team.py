"""Run the workers, share subtrees between them, and stop them on a limit or Ctrl-C.

The calling thread only watches, so it can always react. It raises a flag that every loop of the
engine reads.
"""

import threading
from collections.abc import Callable, Iterator
from enum import Enum, auto
from math import inf

from el0ps.solver._driver.contest import Turn
from el0ps.solver._driver.run import Run, Stopped
from el0ps.solver._driver.scout import Scout
from el0ps.solver._driver.worker import MAX_OPEN_LEAVES, Leaf, SearchTree, Worker
from el0ps.solver.base import Status

_WATCH_SECONDS = 0.02
# In the engine's unit of work, about a nanosecond
_OPENING, _SLICE, _SHARING_SLICE = 2e7, 1e7, 1e6


class Outcome(Enum):
    """Why a team has stopped."""

    EXHAUSTED = auto()  # No node is left, though leaves may have been left open.
    OUT_OF_BUDGET = auto()
    OUT_OF_MEMORY = auto()
    OUT_OF_TIME = auto()
    OUT_OF_NODES = auto()
    INTERRUPTED = auto()
    FAILED = auto()  # by an exception


_LIMITS = {
    Outcome.OUT_OF_MEMORY: Status.MEMORY_LIMIT,
    Outcome.OUT_OF_TIME: Status.TIME_LIMIT,
    Outcome.OUT_OF_NODES: Status.ITER_LIMIT,
    Outcome.INTERRUPTED: Status.INTERRUPTED,
}


class Team:
    """Searches one tree, at whose root the worker `first` stands.

    `elsewhere` is a bound on the points that lie outside the tree. The team searches to
    the end, or in turns.
    """

    def __init__(self, run: Run, tree: SearchTree, first: Worker, elsewhere: float = inf) -> None:
        self._run, self._tree, self._elsewhere, self._budget = run, tree, elsewhere, inf
        self._shared, self._node_limit = first.clock.shared, run.nodes_left()
        self._reported_nodes, self._is_staffed = 0, False
        self._changed = threading.Condition()
        self._failure: BaseException | None = None
        self._scout = Scout(run, tree)
        self.workers = [first]
        self.outcome: Outcome | None = None

    @property
    def nodes(self) -> int:
        return self._scout.nodes + sum(worker.clock.nodes for worker in self.workers)

    @property
    def work(self) -> float:
        return self._scout.work + sum(worker.clock.work for worker in self.workers)

    @property
    def leader(self) -> Worker:
        return min(self.workers, key=lambda worker: worker.best.value)

    @property
    def lower_bound(self) -> float:
        """A bound on the whole tree. A pruned node is only known to reach the cutoff."""
        with self._changed:
            still_open = min(worker.lower_bound for worker in self.workers)
            return min(self.leader.cutoff, max(still_open, self._scout.lower_bound))

    def open_leaves(self) -> list[Leaf] | None:
        """Return the leaves that an exhausted search left open, lowest first, or None if they are
        too many.
        """
        leaves = [leaf for worker in self.workers for leaf in worker.open_leaves]
        if self.outcome is not Outcome.EXHAUSTED or len(leaves) > MAX_OPEN_LEAVES:
            return None
        return sorted(leaves)

    def search(self) -> None:
        """Search until there is an outcome, and tell the run the nodes and the bound."""
        threads: list[threading.Thread] = []
        try:
            self._open()
            if self.outcome is None:
                self._staff()
                for worker in self.workers:
                    threads.append(threading.Thread(target=self._work, args=(worker,), daemon=True))
                    threads[-1].start()
                self._watch()
        except KeyboardInterrupt:
            self._stop(Outcome.INTERRUPTED)
            self.outcome = Outcome.INTERRUPTED  # even if the turn has just ended
        finally:
            self._stop(Outcome.FAILED)
            for thread in threads:
                if thread.ident is not None:
                    thread.join()
        if self._failure is not None:
            raise self._failure
        self._check_callbacks()
        self._run.nodes += self.nodes - self._reported_nodes
        self._reported_nodes = self.nodes
        self._run.prove(min(self.lower_bound, self._elsewhere))

    def take_turns(self, turn: Turn, after_each: Callable[[], None]) -> Iterator[None]:
        """Search, and yield whenever the turn is spent."""
        while True:
            self._take_turn(turn)
            after_each()
            if self.outcome is not Outcome.OUT_OF_BUDGET:
                return
            yield

    def _take_turn(self, turn: Turn) -> None:
        """Search on from where the last turn ended, below any better point that the run now has."""
        before, shared = self.work, self._shared
        self._budget, self._node_limit = before + turn.left, self.nodes + self._run.nodes_left()
        shared.stop, shared.best = False, min(shared.best, self._run.point.objective)
        # The last subtree may have been finished just after the budget ran out.
        self.outcome = None if any(worker.busy for worker in self.workers) else Outcome.EXHAUSTED
        self.search()
        turn.left -= self.work - before
        if self.nodes:
            turn.bound = min(self.lower_bound, self._elsewhere)

    def check_limits(self) -> None:
        """Raise `Stopped` if one of the user's limits ended the search."""
        if self.outcome in _LIMITS:
            raise Stopped(_LIMITS[self.outcome])

    def _check_callbacks(self) -> None:
        for callbacks in self._run.statement.callbacks:
            callbacks.check()

    def _staff(self) -> None:
        if not self._is_staffed:
            count = self._run.settings.n_threads
            self.workers += [self._tree.new_worker() for _ in range(count - 1)]
            for worker in self.workers:
                worker.equip(self._run)
            self._is_staffed = True

    def _open(self) -> None:
        """Spend the first moments on the calling thread, since most problems end sooner than a
        thread starts.
        """
        worker = self.workers[0]
        while worker.is_punctual and self.outcome is None and worker.clock.work < _OPENING:
            work = min(_OPENING, self._budget) - worker.clock.work
            self._end_slice(worker, worker.advance(work, self._node_share(), abort=work + _SLICE))

    def _watch(self) -> None:
        while self.outcome is None:
            if self._run.seconds_left() <= 0:
                self._stop(Outcome.OUT_OF_TIME)
            lower = min(self.lower_bound, self._elsewhere)
            self._run.report(self.nodes - self._reported_nodes, lower, self.leader.best.value)
            self._check_callbacks()
            with self._changed:
                if self.outcome is None:
                    self._changed.wait(max(min(_WATCH_SECONDS, self._run.seconds_left()), 0))

    def _stop(self, outcome: Outcome) -> None:
        with self._changed:
            if self.outcome is None:
                self.outcome = outcome
            self._shared.stop = True
            self._changed.notify_all()

    def _node_share(self) -> int:
        return -(-(self._node_limit - self.nodes) // len(self.workers))

    def _work(self, worker: Worker) -> None:
        work = _SLICE if len(self.workers) == 1 else _SHARING_SLICE
        try:
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: worker.busy or self._shared.stop)
                if self._shared.stop:
                    return
                if worker is self.workers[0] and self._is_scout_due():
                    self._send_scout(worker, work)
                    self._end_slice(worker, False)
                else:
                    left = max(self._budget - self.work, 0.0)
                    finished = worker.advance(min(work, left), self._node_share(), left + work)
                    self._end_slice(worker, finished)
        except BaseException as failure:
            self._failure = failure
            self._stop(Outcome.FAILED)

    def _is_scout_due(self) -> bool:
        work = sum(worker.clock.work for worker in self.workers)
        return self._scout.is_due(work) and self.lower_bound > -inf

    def _send_scout(self, host: Worker, work: float) -> None:
        """Give the scout a slice of work on the host's thread. The host keeps any better point."""
        found = self._scout.advance(work, self._node_share(), self.lower_bound, host.cutoff)
        if found.best.value < host.best.value:
            host.hold(found.solution(), found.best.value)

    def _end_slice(self, worker: Worker, finished: bool) -> None:
        """After a slice of work, stop the team if that is due, or else hand subtrees to idle
        workers.
        """
        if worker.clock.needs_memory and not self._shared.stop and not worker.grow():
            self._stop(Outcome.OUT_OF_MEMORY)
        with self._changed:
            worker.busy = not finished
            idle = [other for other in self.workers if not other.busy]
            if len(idle) == len(self.workers) or self._scout.lower_bound >= worker.cutoff:
                self._stop(Outcome.EXHAUSTED)
            elif self.nodes >= self._node_limit:
                self._stop(Outcome.OUT_OF_NODES)
            elif self.work >= self._budget:
                self._stop(Outcome.OUT_OF_BUDGET)
            elif worker.busy and idle:
                for other in idle:
                    worker.give_subtree(other)
                self._changed.notify_all()
            worker.update_bound()
