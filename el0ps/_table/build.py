"""Columns of numbers and of words -> the matrix, by the rules that every format shares."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from el0ps._table import gaps, names, words
from el0ps._table.memory import require_matrix
from el0ps._table.model import (
    Indices,
    Numbers,
    Reading,
    Table,
    TableError,
    Vector,
    counted,
    first_few,
    listing,
    quoted,
)
from el0ps._table.words import Words

Predictor = Numbers | Words


def make_table(
    target: Numbers,
    labels: Sequence[str],
    predictors: Sequence[Predictor],
    rows: Indices,
    reading: Reading,
) -> Table:
    """Settle the gaps, leave out the constant columns, and give each level its column."""
    numeric = [column for column in predictors if isinstance(column, Numbers)]
    used, whole = gaps.settle(target, numeric, rows, reading)
    y = target.values[used]
    labels = _labels(target.name, y, labels)
    kept = [whole.get(p.name, p) for p in predictors if isinstance(p, Words) or p.name in whole]
    kept = _varying(kept if used.all() else [_take(p, used) for p in kept], reading)
    kept = _affordable(kept, y.size, reading)
    if not kept:
        raise TableError(f"No column that varies is left to predict {target.name!r} from.")

    A, columns, sources = _matrix(kept, y.size)
    baselines = _baselines([column for column in kept if isinstance(column, Words)], reading)
    always = _find_always(columns, sources, reading)
    return Table(A, y, columns, target.name, labels, baselines, always, tuple(reading.notes))


def _labels(name: str, y: Vector, labels: Sequence[str]) -> tuple[str, ...]:
    if y.size < 2:
        raise TableError(f"A fit needs two rows of data or more, and there are {y.size}.")
    values = np.unique(y)
    if values.size == 1:
        raise TableError(f"The target {name!r} has one value only. Choose another target.")
    return tuple(labels or (f"{value:.15g}" for value in values)) if values.size == 2 else ()


def _take(column: Predictor, used: gaps.Mask) -> Predictor:
    if isinstance(column, Words):
        return column._replace(codes=column.codes[used])
    return column._replace(values=column.values[used])


def _varying(predictors: Sequence[Predictor], reading: Reading) -> list[Predictor]:
    varying, constant = [], []
    for column in predictors:
        values = column.codes if isinstance(column, Words) else column.values
        if values.min() < values.max():
            varying.append(column)
        else:
            constant.append(column.name)
    if constant:
        reading.notes.append(f"Left out the columns with one value only: {listing(constant)}.")
    return varying


def _affordable(predictors: list[Predictor], m: int, reading: Reading) -> list[Predictor]:
    """Where the 0/1 columns outgrow the memory, the way out is to leave out the most numerous."""
    widths = {p.name: len(p.dummies()[1]) if isinstance(p, Words) else 1 for p in predictors}
    try:
        require_matrix(m, sum(widths.values()))
    except TableError as error:
        widest = max(widths, key=widths.__getitem__)
        if widths[widest] == 1:
            raise
        reading.require_ignoring(widest, f"{widest!r} has {widths[widest] + 1:,} levels. {error}")
        return _affordable([p for p in predictors if p.name != widest], m, reading)
    return predictors


def _matrix(predictors: Sequence[Predictor], m: int) -> tuple[Vector, tuple[str, ...], list[str]]:
    """Return A, the names of its columns, and the file's column that each comes from."""
    plan: list[tuple[str, Predictor, int]] = []
    for column in predictors:
        codes = column.dummies()[1] if isinstance(column, Words) else {column.name: 0}
        plan += [(name, column, code) for name, code in codes.items()]
    columns = tuple(name for name, _, _ in plan)
    if twice := [name for name, count in Counter(columns).items() if count > 1]:
        raise TableError(f"{twice[0]!r} names both a column and a level. Rename the column.")
    A = np.empty((m, len(plan)), order="F")
    for j, (_, column, code) in enumerate(plan):
        A[:, j] = column.codes == code if isinstance(column, Words) else column.values
    return A, columns, [column.name for _, column, _ in plan]


def _baselines(categories: Sequence[Words], reading: Reading) -> dict[str, str]:
    baselines = {column.name: column.dummies()[0] for column in categories}
    if baselines:
        told = first_few([f"{quoted(name)} ({quoted(level)})" for name, level in baselines.items()])
        reading.notes.append(
            f"In {counted(len(baselines), 'column')} of words, made a 0/1 column of each level "
            f"but the first: {told}."
        )
    if gapped := [c.name for c in categories if c.levels[c.codes.max()] == words.GAP]:
        reading.notes.append(f"A gap is the level {words.GAP} in {listing(gapped, 5)}.")
    for column in categories:
        if pair := words.lookalikes(column):
            reading.notes.append(
                f"{pair[0]!r} and {pair[1]!r} are two levels of {column.name!r}. "
                "If they mean the same, spell them alike."
            )
    return baselines


def _find_always(columns: Sequence[str], sources: list[str], reading: Reading) -> tuple[int, ...]:
    """The name of a column of words stands for all its levels."""
    role = "among the predictors, to keep in every model"
    found = names.find_all(reading.always, [*columns, *sources], role, reading)
    return tuple(sorted({i % len(columns) for i in found}))
