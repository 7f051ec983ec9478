"""The solvers of the benchmark, one file each, known by the file's name.

Listing solvers and their sources imports none of them, nor the library.
"""

from baselines._discovery import load, solver_files, source_files

__all__ = ["load", "solver_files", "source_files"]
