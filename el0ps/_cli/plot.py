"""The picture of `el0ps fit --plot`: a bar for each chosen column."""

import textwrap
from typing import Any

from matplotlib.figure import Figure

from el0ps._cli.summary import Summary

_MOST_BARS = 40
_LONGEST_NAME = 50
# A user's names are never mathematics or TeX, whatever their `$` signs or the matplotlibrc say.
_PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}


def draw(summary: Summary) -> Figure:
    """The bars are per standard deviation, since the file's own units cannot be compared."""
    terms = summary.terms[:_MOST_BARS]
    figure = Figure(figsize=(6.5, 1.2 + 0.25 * len(terms)))
    axes = figure.subplots()
    places = range(len(terms))
    axes.barh(places, [term.standardised for term in terms], color="#0072B2")
    axes.set_yticks(places, [_shorten(term.column) for term in terms], **_PLAIN)
    axes.set_ylim(max(len(terms), 1) - 0.4, -0.6)
    axes.axvline(0, color="black", linewidth=0.8)
    axes.spines[["top", "right"]].set_visible(False)
    axes.set_xlabel("Coefficient for one standard deviation of the column")

    chosen = f"{len(summary.terms)} of {len(summary.table.columns):,} columns chosen"
    if len(terms) < len(summary.terms):
        chosen += f", the {len(terms)} largest shown"
    lines = [textwrap.fill(line, 90) for line in (summary.model, f"{chosen}. {summary.verdict}")]
    axes.set_title("\n".join(lines), fontsize="medium", loc="left", **_PLAIN)
    return figure


def _shorten(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
