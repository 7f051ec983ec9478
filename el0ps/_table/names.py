"""Column names: tidy them, and find the one that the user means."""

import difflib
import shlex
import unicodedata
from collections import Counter
from collections.abc import Sequence

from el0ps._table.model import TableError, listing


def tidy(name: str) -> str:
    """One line of printable text, so that a name cannot act on the terminal that shows it."""
    line = " ".join(unicodedata.normalize("NFC", name).split())
    return "".join(filter(str.isprintable, line)).strip()


def key(name: str) -> str:
    """What two spellings of a name share, whatever their case, spaces and Unicode form."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def matches(wanted: str, names: Sequence[str], role: str) -> list[int]:
    """Return where `wanted` stands in `names`. An exact match beats one in another case."""
    found = [i for i, name in enumerate(names) if name == tidy(wanted)]
    found = found or [i for i, name in enumerate(names) if key(name) == key(wanted)]
    if not found:
        raise no_such_column(wanted, names, role)
    return found


def find_target(wanted: str, names: Sequence[str]) -> int:
    found = matches(wanted, names, "for the target")
    if len(found) > 1:
        raise TableError(
            f"The target {wanted!r} could be any of the columns "
            f"{', '.join(f'{i + 1} ({names[i]!r})' for i in found)}. Give each its own name."
        )
    return found[0]


def predictors(names: Sequence[str], ignore: Sequence[str], target: int | None = None) -> list[int]:
    """Return the positions of the columns that are neither the target nor ignored."""
    ignored = {i for name in ignore for i in matches(name, names, "to ignore")}
    if target in ignored:
        raise TableError(f"The target {names[target]!r} cannot also be ignored.")
    kept = [i for i in range(len(names)) if i != target and i not in ignored]
    for name, count in Counter(names[i] for i in kept if names[i]).items():
        if count > 1:
            places = " and ".join(str(i + 1) for i in kept if names[i] == name)
            raise TableError(
                f"Columns {places} have the duplicate name {name!r}. "
                f"Give each its own name, or {how_to_ignore(name)}."
            )
    return kept


def no_such_column(wanted: str | None, names: Sequence[str], role: str) -> TableError:
    named = [name for name in names if name]
    if wanted is None:
        return TableError(f"Name the column to predict (--target). There are {listing(named)}.")
    by_key = {key(name): name for name in named}
    close = difflib.get_close_matches(key(wanted), by_key, n=1)
    hint = f" Did you mean {by_key[close[0]]!r}?" if close else ""
    return TableError(
        f"There is no column {wanted!r} {role}.{hint} The columns are {listing(named)}."
    )


def how_to_ignore(name: str) -> str:
    return f"leave the column out (--ignore {shlex.quote(name)})"
