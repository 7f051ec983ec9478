"""Figure 2: the solve time along each regularization path, one block of panels a penalty."""

import math
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.transforms import offset_copy

from datasets import CATALOG
from figures import style
from figures.reading import read_table

_PENALTIES = {
    "BigmL2norm": r"$h(x) = \sigma x^2 / 2$ on $[-M, M]$",
    "BigmL1norm": r"$h(x) = \sigma |x|$ on $[-M, M]$",
}
_LOSSES = {"Leastsquares": "least squares", "Logistic": "logistic", "Squaredhinge": "squared hinge"}
_SUFFIX = "_solve_time"
_WRONG: dict[str, Any] = {"marker": "x", "markersize": 4, "markeredgewidth": 1, "linestyle": ""}

Styles = dict[str, dict[str, Any]]


def draw(inputs: list[Path], outputs: list[Path], datasets: list[dict[str, Any]]) -> None:
    """`inputs` are the runs, then one table a panel, penalty by penalty."""
    runs = read_table(inputs[0])
    tables = iter(map(pd.read_csv, inputs[1:]))
    styles = style.line_styles(runs["solver"])
    rows, columns = _grid(len(datasets))
    figure = Figure(figsize=(style.WIDTH, 1.1 + 2 * (0.25 + 1.5 * rows)))

    for block, penalty in zip(figure.subfigures(2, 1, squeeze=False).flat, _PENALTIES, strict=True):
        block.suptitle(_PENALTIES[penalty], fontsize=10.5)
        for axes, dataset in zip(
            _panels(block, rows, columns, len(datasets)), datasets, strict=True
        ):
            own = runs[runs["instance"] == f"{dataset['slug']}/{penalty}"]
            _title(axes, dataset, own)
            _panel(axes, next(tables), own, styles)

    ran = set(runs.loc[runs["verdict"] != "skipped", "solver"])
    entries = [look for solver, look in styles.items() if solver in ran]
    entries.append(style.LIMIT | {"label": f"time limit, {runs['time_limit'].iloc[0]:g} s"})
    hollow = {"marker": "o", "markerfacecolor": "white", "color": style.GREY, "linestyle": ""}
    entries.append(hollow | {"label": "first time-out"})
    if runs["verdict"].eq("wrong").any():
        entries.append(_WRONG | {"color": style.GREY, "label": "wrong answer"})
    ncols = math.ceil(len(entries) / math.ceil(len(entries) / 6))
    style.legend(figure, entries, loc="outside lower center", ncols=ncols)
    style.save(figure, outputs)


def _grid(count: int) -> tuple[int, int]:
    """Two rows put the paper's two data sets of each loss in one column."""
    rows = 1 if count <= 3 else max(2, math.ceil(count / 4))
    return rows, math.ceil(count / rows)


def _panels(block: SubFigure, rows: int, columns: int, count: int) -> list[Axes]:
    grid = block.subplots(rows, columns, squeeze=False)
    panels = list(grid.T.flat)
    for unused in panels[count:]:
        unused.remove()
    for index, axes in enumerate(panels[:count]):
        left, bottom = index < rows, index % rows == rows - 1 or index == count - 1
        axes.set_ylabel("Solve time (s)" if left else "")
        axes.set_xlabel(r"$\lambda / \lambda_{\max}$" if bottom else "", labelpad=1)
        axes.tick_params(labelleft=left, labelbottom=bottom)
    return panels[:count]


def _title(axes: Axes, dataset: dict[str, Any], runs: pd.DataFrame) -> None:
    name = " ".join(dataset["name"].split())
    if name in CATALOG:
        name = name.replace("-", " ").capitalize()
    axes.set_title(name if len(name) <= 24 else f"{name[:23]}…", pad=12, parse_math=False)
    m, n = runs[["m", "n"]].iloc[0]
    details = _LOSSES[dataset["loss"]] + (f", {int(m):,} × {int(n):,}" if pd.notna(m) else "")
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(details, (0.5, 1), (0, 3), ha="center", fontsize=7.5, color=style.GREY, **place)


def _panel(axes: Axes, table: pd.DataFrame, runs: pd.DataFrame, styles: Styles) -> None:
    limit = table[f"max{_SUFFIX}"].iloc[0]
    bottom = 5e-5
    # A fifth of the height is kept above the limit, for the marks of the time-outs.
    top = limit * (limit / bottom) ** 0.25
    axes.set(xscale="log", yscale="log", xlim=(1.3, 1e-2 / 1.3), ylim=(bottom, top))
    style.decades(axes.xaxis, [0, -1, -2])
    style.decades(axes.yaxis, range(-4, 7, 2))
    if runs["m"].isna().all():
        style.notice(axes, "Data set not available:\nthe report says\nwhere to put its file")
        return

    axes.axhline(limit, **style.LIMIT)
    for solver, look in styles.items():
        # A time below the axis is drawn on its edge, and not lost.
        axes.plot(table["lgrid"], table[solver + _SUFFIX].clip(lower=bottom), **look)
        wrong = runs[(runs["solver"] == solver) & (runs["verdict"] == "wrong")]
        times = wrong["solve_time"].clip(lower=bottom)
        axes.plot(wrong["lmbd_ratio"], times, **look | _WRONG)
    _time_outs(axes, runs, limit, styles)
    if runs["verdict"].eq("skipped").all():
        style.notice(axes, "No solver could run")


def _time_outs(axes: Axes, runs: pd.DataFrame, limit: float, styles: Styles) -> None:
    """Mark where each path ended, which alone shows a solver that finished no point."""
    first = runs[runs["status"] == "time_limit"].groupby("solver")["lmbd_ratio"].max()
    for ratio, solvers in first.groupby(first):
        for rank, solver in enumerate(solvers.index):
            shift = offset_copy(
                axes.transData, axes.get_figure(root=True), y=4.2 * rank, units="points"
            )
            hollow: dict[str, Any] = styles[solver] | {
                "markerfacecolor": "white",
                "markersize": 3.8,
            }
            axes.plot(ratio, limit, transform=shift, **hollow)
