"""One solver under the clock: start it, warm it up, time it, and start it again if it dies."""

from contextlib import suppress
from time import perf_counter

from experiments.files import Json
from experiments.problem import Array, Problem
from experiments.sandbox import Failure, Sandbox

# Seconds for importing and for compiling. They only keep a hang from stopping the workflow.
_START_ALLOWANCE = 300.0
_WARM_UP_ALLOWANCE = 1200.0


def kill_after(time_limit: float) -> float:
    """Leave a solver that watches the limit itself the time to hand over its best point."""
    return 1.02 * time_limit + 1.0


class Runner:
    """Keeps one process for as long as it lives, so that a solver compiles once."""

    def __init__(self, solver: str, time_limit: float, relative_gap: float, memory_limit: int):
        self.solver = solver
        self.time_limit = time_limit
        self.relative_gap = relative_gap
        self.memory_limit = memory_limit
        self.versions: dict[str, str] = {}
        self.cannot_start: Failure | None = None
        self._cannot_warm_up: dict[tuple[str, str], Failure] = {}
        self._sandbox: Sandbox | None = None
        self._problem: Problem | None = None

    def start(self) -> Sandbox:
        """Return the solver's process, or raise `Failure` if it cannot run on this machine."""
        if self.cannot_start:
            raise self.cannot_start
        if self._sandbox is None or not self._sandbox.alive:
            self._sandbox, self._problem = Sandbox(self.memory_limit), None
            arguments = self.solver, self.time_limit, self.relative_gap
            try:
                self.versions = self._sandbox.call("start", *arguments, timeout=_START_ALLOWANCE)
            except Failure as failure:
                self.cannot_start = _before_the_clock(failure, "starting")
                raise self.cannot_start from None
        return self._sandbox

    def solve(self, problem: Problem, lmbd: float, x_init: Array | None) -> Json:
        """Return `status`, `reason`, `solve_time` and, if the solver answered, what it said.

        Raises `Failure` if the clock never started or the solver declined: that is not a run.
        """
        sandbox = self._prepared(problem)
        start = perf_counter()
        try:
            answer = sandbox.call("solve", lmbd, x_init, timeout=kill_after(self.time_limit))
        except Failure as failure:
            if failure.status == "skipped":
                raise
            elapsed = perf_counter() - start
            return {"status": failure.status, "reason": failure.reason, "solve_time": elapsed}
        return answer | self._outcome(answer["status"], answer["solve_time"])

    def close(self) -> None:
        if self._sandbox is not None and self._sandbox.alive:
            with suppress(Failure):
                self._sandbox.call("close", timeout=2.0)
            self._sandbox.close()

    def _prepared(self, problem: Problem) -> Sandbox:
        pair = problem.loss, problem.penalty
        if pair in self._cannot_warm_up:
            raise self._cannot_warm_up[pair]
        sandbox = self.start()
        if problem is not self._problem:
            self._problem = None
            try:
                sandbox.call("prepare", problem, timeout=_WARM_UP_ALLOWANCE)
            except Failure as failure:
                explained = _before_the_clock(failure, "warming up")
                if failure.status == "time_limit":
                    self._cannot_warm_up[pair] = explained
                raise explained from None
            self._problem = problem
        return sandbox

    def _outcome(self, status: str, solve_time: float) -> Json:
        if status == "optimal" and solve_time > self.time_limit:
            return {"status": "time_limit", "reason": "it answered after the limit"}
        if status in ("optimal", "time_limit", "memory_limit"):
            return {"status": status, "reason": ""}
        return {"status": "error", "reason": f"it returned the status {status}"}


def _before_the_clock(failure: Failure, activity: str) -> Failure:
    """A solver that never got to solve has not timed out: no ratio may count it as slow."""
    if failure.status == "skipped":
        return failure
    status = "error" if failure.status == "time_limit" else failure.status
    return Failure(status, f"while {activity}: {failure.reason}")


def can_start(solver: str, memory_limit: int) -> bool:
    """Try whether a solver is installed and licensed here."""
    runner = Runner(solver, 1.0, 0.0, memory_limit)
    with suppress(Failure):
        runner.start()
    runner.close()
    return runner.cannot_start is None
