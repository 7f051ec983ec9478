"""Column names: tidy them, and find the one that the user means."""

import difflib
import unicodedata
from collections import Counter
from collections.abc import Sequence

from el0ps._table.model import Reading, TableError, listing


def tidy(name: str) -> str:
    """One line of printable text, so that a name cannot act on the terminal that shows it."""
    line = " ".join(unicodedata.normalize("NFC", name).split())
    return "".join(filter(str.isprintable, line)).strip()


def key(name: str) -> str:
    """What two spellings of a name share, whatever their case, spaces and Unicode form."""
    return unicodedata.normalize("NFKC", tidy(name)).casefold()


def matches(wanted: str, names: Sequence[str]) -> list[int]:
    """Return where `wanted` stands in `names`. An exact match beats one in another case."""
    exact, loose = tidy(wanted), key(wanted)
    found = [i for i, name in enumerate(names) if name == exact]
    return found or [i for i, name in enumerate(names) if key(name) == loose]


def is_among(name: str, wanted: Sequence[str]) -> bool:
    return bool(name and wanted) and key(name) in map(key, wanted)


def find_target(names: Sequence[str], reading: Reading, default: str = "") -> int:
    wanted = reading.target or default
    if not wanted:
        raise TableError(f"Name the column to predict (--target). {_choices(names)}")
    if not matches(wanted, names):
        meant, fault = _closest(wanted, names, "for the target")
        if meant is None:
            raise TableError(fault)
        reading.faults.append(fault)
        reading.target = wanted = meant
    found = matches(wanted, names)
    if len(found) > 1:
        raise TableError(
            f"The target {wanted!r} could be any of the columns "
            f"{', '.join(f'{i + 1} ({names[i]!r})' for i in found)}. Give each its own name."
        )
    return found[0]


def find_all(wanted: list[str], names: Sequence[str], role: str, reading: Reading) -> set[int]:
    """Return where the names stand. In `wanted`, one that is not there gives way to the closest."""
    found: set[int] = set()
    for name in wanted.copy():
        places = matches(name, names)
        if not places:
            meant, fault = _closest(name, names, role)
            reading.faults.append(fault)
            wanted.remove(name)
            if meant is not None:
                wanted.append(meant)
                places = matches(meant, names)
        found.update(places)
    return found


def predictors(names: Sequence[str], target: int | None, reading: Reading) -> list[int]:
    """Return the positions of the columns that are neither the target nor ignored."""
    ignored = find_all(reading.ignore, names, "to ignore", reading)
    if target in ignored:
        reading.faults.append(f"The target {names[target]!r} cannot also be ignored.")
        reading.ignore = [name for name in reading.ignore if target not in matches(name, names)]
    kept = [i for i in range(len(names)) if i != target and i not in ignored]
    for name, count in Counter(names[i] for i in kept if names[i]).items():
        if count > 1:
            places = " and ".join(str(i + 1) for i in kept if names[i] == name)
            reading.require_ignoring(
                name,
                f"Columns {places} have the duplicate name {name!r}. "
                "Give each its own name, or leave them out.",
            )
            kept = [i for i in kept if names[i] != name]
    return kept


def _closest(wanted: str, names: Sequence[str], role: str) -> tuple[str | None, str]:
    """Return the name that the user may have meant, and the fault."""
    by_key = {key(name): name for name in names if name}
    close = [by_key[found] for found in difflib.get_close_matches(key(wanted), by_key, n=1)]
    hint = f" Did you mean {close[0]!r}?" if close else ""
    return next(iter(close), None), f"There is no column {wanted!r} {role}.{hint} {_choices(names)}"


def _choices(names: Sequence[str]) -> str:
    return f"The columns are {listing([name for name in dict.fromkeys(names) if name])}."
