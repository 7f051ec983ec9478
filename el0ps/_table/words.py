"""Columns of words: tell them from spoilt numbers, and write their levels as 0 and 1."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from el0ps._table import names
from el0ps._table.column import Column
from el0ps._table.model import Indices, Numbers, TableError, listing
from el0ps._table.numbers import is_figure

GAP = "(missing)"

# A number with a unit or a sign, as in 12 kg and <5, that is no date.
_QUANTITY = re.compile(r"(?!\d+\.\d+\.(\d\d|\d{4})$)[^\w\s]?\s*[+-]?[\d.,]*\d[.,]?\s*\D{0,6}")
# So few different quantities, as in 1st, 2nd and 3rd, are levels.
_FEW = 10
_SAMPLE = 1000


class Words(NamedTuple):
    """A column of words: its levels in the alphabet's order, then `GAP`, and that of each row."""

    name: str
    levels: list[str]
    codes: Indices

    def dummies(self) -> tuple[str, dict[str, int]]:
        """The first level that occurs, and for each of the others its column's name and code."""
        first, *others = np.unique(self.codes).tolist()
        return self.levels[first], {f"{self.name}={self.levels[code]}": code for code in others}


def holds_words(column: Column) -> bool:
    """Whether numbers are the exception, both among the cells and among the different values."""
    counts = dict(column.counts.most_common(_SAMPLE))
    numeric = set(filter(is_figure, counts))
    quantities = set(filter(_QUANTITY.fullmatch, counts))
    if len(quantities) > _FEW or nearly_all_differ(counts):
        numeric |= quantities
    cells = sum(counts[cell] for cell in numeric)
    return 3 * len(numeric) < len(counts) and 2 * cells < sum(counts.values())


def nearly_all_differ(counts: Mapping[str, int]) -> bool:
    """Whether a word stands in under two rows on average, and so names a row and not a group."""
    return 2 * len(counts) > sum(counts.values()) + 2


def to_levels(column: Column) -> Words:
    """Letter case sets levels apart, since it can carry the meaning, as in AA, Aa and aa."""
    spelling = {cell: names.tidy(cell) for cell in column.counts}
    levels = sorted(set(spelling.values()), key=lambda level: (names.key(level), level))
    return Words(column.name, [*levels, GAP], _codes(column, spelling, levels))


def to_classes(target: Column) -> tuple[Numbers, list[str]]:
    """Write a target of two words as 0 and 1, in the alphabet's order, and return the words."""
    keys = {cell: names.key(cell) for cell in target.counts}
    spelling = {key: cell for cell, key in reversed(keys.items())}
    classes = sorted(spelling)
    labels = [names.tidy(spelling[key]) for key in classes]
    if len(classes) > 2:
        raise TableError(
            f"The target {target.name!r} has {len(classes):,} classes, among them "
            f"{listing(labels)}. It must hold numbers, or two classes."
        )
    codes = _codes(target, keys, classes)
    return Numbers(target.name, np.where(codes < len(classes), codes, np.nan)), labels


def lookalikes(words: Words) -> list[str]:
    """The first two levels that differ only in letter case or by a full stop, if there are any."""
    seen: dict[str, str] = {}
    for level in words.levels:
        if (first := seen.setdefault(names.key(level).rstrip("."), level)) != level:
            return [first, level]
    return []


def _codes(column: Column, level_of: Mapping[str, str], levels: Sequence[str]) -> Indices:
    """Each row's place among the levels. A gap comes after them all."""
    places = {level: code for code, level in enumerate(levels)}
    codes = {cell: places[level] for cell, level in level_of.items()}
    return np.array([codes.get(cell, len(levels)) for cell in column.cells], dtype=np.intp)
