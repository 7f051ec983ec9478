"""What a solve compiles, and what it says about that."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from el0ps._engine import entry

SOLVE = """
from numba.core import event
from el0ps import datafit, penalty, solver
from el0ps._engine import entry

with event.install_recorder("numba:compile") as compiled:
    f, h = datafit.Leastsquares([3.0] + [0.0] * {zeros}), penalty.L2norm(0.5)
    result = solver.BnbSolver().solve(f, h, [[1.0]] + [[0.0]] * {zeros}, 0.25)
loaded = [f.__name__ for f in (entry.advance, entry.advance_gram) if f.overloads]
print(len(compiled.buffer), *loaded, round(result.objective_value, 9))
"""
LOAD = "from el0ps._engine import entry; entry.load(entry.add_exactly); entry.load(entry.tabulate)"


def run(script, **variables):
    root, command = Path(__file__).parents[2], [sys.executable, "-c", script]
    return subprocess.run(
        command, cwd=root, env=os.environ | variables, capture_output=True, text=True, check=True
    )


@pytest.mark.parametrize(("zeros", "search"), [(0, "advance"), (2, "advance_gram")])
def test_a_second_process_loads_only_its_search_and_compiles_nothing(zeros, search):
    entry.load_all()
    done = run(SOLVE.format(zeros=zeros))
    assert (done.stdout.split(), done.stderr) == (["0", search, "2.5"], "")


def test_compiling_is_announced_once(tmp_path):
    done = run(LOAD, NUMBA_CACHE_DIR=str(tmp_path))
    assert done.stdout == "" and done.stderr.count("el0ps is compiling its solver") == 1
