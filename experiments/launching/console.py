"""What a run prints: its progress, whatever goes wrong, and a summary."""

import logging
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from snakemake.logging import LogEvent, logger

from experiments.files import read_json_or_empty

_PROGRESS_LINES = 10


def show_progress_only() -> None:
    """Keep the jobs' details for Snakemake's log file, unless `--verbose` asks for them."""
    if logger.isEnabledFor(logging.DEBUG):
        return
    for handler in logger.handlers:
        if getattr(handler, "stream", None) in (sys.stdout, sys.stderr):
            handler.addFilter(_Progress())


class _Progress(logging.Filter):
    def __init__(self) -> None:
        super().__init__()
        self.start = time.monotonic()
        self.shown = 0

    def filter(self, record: Any) -> bool:
        event = getattr(record, "event", None)
        if event == LogEvent.PROGRESS:
            self._show(record.done, record.total)
        return record.levelno >= logging.WARNING or event == LogEvent.SHELLCMD

    def _show(self, done: int, total: int) -> None:
        if (line := _PROGRESS_LINES * done // total) > self.shown:
            self.shown = line
            minutes, seconds = divmod(int(time.monotonic() - self.start), 60)
            print(f"{done} of {total} jobs done after {minutes}:{seconds:02d}", file=sys.stderr)


def closing_words(folder: Path, jobs: Iterable[Any]) -> str:
    """Return the summary of a whole run, and what is missing from the data that `jobs` use."""
    summary, notes = [], []
    for job in jobs:
        if job.name == "report":
            summary.append((folder / "summary.txt").read_text(encoding="utf-8"))
        elif job.name == "dataset":
            status = read_json_or_empty(job.output[0])
            notes += [status.get("missing"), *status.get("notes", [])]
    return "\n".join(["", *summary, *filter(None, notes), f"The results are in {folder}."])
