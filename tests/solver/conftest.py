import pytest

from el0ps.solver import _team
from el0ps.solver._general_worker import GeneralWorker
from el0ps.solver._gram.worker import GramWorker


@pytest.fixture
def subtrees_given(monkeypatch):
    """Makes threads share from the start and often. Lists each worker that was given a subtree."""
    monkeypatch.setattr(_team, "_OPENING", 0.0)
    monkeypatch.setattr(_team, "_SHARING_SLICE", 2e4)
    receivers = []
    for kind in GeneralWorker, GramWorker:

        def give(worker, other, original=kind.give_subtree):
            original(worker, other)
            receivers.extend([other] * other.busy)

        monkeypatch.setattr(kind, "give_subtree", give)
    return receivers
