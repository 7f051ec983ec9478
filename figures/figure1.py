"""Figure 1: g = λ‖·‖₀ + h and its convex envelope g**, which has the slope τ up to μ."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from el0ps.penalty import Bigm, L1norm, L2norm
from el0ps.regularizer import Regularizer
from figures import style

_LMBD, _SIGMA, _M = 1.0, 1.0, 1.5
_REACH, _TOP = 2.4, 4.0
_G: dict[str, Any] = {"color": "#0072B2", "linewidth": 2.6}
_ENVELOPE: dict[str, Any] = {"color": "#E69F00", "linewidth": 1.5}

# A penalty, then h, τ and μ in words.
_PANELS = (
    (Bigm(_M), r"$h(x) = 0$ on $[-M, M]$", r"\lambda / M", "= M"),
    (
        L2norm(_SIGMA / 2),
        r"$h(x) = \sigma x^2 / 2$",
        r"\sqrt{2 \lambda \sigma}",
        r"= \sqrt{2 \lambda / \sigma}",
    ),
    (L1norm(_SIGMA), r"$h(x) = \sigma |x|$", r"\sigma", r"= +\infty"),
)


def draw(inputs: list[Path], outputs: list[Path]) -> None:
    figure = Figure(figsize=(style.WIDTH, 2.3))
    for axes, (penalty, title, *formulas) in zip(figure.subplots(1, 3), _PANELS, strict=True):
        axes.set_title(title, pad=8)
        _curves(axes, Regularizer(penalty, _LMBD))
        _tangent(axes, penalty.param_slope(0, _LMBD), penalty.param_limit(0, _LMBD), *formulas)
    entries = [_G | {"label": r"$g = \lambda \|\cdot\|_0 + h$"}, _ENVELOPE | {"label": "$g^{**}$"}]
    style.legend(figure, entries, loc="outside lower center", ncols=2)
    style.save(figure, outputs)


def _curves(axes: Axes, g: Regularizer) -> None:
    half = np.linspace(1e-9, _REACH, 1500)
    for x in -half, half:
        for function, look in (g.value, _G), (g.biconjugate, _ENVELOPE):
            # +∞ is drawn as a wall that leaves the panel.
            axes.plot(x, np.minimum([function(0, point) for point in x], 100 * _TOP), **look)
    dot: dict[str, Any] = {"markersize": 5, "color": _G["color"], "zorder": 5, "clip_on": False}
    axes.plot(0, g.value(0, half[0]), "o", markerfacecolor="white", markeredgewidth=1.2, **dot)
    axes.plot(0, g.value(0, 0.0), "o", **dot)
    axes.annotate(r"$\lambda$", (0, _LMBD), (-9, -10), textcoords="offset points")

    axes.set(xlim=(-_REACH - 0.2, _REACH + 0.5), ylim=(0, _TOP), xticks=[], yticks=[])
    axes.set_xlabel("$x$", loc="right", labelpad=-10)
    axes.spines[["top", "right"]].set_visible(False)
    axes.spines["left"].set_position("zero")


def _tangent(axes: Axes, tau: float, mu: float, tau_formula: str, mu_formula: str) -> None:
    x = np.array([0, _REACH + 0.4])
    axes.plot(x, tau * x, zorder=4, **style.LIMIT)
    axes.annotate(
        rf"slope $\tau = {tau_formula}$",
        (2.2, 2.2 * tau),
        (7, -7),
        textcoords="offset points",
        rotation=float(np.degrees(np.arctan(tau))),
        ha="center",
        va="center",
        fontsize=8,
    )
    axes.set_aspect("equal")  # So that the label's angle is that of the line.
    finite = np.isfinite(mu)
    if finite:
        axes.plot([mu, mu], [0, tau * mu], **style.LIMIT)
    axes.set_xticks([0, mu if finite else _M], ["0", rf"$\mu {mu_formula}$"])
    axes.tick_params(length=3 if finite else 0, pad=2 if finite else 5)
    axes.grid(False)
