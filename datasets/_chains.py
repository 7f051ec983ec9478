"""Chains: the usual test problem of best-subset selection."""

import numpy as np

from datasets._catalog import LOSSES
from datasets._load import Dataset, preprocess
from datasets._mixtures import correlated_columns
from datasets._readers import Raw


def chain(
    m: int, n: int, k: int, rho: float, snr: float, seed: int, loss: str = "Leastsquares"
) -> Dataset:
    """Draw y = A x + noise, and preprocess it like any data set.

    The m rows of A follow N(0, K) with K_ij = rho^|i - j|, and x has k evenly spaced entries
    of 1. `snr` is the mean square of A x over the noise's variance. A loss that classifies gets
    the sign of y.
    """
    if loss not in LOSSES:
        raise ValueError(f"Unknown loss {loss!r}. The valid names are {', '.join(LOSSES)}.")
    if not (m > 1 and 0 < k <= n and -1 < rho < 1 and snr > 0):
        raise ValueError("A chain needs m > 1, 0 < k <= n, |rho| < 1 and snr > 0.")
    rng = np.random.default_rng(seed)
    A = correlated_columns(rng, m, n, rho)
    signal = A[:, np.linspace(0, n - 1, k).astype(int)].sum(axis=1)
    y = signal + np.sqrt(np.mean(signal**2) / snr) * rng.standard_normal(m)
    names = tuple(f"x{i + 1}" for i in range(n))
    return preprocess("chain", loss, Raw(A, y if loss == "Leastsquares" else np.sign(y), names))
