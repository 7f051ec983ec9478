"""Run the workers, share subtrees between them, and stop them on a limit or Ctrl-C.

The calling thread only watches, so it can always react. It raises a flag that every loop of the
engine reads.
"""

import threading
from collections.abc import Callable
from math import inf

from el0ps._engine.state import NEVER, Options, Shared
from el0ps.solver._problem import Point, Problem
from el0ps.solver._worker import Worker
from el0ps.solver.base import Status

_WATCH_SECONDS = 0.02
# In the engine's unit of work, about a nanosecond
_OPENING, _SLICE, _SHARING_SLICE = 2e7, 1e7, 1e6


class Team:
    def __init__(
        self, problem: Problem, options: Options, start: Point, node_limit: int | None
    ) -> None:
        self._problem, self._options = problem, options
        self._node_limit = NEVER if node_limit is None else min(node_limit, NEVER)
        self._shared = Shared(best=start.objective)
        self._changed = threading.Condition()
        self._failure: BaseException | None = None
        self.workers = [Worker(problem, options, self._shared)]
        self.workers[0].start_at_root(start)
        self.status = Status.RUNNING

    @property
    def nodes(self) -> int:
        return sum(worker.search.nodes for worker in self.workers)

    @property
    def upper_bound(self) -> float:
        return min(worker.search.incumbent.value for worker in self.workers)

    @property
    def lower_bound(self) -> float:
        """Closed nodes are only known to reach the cutoff."""
        with self._changed:
            best, options = self.upper_bound, self._options
            cutoff = best - max(options.absolute_gap, options.relative_gap * abs(best))
            return min(cutoff, *(worker.lower_bound for worker in self.workers))

    def best_point(self) -> Point:
        return min(self.workers, key=lambda worker: worker.search.incumbent.value).best_point()

    def run(
        self, n_threads: int, remaining: Callable[[], float], report: Callable[[], None]
    ) -> None:
        """Search until `status` is no longer RUNNING."""
        threads: list[threading.Thread] = []
        try:
            self._open()
            if self.status is Status.RUNNING:
                for _ in range(n_threads - 1):
                    self.workers.append(Worker(self._problem, self._options, self._shared))
                for worker in self.workers:
                    threads.append(threading.Thread(target=self._work, args=(worker,), daemon=True))
                    threads[-1].start()
                self._watch(remaining, report)
        except KeyboardInterrupt:
            self._stop(Status.INTERRUPTED)
        finally:
            self._stop(Status.UNKNOWN)
            for thread in threads:
                if thread.ident is not None:
                    thread.join()
        if self._failure is not None:
            raise self._failure

    def _open(self) -> None:
        """Most problems end sooner than a thread starts, so the first moments are spent here.

        Not with a user's functions: they may take any time, and would swallow a Ctrl-C.
        """
        worker = self.workers[0]
        if self._problem.callbacks or self._problem.A.size > 5e6:
            return
        while self.status is Status.RUNNING and worker.search.work < _OPENING:
            work = _OPENING - worker.search.work
            self._settle(worker, worker.advance(work, self._node_share(), abort=work + _SLICE))

    def _watch(self, remaining: Callable[[], float], report: Callable[[], None]) -> None:
        while self.status is Status.RUNNING:
            if remaining() <= 0:
                self._stop(Status.TIME_LIMIT)
            report()
            for callbacks in self._problem.callbacks:
                callbacks.check()
            with self._changed:
                if self.status is Status.RUNNING:
                    self._changed.wait(max(min(_WATCH_SECONDS, remaining()), 0))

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
                self._settle(worker, worker.advance(work, self._node_share(), inf))
        except BaseException as failure:
            self._failure = failure
            self._stop(Status.UNKNOWN)

    def _settle(self, worker: Worker, finished: bool) -> None:
        """After a worker's slice."""
        if worker.search.full and not self._shared.stop and not worker.grow():
            self._stop(Status.MEMORY_LIMIT)
        with self._changed:
            worker.busy = not finished
            idle = [other for other in self.workers if not other.busy]
            if len(idle) == len(self.workers):
                self._stop(Status.OPTIMAL)
            elif self.nodes >= self._node_limit:
                self._stop(Status.ITER_LIMIT)
            elif worker.busy and idle:
                for other in idle:
                    worker.give_subtree(other)
                self._changed.notify_all()
            worker.update_bound()
