"""Run the workers, share subtrees between them, and stop them on a limit or Ctrl-C.

The calling thread only watches, so it can always react. It raises a flag that every loop of the
engine reads.
"""

import threading
from collections.abc import Callable
from math import inf

from el0ps.solver._run import Run, Stopped
from el0ps.solver._scout import Scout
from el0ps.solver._worker import MAX_OPEN_LEAVES, Leaf, Worker
from el0ps.solver.base import Status

_WATCH_SECONDS = 0.02
# In the engine's unit of work, about a nanosecond
_OPENING, _SLICE, _SHARING_SLICE = 2e7, 1e7, 1e6


class Team:
    """Searches one tree, whose root `first` holds. `recruit` makes another worker for it,
    or starts the one that it is given at the root.

    `elsewhere` bounds the points that lie outside the tree. After `budget` units of work the
    team gives up, with the status UNKNOWN.
    """

    def __init__(
        self,
        run: Run,
        first: Worker,
        recruit: Callable[..., Worker],
        elsewhere: float = inf,
        budget: float = inf,
    ) -> None:
        self._run, self._recruit, self._elsewhere, self._budget = run, recruit, elsewhere, budget
        self._shared, self._node_limit = first.clock.shared, run.nodes_left()
        self._changed = threading.Condition()
        self._failure: BaseException | None = None
        self._scout = Scout(recruit)
        self.workers = [first]
        self.status = Status.RUNNING

    @property
    def nodes(self) -> int:
        return self._scout.nodes + sum(worker.clock.nodes for worker in self.workers)

    @property
    def leader(self) -> Worker:
        return min(self.workers, key=lambda worker: worker.best.value)

    @property
    def lower_bound(self) -> float:
        """Closed nodes are only known to reach the cutoff."""
        with self._changed:
            still_open = min(worker.lower_bound for worker in self.workers)
            return min(self.leader.cutoff, max(still_open, self._scout.lower_bound))

    def open_leaves(self) -> list[Leaf] | None:
        """All that a finished search could not rule out, lowest first. None if there are many."""
        leaves = [leaf for worker in self.workers for leaf in worker.open_leaves]
        if self.status is not Status.OPTIMAL or len(leaves) > MAX_OPEN_LEAVES:
            return None
        return sorted(leaves)

    def search(self) -> None:
        """Until `status` is no longer RUNNING."""
        threads: list[threading.Thread] = []
        try:
            self._open()
            if self.status is Status.RUNNING:
                self.workers += [self._recruit() for _ in range(self._run.solver.n_threads - 1)]
                self._run.began += sum(worker.equip() for worker in self.workers)
                for worker in self.workers:
                    threads.append(threading.Thread(target=self._work, args=(worker,), daemon=True))
                    threads[-1].start()
                self._watch()
        except KeyboardInterrupt:
            self._stop(Status.INTERRUPTED)
        finally:
            self._stop(Status.UNKNOWN)
            for thread in threads:
                if thread.ident is not None:
                    thread.join()
        if self._failure is not None:
            raise self._failure
        self._check_callbacks()
        self._run.nodes += self.nodes
        self._run.prove(min(self.lower_bound, self._elsewhere))

    def check_limits(self) -> None:
        if self.status not in (Status.OPTIMAL, Status.UNKNOWN):
            raise Stopped(self.status)

    def _check_callbacks(self) -> None:
        for callbacks in self._run.statement.callbacks:
            callbacks.check()

    def _open(self) -> None:
        """Most problems end sooner than a thread starts, so the first moments are spent here."""
        worker = self.workers[0]
        while worker.is_punctual and self.status is Status.RUNNING and worker.clock.work < _OPENING:
            work = min(_OPENING, self._budget) - worker.clock.work
            self._settle(worker, worker.advance(work, self._node_share(), abort=work + _SLICE))

    def _watch(self) -> None:
        while self.status is Status.RUNNING:
            if self._run.seconds_left() <= 0:
                self._stop(Status.TIME_LIMIT)
            lower = min(self.lower_bound, self._elsewhere)
            self._run.report(self.nodes, lower, self.leader.best.value)
            self._check_callbacks()
            with self._changed:
                if self.status is Status.RUNNING:
                    self._changed.wait(max(min(_WATCH_SECONDS, self._run.seconds_left()), 0))

    def _stop(self, status: Status) -> None:
        with self._changed:
            if self.status is Status.RUNNING:
                self.status = status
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
                    self._settle(worker, False)
                else:
                    abort = self._budget - worker.clock.work
                    self._settle(worker, worker.advance(work, self._node_share(), abort))
        except BaseException as failure:
            self._failure = failure
            self._stop(Status.UNKNOWN)

    def _is_scout_due(self) -> bool:
        work = sum(worker.clock.work for worker in self.workers)
        return self._budget == inf and self._scout.is_due(work) and self.lower_bound > -inf

    def _send_scout(self, host: Worker, work: float) -> None:
        """On the host's thread. The host keeps any better point."""
        found = self._scout.advance(work, self._node_share(), self.lower_bound, host.cutoff)
        if found.best.value < host.best.value:
            host.hold(found.solution(), found.best.value)

    def _settle(self, worker: Worker, finished: bool) -> None:
        """After a worker's slice."""
        if worker.clock.needs_room and not self._shared.stop and not worker.grow():
            self._stop(Status.MEMORY_LIMIT)
        with self._changed:
            worker.busy = not finished
            idle = [other for other in self.workers if not other.busy]
            if len(idle) == len(self.workers) or self._scout.lower_bound >= worker.cutoff:
                self._stop(Status.OPTIMAL)
            elif self.nodes >= self._node_limit:
                self._stop(Status.ITER_LIMIT)
            elif worker.clock.work >= self._budget:
                self._stop(Status.UNKNOWN)
            elif worker.busy and idle:
                for other in idle:
                    worker.give_subtree(other)
                self._changed.notify_all()
            worker.update_bound()
