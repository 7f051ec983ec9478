"""The quick reference rows. `make check-reference` runs them all."""

import pytest

import datasets
from benchmarks import reference
from el0ps.solver import BnbSolver

QUICK = [row for row in reference.rows() if row.published_seconds < 5]


@pytest.mark.parametrize("name", sorted({row.dataset for row in QUICK}))
@pytest.mark.parametrize("settings", reference.SETTINGS.values(), ids=reference.SETTINGS)
def test_quick_rows(name, settings):
    try:
        reference.load(name)
    except datasets.DatasetUnavailableError:
        pytest.skip(f"{name} is not on this machine")
    for row in QUICK:
        if row.dataset == name:
            assert row.accepts(BnbSolver(**settings).solve(*row.problem())), row
