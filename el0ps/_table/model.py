"""What the reader is asked, what it returns and what it raises."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Indices = NDArray[np.intp]

# The losses whose target is -1 or +1.
CLASSIFIERS = ("Logistic", "Squaredhinge")
_OF_COUNTS = ("Poisson", "KullbackLeibler")


class TableError(ValueError):
    """A file is ambiguous or wrong. The message says where, with a line for each fault.

    Attributes
    ----------
    remedy : the arguments of `read_table` to change, with their new values.
    needs_edit : whether the file must be corrected as well.
    """

    def __init__(
        self, message: str, remedy: Mapping[str, Any] | None = None, needs_edit: bool = True
    ) -> None:
        super().__init__(message)
        self.remedy, self.needs_edit = dict(remedy or {}), needs_edit


@dataclass
class Reading:
    """What the user asks of a file, and what they must be told about it.

    A fault that another request would avoid amends the request, and reading goes on. So one pass
    finds every fault, and ends with a request that is known to work.
    """

    target: str | None
    ignore: list[str]
    missing: str | None
    always: list[str]
    notes: list[str] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    needs_edit: bool = False

    def require_edit(self, fault: str) -> None:
        self.faults.append(fault)
        self.needs_edit = True

    def require_ignoring(self, name: str, fault: str) -> None:
        self.faults.append(fault)
        self.ignore.append(name)
        self.always = [kept for kept in self.always if kept != name]


class Numbers(NamedTuple):
    """A column of numbers, with NaN in its gaps."""

    name: str
    values: Vector


@dataclass(frozen=True, eq=False)
class Table:
    """Finite numbers in the file's own units, with no constant column.

    Attributes
    ----------
    y : the target. A text target is stored as 0 and 1.
    labels : for a target with two values, how the file writes the smaller and the larger.
    baselines : for each column of words, the level that has no 0/1 column.
    always : where the columns stand that were asked to be in every model.
    notes : what was left out, recoded or assumed, to be shown to the user.
    """

    A: Vector
    y: Vector
    columns: tuple[str, ...]
    target: str
    labels: tuple[str, ...]
    baselines: dict[str, str]
    always: tuple[int, ...]
    notes: tuple[str, ...]

    @property
    def default_loss(self) -> str:
        return "Logistic" if self.labels else "Leastsquares"

    def response(self, loss: str) -> Vector:
        """Return y as the loss of that name takes it: as it is, or as -1 and +1."""
        if loss in _OF_COUNTS and self.y.min() < 0:
            raise TableError(
                f"The {loss} loss is for counts, and {self.target!r} goes down to "
                f"{self.y.min():g}. Choose the {self.default_loss} loss or another target."
            )
        if loss not in CLASSIFIERS:
            return self.y
        if not self.labels:
            raise TableError(
                f"The {loss} loss needs a target with two values, and {self.target!r} has "
                f"{np.unique(self.y).size}. Choose the Leastsquares loss or another target."
            )
        return np.where(self.y == self.y.max(), 1.0, -1.0)


@contextmanager
def unpacking(kind: str) -> Iterator[None]:
    """Blame the file for a failure: zip, XML and each codec raise errors of their own classes."""
    try:
        yield
    except (TableError, MemoryError):
        raise
    except Exception as error:
        raise TableError(f"The {kind} is damaged or cut short ({error}). Save it again.") from error


def listing(names: Sequence[str], limit: int = 10) -> str:
    """Quote the first few names, and count the rest."""
    return first_few([quoted(name) for name in names], limit)


def first_few(items: Sequence[object] | Indices, limit: int = 5) -> str:
    shown = ", ".join(map(str, items[:limit]))
    return shown if len(items) <= limit else f"{shown} and {len(items) - limit:,} more"


def quoted(text: str, limit: int = 60) -> str:
    return repr(text if len(text) <= limit else text[:limit] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
