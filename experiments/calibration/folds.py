"""The folds that L0Learn's own cross-validation draws from a seed."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

Rows = NDArray[np.intp]


def split(m: int, folds: int, seed: int) -> list[tuple[Rows, Rows]]:
    """Return the training rows and the held-out rows of each fold.

    L0Learn gives every fold but the last ⌈m/folds⌉ rows. Where that leaves none for the last,
    it fails, and we make the folds as even as possible instead.
    """
    order = np.argsort(np.fromiter(islice(_mt19937_64(seed), m), dtype=np.uint64))
    size = math.ceil(m / folds)
    if size * (folds - 1) < m:
        held_out = np.split(order, range(size, m, size))
    else:
        held_out = np.array_split(order, folds)
    return [(order[~np.isin(order, rows)], rows) for rows in held_out]


def _mt19937_64(seed: int) -> Iterator[int]:
    """Yield the numbers of C++'s std::mt19937_64. NumPy has only the 32-bit generator."""
    size, shift, low_bits = 312, 156, 2**31 - 1
    state = [seed % 2**64]
    for i in range(1, size):
        state.append((6364136223846793005 * (state[-1] ^ state[-1] >> 62) + i) % 2**64)
    while True:
        for i in range(size):
            word = state[i] & ~low_bits | state[(i + 1) % size] & low_bits
            word = state[(i + shift) % size] ^ word >> 1 ^ (word & 1) * 0xB5026F5AA96619E9
            state[i] = word
            word ^= word >> 29 & 0x5555555555555555
            word ^= word << 17 & 0x71D67FFFEDA60000
            word ^= word << 37 & 0xFFF7EEE000000000
            yield word ^ word >> 43
