import pytest

from el0ps.solver._driver import team
from el0ps.solver._driver.worker import Worker
from el0ps.solver._routes.general.worker import GeneralWorker


@pytest.fixture
def subtrees_given(monkeypatch):
    """Makes threads share from the start and often. Lists each worker that was given a subtree."""
    monkeypatch.setattr(team, "_OPENING", 0.0)
    monkeypatch.setattr(team, "_SHARING_SLICE", 2e4)
    receivers = []

    def give(worker, other, original=Worker.give_subtree):
        original(worker, other)
        receivers.extend([other] * other.busy)

    monkeypatch.setattr(Worker, "give_subtree", give)
    return receivers


@pytest.fixture
def workers(monkeypatch):
    """The workers of the general search, in the order in which they were made."""
    made = []

    def make(worker, *arguments, original=GeneralWorker.__init__):
        original(worker, *arguments)
        made.append(worker)

    monkeypatch.setattr(GeneralWorker, "__init__", make)
    return made
