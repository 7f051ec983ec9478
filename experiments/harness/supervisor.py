"""Start a worker, cap its memory, and leave none of its processes behind.

It runs no solver code, so it acts whatever the solver is doing. On its way out it prints why
the worker ended, as the JSON pair [status, reason].
"""

import ctypes
import json
import os
import resource
import select
import signal
import subprocess
import sys
from contextlib import suppress
from itertools import count

import psutil

_TICK = 0.05
# Listing descendants reads every process of the machine, which would disturb the timed run.
_TICKS_PER_LISTING = 10
_PR_SET_CHILD_SUBREAPER = 36


def main(descriptor: int, memory_limit: int) -> None:
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    if sys.platform == "linux":
        # A process that detaches from the worker then becomes our child, where we find it.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
    worker = subprocess.Popen(
        [sys.executable, "-P", "-m", "experiments.harness.worker", str(descriptor)],
        stdin=subprocess.DEVNULL,
        stdout=sys.stderr,
        pass_fds=[descriptor],
        process_group=0,
    )
    os.close(descriptor)
    try:
        outcome = _watch(worker, memory_limit)
    finally:
        _kill_all(worker.pid)
    with suppress(BrokenPipeError):
        os.write(sys.stdout.fileno(), json.dumps(outcome).encode())


def _watch(worker: subprocess.Popen[bytes], memory_limit: int) -> tuple[str, str]:
    for tick in count():
        if tick % _TICKS_PER_LISTING == 0:
            family = psutil.Process().children(recursive=True)
        if select.select([sys.stdin], [], [], _TICK)[0]:
            break
        if (code := worker.poll()) is not None:
            how = f"died: {signal.strsignal(-code)}" if code < 0 else f"exited with code {code}"
            return "error", f"its process {how}"
        if sum(map(_megabytes, family)) > memory_limit:
            return "memory_limit", f"killed above {memory_limit} MB"
    return "error", "it stopped answering"


def _megabytes(process: psutil.Process) -> float:
    try:
        return process.memory_info().rss / 1e6
    except psutil.Error:
        return 0.0


def _kill_all(group: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)
    # One pass is not enough: a process may fork between the listing and its death.
    while family := psutil.Process().children(recursive=True):
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        with suppress(ChildProcessError):
            os.wait()


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
