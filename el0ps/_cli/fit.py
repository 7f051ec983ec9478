"""`el0ps fit`: read, standardise, cross-validate what was not given, and show the model."""

import warnings
from argparse import Namespace
from time import perf_counter

import numpy as np
from numba.core import event
from numpy.typing import NDArray

from el0ps._cli.command import command_line
from el0ps._cli.console import INTERRUPTED, require_bench_extra, tell
from el0ps._cli.summary import Summary, Term
from el0ps._table import CLASSIFIERS, Table, TableError, read_table
from el0ps.datafit import Leastsquares
from el0ps.estimator import L0ClassifierCV, L0RegressorCV
from el0ps.penalty import L2norm
from el0ps.solver import BnbSolver, Status

Array = NDArray[np.float64]

_FOLDS = 5
# Seconds of the time limit that are kept back to print and exit, and to draw.
_EXIT_SECONDS = 2.0
_PLOT_SECONDS = 2.0


def run(options: Namespace, start: float) -> int:
    """Fit within `options.time_limit` seconds of `start`, and return the exit code."""
    if options.plot:
        require_bench_extra("--plot", "matplotlib")
        from el0ps._cli import plot
    table = _read(options)
    loss = options.loss or table.default_loss
    y = table.response(loss)
    for note in table.notes:
        tell(note)
    tell(f"Read {y.size:,} rows, with {len(table.columns):,} columns to predict {table.target!r}.")

    estimator = _estimator(options, loss, y)
    Z, centres, scales = _standardise(table.A)
    compiling = _load_solver()
    reserve = _EXIT_SECONDS + (_PLOT_SECONDS if options.plot else 0.0)
    left = max(options.time_limit - (perf_counter() - start - compiling), 0.0)
    estimator.time_limit = max(left - reserve, left / 2)

    tell(f"Fitting for at most {estimator.time_limit:.3g} s. Ctrl-C keeps the best fit so far.")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
        estimator.fit(Z, y)

    summary = _summarise(estimator, table, loss, centres, scales)
    if options.json:
        tell(summary.model)
    print(summary.to_json() if options.json else summary.to_text(), flush=True)
    if options.plot:
        plot.draw(summary).savefig(options.plot, bbox_inches="tight", dpi=150)
    return INTERRUPTED if summary.result.status is Status.INTERRUPTED else 0


def _read(options: Namespace) -> Table:
    """A refusal ends with the command that gets past it, where options can do that."""
    try:
        return read_table(options.file, options.target, options.ignore, options.missing)
    except TableError as error:
        if not error.remedy:
            raise
        lead = "Once the file is corrected, run" if error.needs_edit else "To fit it as it is, run"
        raise ValueError(f"{error}\n{lead}:\n{command_line(options, **error.remedy)}") from error


def _estimator(options: Namespace, loss: str, y: Array) -> L0RegressorCV | L0ClassifierCV:
    classifies = loss in CLASSIFIERS
    smallest_group = int(min(np.sum(y > 0), np.sum(y < 0))) if classifies else y.size
    if smallest_group < 2 and None in (options.lmbd, options.beta):
        raise ValueError("A class with one row cannot be cross-validated. Give --lmbd and --beta.")
    return (L0ClassifierCV if classifies else L0RegressorCV)(
        loss=loss.lower(),
        lmbd=options.lmbd,
        alpha=options.alpha,
        beta=options.beta,
        M=options.bound,
        cv=min(_FOLDS, smallest_group),
        solver=BnbSolver(n_threads=options.threads),
    )


def _standardise(A: Array) -> tuple[Array, Array, Array]:
    """Return Z = (A - centres) / scales, whose columns have mean 0 and variance 1, and both."""
    centres = A.mean(axis=0)
    Z = np.subtract(A, centres, order="F")
    # Scaled once before the squares are taken, which could overflow or vanish.
    ranges = np.ptp(Z, axis=0)
    Z /= ranges
    deviations = np.sqrt(np.einsum("ji,ji->i", Z, Z) / len(Z))
    Z /= deviations
    return Z, centres, ranges * deviations


class _CompileTimer(event.TimingListener):
    announced = False

    def on_start(self, compilation: event.Event) -> None:
        if not self.announced:
            self.announced = True
            tell("Compiling the solver. This happens once, and is outside the time limit.")
        super().on_start(compilation)


def _load_solver() -> float:
    """Solve a toy problem, and return the seconds that went into compiling."""
    timer = _CompileTimer()
    with event.install_listener("numba:compile", timer):
        BnbSolver().solve(Leastsquares([1.0]), L2norm(1.0), np.ones((1, 1)), 0.1)
    return timer.duration if timer.done else 0.0


def _summarise(
    estimator: L0RegressorCV | L0ClassifierCV,
    table: Table,
    loss: str,
    centres: Array,
    scales: Array,
) -> Summary:
    """Z x + b = A (x / scales) + (b - centres . x / scales), which is in the file's units."""
    x = estimator.coef_
    coefficients = x / scales
    chosen = sorted(np.flatnonzero(x).tolist(), key=lambda i: -abs(x[i]))
    return Summary(
        table=table,
        loss=loss,
        terms=[Term(table.columns[i], float(coefficients[i]), float(x[i])) for i in chosen],
        intercept=float(estimator.intercept_ - centres @ coefficients),
        weights={
            "lmbd": estimator.lmbd_,
            "beta": estimator.beta_,
            "alpha": estimator.alpha_,
            "bound": estimator.M_,
        },
        result=estimator.fit_result_,
    )
