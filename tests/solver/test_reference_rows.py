"""The command that makes the reference rows."""

import csv
import io

import pytest

import baselines
import datasets
from benchmarks import reference_rows as command
from el0ps.solver import Status
from experiments.instances import PENALTIES, reference_rows


@pytest.mark.parametrize("name", [name for name in datasets.PAPER if name != "bctcga"])
def test_it_makes_the_first_rows_of_the_file(name, capsys):
    try:
        datasets.load(name)
    except datasets.DatasetUnavailableError:
        pytest.skip(f"{name} is not on this machine")
    command.main(["--datasets", name, "--points", "5", "--ours-only"])
    made = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    stored = [row for penalty in PENALTIES for row in reference_rows(name, penalty)[:5]]
    for new, old in zip(made, stored, strict=True):
        assert list(new) == list(old)
        for key in "dataset", "datafit", "penalty", "alpha", "beta", "M", "step", "nnz":
            assert new[key] == old[key]
        for key in "lmbd", "best_objective":
            assert float(new[key]) == pytest.approx(float(old[key]), rel=1e-9)


def tiring(points):
    """Our solver, which reports a time-out after so many points."""

    class Tiring(baselines.load("el0ps")):
        left = points

        def solve(self, *problem):
            result = super().solve(*problem)
            self.left -= 1
            if self.left < 0:
                result.status = Status.TIME_LIMIT
            return result

    return Tiring()


@pytest.mark.parametrize(("ours", "published"), [(3, 2), (2, 3)])
def test_a_path_ends_where_no_solver_finishes(ours, published, monkeypatch):
    monkeypatch.setattr(command, "calibrate", lambda *_: {"alpha": 0, "beta": 0.1, "M": 1})
    solvers = {"el0ps": tiring(ours), "el0ps_ref": tiring(published)}
    rows = list(command.path_rows("diabetes", "BigmL2norm", 20, solvers))
    assert [row["step"] for row in rows] == [0, 1, 2]
    assert sum("el0ps_004_seconds" in row for row in rows) == published
    assert (rows[0]["best_objective"], rows[0]["nnz"]) == ("0.5", 0)


def test_it_says_what_to_do_without_the_published_solver(monkeypatch, tmp_path):
    monkeypatch.setenv("EL0PS_REF_PYTHON", str(tmp_path / "python"))
    with pytest.raises(SystemExit, match="make reference.*--ours-only"):
        command.main([])
