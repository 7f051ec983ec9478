"""`el0ps bench`: Snakemake on our workflow, with the results in the working folder."""

import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

from el0ps._cli.console import require_bench_extra

_PROFILE_FLAGS = ("--profile", "--workflow-profile")


def run(arguments: Sequence[str]) -> NoReturn:
    """Become Snakemake, so that signals and the exit code are its own."""
    require_bench_extra("el0ps bench", "snakemake", "matplotlib", "pooch", "rdata")
    command = snakemake_command(arguments)
    os.execv(command[0], command)


def snakemake_command(arguments: Sequence[str]) -> list[str]:
    root = _workflow_folder()
    words = list(arguments)
    for i, word in enumerate(words):
        flag, equals, value = word.partition("=")
        if flag in _PROFILE_FLAGS and equals:
            words[i] = f"{flag}={_find_profile(value, root)}"
        elif i and words[i - 1] in _PROFILE_FLAGS:
            words[i] = _find_profile(word, root)
    # -P keeps the working folder off the path, where a user's `datasets/` would hide ours.
    return [sys.executable, "-P", "-m", "snakemake", "--snakefile", str(root / "Snakefile"), *words]


def _workflow_folder() -> Path:
    """A wheel holds the workflow inside the package, and a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    return package / "_workflow" if (package / "_workflow").is_dir() else package.parent


def _find_profile(name: str, root: Path) -> str:
    """`profiles/slurm` is ours unless the working folder has its own."""
    return str(root / name) if not Path(name).exists() and (root / name).is_dir() else name
