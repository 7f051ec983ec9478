"""Call a solver in a child process that cannot hang, crash or outlive the caller.

    harness ── supervisor.py ── worker.py ── whatever the solver starts

Requests go straight to the worker. The supervisor kills all below it when the harness closes
its pipe, which also happens when the harness is killed.
"""

import json
import os
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Pipe, wait
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]

_THREAD_POOLS = ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMBA", "NUMEXPR")


class Failure(Exception):
    """A call gave no answer. `status` is time_limit, memory_limit, error or skipped."""

    def __init__(self, status: str, reason: str) -> None:
        super().__init__(reason)
        self.status = status
        self.reason = reason


def child_environment() -> dict[str, str]:
    """Return the variables that give a process one thread and let it import this workflow."""
    paths = [str(ROOT), *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))]
    return {f"{pool}_NUM_THREADS": "1" for pool in _THREAD_POOLS} | {
        "VECLIB_MAXIMUM_THREADS": "1",
        "PYTHONPATH": os.pathsep.join(dict.fromkeys(paths)),
    }


class Sandbox:
    """A `worker.Worker` in its own process, with at most `memory_limit` MB for all it starts."""

    def __init__(self, memory_limit: int, silent: bool = False) -> None:
        self._connection, far_end = Pipe()
        arguments = [str(far_end.fileno()), str(memory_limit)]
        self._supervisor = subprocess.Popen(
            [sys.executable, "-P", "-m", "experiments.harness.supervisor", *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL if silent else None,
            pass_fds=[far_end.fileno()],
            env=os.environ | child_environment(),
            # Ctrl-C must not reach the solver, or its death would be stored as its result.
            start_new_session=True,
        )
        far_end.close()

    @property
    def alive(self) -> bool:
        return not self._connection.closed

    def call(self, method: str, *arguments: object, timeout: float) -> Any:
        """Return what the worker's method returns within `timeout` seconds, or raise `Failure`."""
        assert self._supervisor.stdout is not None
        try:
            self._connection.send((method, arguments))
            ready = wait([self._connection, self._supervisor.stdout.fileno()], timeout)
            if not ready:
                self.close()
                raise Failure("time_limit", f"killed after {timeout:g} s")
            if self._connection not in ready:
                raise self._death()
            status, value = self._connection.recv()
        except (EOFError, OSError):
            raise self._death() from None
        if status == "memory_limit":
            self.close()  # What it still holds must not count against its next instance.
        if status != "ok":
            raise Failure(status, value)
        return value

    def close(self) -> bytes:
        """Kill the worker with all that it started, and return the supervisor's last words."""
        if not self.alive:
            return b""
        self._connection.close()
        return self._supervisor.communicate()[0]

    def _death(self) -> Exception:
        assert self._supervisor.stdout is not None
        wait([self._supervisor.stdout.fileno()], timeout=5)
        with suppress(ValueError):
            return Failure(*json.loads(self.close()))
        # No `Failure`: this says nothing about the solver, so it must not become a record.
        return RuntimeError("The solver's supervisor was killed from outside.")
