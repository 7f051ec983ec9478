"""The held-out error of `L0RegressorCV` against LassoCV and abess, on seeded problems."""

import argparse
import warnings
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.linear_model import LassoCV

from el0ps.estimator import L0RegressorCV

_SHAPES = [(40, 10), (100, 20), (300, 40), (2000, 30), (500, 100), (80, 60), (60, 150), (150, 400)]
_TEST_ROWS = 5000


class Setting(NamedTuple):
    """`noise` is the deviation of the noise, as a multiple of the signal's or of its least part."""

    rows: int
    columns: int
    nonzeros: int
    correlation: float
    chain: bool
    spread: float
    noise: float
    of_least: bool


def draw(seed: int) -> tuple[Setting, Any, Any]:
    """A setting, with X and y for its training rows and then the test rows."""
    rng = np.random.default_rng(seed)
    m, n = _SHAPES[seed % len(_SHAPES)]
    choices: list[list[Any]] = [
        [k for k in (3, 5, 8, 15) if k <= min(m // 8, n // 2)],
        [0.0, 0.5, 0.9],
        [False, True],
        [1, 10, 100, 10_000],
        [0.1, 0.3, 1.0, 2.0],
        [False, True],
    ]
    s = Setting(m, n, *(options[rng.integers(len(options))] for options in choices))
    distance = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    covariance = s.correlation ** (distance if s.chain else np.sign(distance))
    X = rng.standard_normal((m + _TEST_ROWS, n)) @ np.linalg.cholesky(covariance).T
    x = np.zeros(n)
    sizes = np.geomspace(1, s.spread, s.nonzeros)
    x[rng.choice(n, s.nonzeros, replace=False)] = sizes * rng.choice([-1, 1], s.nonzeros)
    deviation = s.noise * (1.0 if s.of_least else np.sqrt(x @ covariance @ x))
    return s, X, 3 + X @ x + deviation * rng.standard_normal(len(X))


def rivals() -> dict[str, Any]:
    from abess import LinearRegression

    return {"LassoCV": LassoCV(), "abess": LinearRegression(), "abess-cv": LinearRegression(cv=5)}


def held_out_error(model: Any, X: Any, y: Any) -> float:
    with warnings.catch_warnings(action="ignore"):
        model.fit(X[:-_TEST_ROWS], y[:-_TEST_ROWS])
    return float(np.mean((model.predict(X[-_TEST_ROWS:]) - y[-_TEST_ROWS:]) ** 2))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=2000, help="the first seed")
    parser.add_argument("--count", type=int, default=64, help="the number of problems")
    parser.add_argument("--time-limit", type=float, default=L0RegressorCV().time_limit)
    options = parser.parse_args()
    ratios = []
    for seed in range(options.first, options.first + options.count):
        setting, X, y = draw(seed)
        model, start = L0RegressorCV(time_limit=options.time_limit), perf_counter()
        ours, seconds = held_out_error(model, X, y), perf_counter() - start
        ratios.append({name: ours / held_out_error(r, X, y) for name, r in rivals().items()})
        shown = ", ".join(f"{name} {ratio:.3f}" for name, ratio in ratios[-1].items())
        print(f"{seed} {setting}: {seconds:.1f} s, {model.fit_result_.status}; {shown}", flush=True)
    table = pd.DataFrame(ratios)
    summary = table.agg(["mean", "median", "max"])
    summary.loc["geometric mean"] = np.exp(np.log(table).mean())
    print(f"\nOur mean squared error over the rival's:\n{summary.round(3)}")


if __name__ == "__main__":
    main()
