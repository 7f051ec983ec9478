"""Digests of the code that a job depends on, so that an edit reruns that job and no other."""

from functools import cache
from pathlib import Path

import baselines
from experiments.files import digest_files
from experiments.harness.sandbox import ROOT


@cache
def fingerprint(solver: str) -> str:
    """Return a digest of the files that the solver's results depend on."""
    return digest_files(_source_files(solver))


@cache
def code(*names: str) -> str:
    """Return a digest of the workflow's own files or folders."""
    paths = (path for name in names for path in [ROOT / name, *(ROOT / name).rglob("*")])
    return digest_files(p for p in paths if p.is_file() and "__pycache__" not in p.parts)


@cache
def uses_our_solver(solver: str) -> bool:
    return any(path.match("el0ps/solver/*.py") for path in _source_files(solver))


def _source_files(solver: str) -> list[Path]:
    """Copied results can name a solver whose file is not here."""
    return baselines.source_files(solver) if solver in baselines.solver_files() else []
