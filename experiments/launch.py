"""How Snakemake starts a step, and how many steps may run at once."""

import fcntl
import os
import shlex
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import joblib
from snakemake.exceptions import WorkflowError

from experiments.files import read_json
from experiments.sandbox import ROOT


def command() -> str:
    """Return the shell command of every rule, with Snakemake's fields left to fill in.

    Names and settings travel as one quoted JSON argument, so the shell never reads them.
    """
    python = shlex.join([sys.executable, "-P", str(ROOT / "experiments" / "__main__.py")])
    escaped = python.replace("{", "{{").replace("}", "}}")
    files = "--inputs {input:q} --outputs {output:q} 2> {log:q}"
    return f"exec {escaped} {{params.step}} {{params.settings:q}} {files}"


def usable_cores() -> int:
    """Count the cores that affinity and a container's quota leave to this process."""
    return int(joblib.cpu_count())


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


def closing_words(folder: Path, slugs: Iterable[str], summary: bool) -> str:
    """Return the summary of a whole run, and what is missing from the data."""
    parts = []
    if summary:
        parts.append((folder / "summary.txt").read_text(encoding="utf-8"))
    for slug in slugs:
        with suppress(FileNotFoundError):
            status = read_json(folder / "datasets" / f"{slug}.json")
            parts += [status["missing"], *status["notes"]]
    return "\n".join(["", *filter(None, parts), f"The results are in {folder}."])
