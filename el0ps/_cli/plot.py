"""The picture of `el0ps fit --plot`: a bar for each column, and the criterion by size."""

import math
import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from el0ps._cli import measures, text
from el0ps._cli.summary import Summary

_MOST_BARS = 40
_LONGEST_NAME = 50
_BLUE, _RED = "#0072B2", "#D55E00"
# A user's names are never mathematics or TeX, whatever their `$` signs or the matplotlibrc say.
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def draw(summary: Summary) -> Figure:
    bars = min(len(summary.terms), _MOST_BARS)
    points = summary.tried or [(subset.size, subset.measures) for subset in summary.subsets]
    heights = [1.2 + 0.25 * bars, *([2.6] if len(points) > 1 else [])]
    figure = Figure(figsize=(6.5, sum(heights) + 0.6), layout="constrained")
    top, *below = figure.subplots(len(heights), height_ratios=heights, squeeze=False).flat
    _draw_bars(top, summary, bars)
    for axes in below:
        _draw_criterion(axes, summary, points)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)

    chosen = text.count(summary)
    if bars < len(summary.terms):
        chosen += f", the {bars} largest shown"
    lines = [text.model(summary), f"{chosen}.", *text.verdict(summary)]
    title = "\n".join(textwrap.fill(line, 85) for line in lines)
    figure.suptitle(title, x=0.01, ha="left", fontsize="medium", **_PLAIN)
    return figure


def _draw_bars(axes: Axes, summary: Summary, bars: int) -> None:
    """The bars are per standard deviation, since the file's own units cannot be compared."""
    terms = summary.terms[:bars]
    axes.barh(range(bars), [term.standardised for term in terms], color=_BLUE)
    axes.set_yticks(range(bars), [_shorten(term.column) for term in terms], **_PLAIN)
    axes.set_ylim(max(bars, 1) - 0.4, -0.6)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.set_xlabel("Coefficient for one standard deviation of the column")


def _draw_criterion(
    axes: Axes, summary: Summary, points: list[tuple[float, dict[str, float]]]
) -> None:
    key = text.criterion(summary)
    sizes, rows = zip(*sorted(points, key=lambda point: point[0]), strict=True)
    values = [row.get(key, math.nan) for row in rows]
    errors = [row.get("cv_std_error", math.nan) for row in rows]
    axes.errorbar(sizes, values, errors, color=_BLUE, marker="o", markersize=3, elinewidth=0.6)
    chosen = summary.settings.get("size", len(summary.terms))
    axes.axvline(chosen, color=_RED, linestyle="--", linewidth=1, label="chosen")
    axes.legend(frameon=False)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set_xlabel("Size" if summary.subsets else "Mean size in the folds, at the chosen beta")
    axes.set_ylabel(measures.label(key, summary.loss))


def _shorten(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
