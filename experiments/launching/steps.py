"""How Snakemake starts a step, and keeps a second run out of its folder."""

import fcntl
import os
import shlex
import sys
from contextlib import suppress
from pathlib import Path

from snakemake.exceptions import WorkflowError

from experiments.harness.sandbox import ROOT


def step(function: str) -> str:
    """Return the shell command that calls `module:function` in a new process.

    Snakemake fills in the rule's files and its `params.settings`. Names and settings travel as
    one quoted JSON argument, so the shell never reads them.
    """
    python = shlex.join([sys.executable, "-P", str(ROOT / "experiments" / "__main__.py")])
    escaped = python.replace("{", "{{").replace("}", "}}")
    files = "--inputs {input:q} --outputs {output:q} 2> {log:q}"
    return f"exec {escaped} {function} {{params.settings:q}} {files}"


def lock(folder: Path) -> None:
    """Keep a second workflow out of `folder` for as long as this process lives.

    Snakemake's own lock outlives a killed run, which then could not simply be started again.
    """
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder / ".lock", os.O_CREAT | os.O_WRONLY, 0o666)
    with suppress(OSError):  # Some cluster file systems have no locks.
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise WorkflowError(f"Another run is writing to {folder}. Wait, or stop it.") from None
