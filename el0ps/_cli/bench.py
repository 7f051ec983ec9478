"""`el0ps bench`: Snakemake on our workflow, with the results in the working folder."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from el0ps._cli.console import require_bench_extra


def run(arguments: Sequence[str]) -> NoReturn:
    """Become Snakemake, so that signals and the exit code are its own."""
    require_bench_extra("el0ps bench", "snakemake", "matplotlib", "pooch", "rdata")
    # -P keeps the working folder off the path, where a user's `datasets/` would hide ours.
    snakemake = [sys.executable, "-P", "-m", "snakemake"]
    os.execv(sys.executable, [*snakemake, "--snakefile", str(_snakefile()), *arguments])


def _snakefile() -> Path:
    """A wheel holds the workflow inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    packaged = package / "_workflow" / "Snakefile"
    return packaged if packaged.is_file() else package.parent / "Snakefile"
