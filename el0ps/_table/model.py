"""What the reader returns and raises, and the checks that every format shares."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import compress
from pathlib import Path

import numpy as np
import psutil
from numpy.typing import NDArray

# The losses whose target is -1 or +1.
CLASSIFIERS = ("Logistic", "Squaredhinge")

# The matrix as read, its standardised copy, and the solver's.
_COPIES = 3
_BYTES_PER_NAME = 100
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


class TableError(ValueError):
    """A file is ambiguous or wrong. The message says where, and what to do."""


@dataclass(frozen=True, eq=False)
class Table:
    """Finite numbers in the file's own units, with no constant column.

    Attributes
    ----------
    y : the target. A text target is stored as 0 and 1.
    labels : for a target with two values, how the file writes the smaller and the larger.
    notes : what was left out or assumed, to be shown to the user.
    """

    A: NDArray[np.float64]
    y: NDArray[np.float64]
    columns: tuple[str, ...]
    target: str
    labels: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def default_loss(self) -> str:
        return "Logistic" if self.labels else "Leastsquares"

    def response(self, loss: str) -> NDArray[np.float64]:
        """Return y as the loss of that name takes it: as it is, or as -1 and +1."""
        if loss not in CLASSIFIERS:
            return self.y
        if not self.labels:
            raise TableError(
                f"The {loss} loss needs a target with two values, and {self.target!r} has "
                f"{np.unique(self.y).size}. Choose the Leastsquares loss or another target."
            )
        return np.where(self.y == self.y.max(), 1.0, -1.0)


def make_table(
    A: NDArray[np.float64],
    y: NDArray[np.float64],
    columns: Sequence[str],
    target: str,
    notes: list[str],
    labels: Sequence[str] = (),
) -> Table:
    """Check that there is something to fit, and leave out the constant columns."""
    if y.size < 2:
        raise TableError(f"A fit needs two rows of data or more, and there are {y.size}.")
    for row, column in np.argwhere(~np.isfinite(np.column_stack([y, A])))[:1]:
        raise TableError(
            f"Row {row + 1}, column {[target, *columns][column]!r} is missing or infinite. "
            "Fill it in or delete the row."
        )
    values = np.unique(y)
    if values.size == 1:
        raise TableError(f"The target {target!r} has one value only. Choose another target.")
    if values.size == 2 and not labels:
        labels = [f"{value:.15g}" for value in values]

    varies = A.max(axis=0) > A.min(axis=0)
    if not varies.any():
        raise TableError(f"No column that varies is left to predict {target!r} from.")
    if not varies.all():
        constant = list(compress(columns, ~varies))
        notes.append(f"Left out the columns with one value only: {listing(constant)}.")
        A, columns = A[:, varies], list(compress(columns, varies))
    return Table(A, y, tuple(columns), target, tuple(labels), tuple(notes))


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
    shown = ", ".join(quoted(name) for name in names[:limit])
    return shown if len(names) <= limit else f"{shown} and {len(names) - limit:,} more"


def quoted(text: str, limit: int = 60) -> str:
    return repr(text if len(text) <= limit else text[:limit] + "...")


def require_matrix(m: int, n: int) -> None:
    """Refuse a dense m x n problem that cannot fit in memory, before it is allocated."""
    needed = n * (8 * m * _COPIES + _BYTES_PER_NAME)
    require_memory(needed, f"A table of {m:,} rows and {n:,} columns")


def require_memory(needed: int, what: str) -> None:
    available = available_memory()
    if needed > available:
        raise TableError(
            f"{what} needs about {_size(needed)} of memory, and {_size(available)} is available. "
            "Keep fewer rows or columns, or use a larger machine."
        )


def available_memory() -> int:
    """The free memory of the machine, or the limit of our container if that is less."""
    limits = [int(psutil.virtual_memory().available)]
    for path in map(Path, _CONTAINER_LIMITS):
        if path.is_file() and (limit := path.read_text().strip()).isdigit():
            limits.append(int(limit))
    return min(limits)


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"
