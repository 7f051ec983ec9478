"""Losses and penalties as a user would write them."""

import math

import numpy as np
from scipy.special import huber

from el0ps.datafit import BaseDatafit
from el0ps.penalty import BasePenalty, SymmetricPenalty


class Huber(BaseDatafit):
    def __init__(self, y, delta):
        self.y, self.delta = y, delta

    def residual(self, w):
        return w - self.y

    def value(self, w):
        r = np.abs(self.residual(w))
        return np.sum(np.where(r <= self.delta, 0.5 * r**2, self.delta * (r - 0.5 * self.delta)))

    def conjugate(self, u):
        if np.max(np.abs(u)) > self.delta:
            return np.inf
        return 0.5 * np.dot(u, u) + np.dot(u, self.y)

    def gradient(self, w):
        return np.clip(self.residual(w), -self.delta, self.delta)

    def gradient_lipschitz_constant(self):
        return 1.0


class ScipyHuber(Huber):
    """Numba cannot compile SciPy's special functions."""

    def value(self, w):
        return huber(self.delta, w - self.y).sum()


class Squares:
    """Least squares with no base class."""

    def __init__(self, y):
        self.y = y

    def value(self, w):
        w -= self.y
        return 0.5 * (w @ w)

    def conjugate(self, u):
        return 0.5 * (u @ u) + u @ self.y

    def gradient(self, w):
        return w - self.y

    def gradient_lipschitz_constant(self):
        return 1.0


class Ridge:
    """beta x^2 with no base class."""

    def __init__(self, beta):
        self.beta = beta

    def value(self, i, x):
        return self.beta * x**2

    def conjugate(self, i, x):
        return x**2 / (4 * self.beta)

    def prox(self, i, x, eta):
        return x / (1 + 2 * eta * self.beta)


class Berhu(SymmetricPenalty):
    """a |x| up to 1, and a (x^2 + 1) / 2 beyond."""

    def __init__(self, a):
        self.a = a

    def value(self, i, x):
        return self.a * (abs(x) if abs(x) <= 1 else (x * x + 1) / 2)

    def conjugate(self, i, x):
        return max(x * x / self.a - self.a, 0) / 2

    def prox(self, i, x, eta):
        step = eta * self.a
        return np.sign(x) * min(max(abs(x) - step, 0), abs(x) / (1 + step))

    def subdiff(self, i, x):
        slope = self.a * np.sign(x) * max(abs(x), 1)
        return [-self.a, self.a] if x == 0 else [slope, slope]

    def conjugate_subdiff(self, i, x):
        if abs(x) == self.a:
            return sorted([0, np.sign(x)])
        return [0, 0] if abs(x) < self.a else [x / self.a, x / self.a]


class DictBerhu(Berhu):
    """Numba cannot read a Python dict."""

    def __init__(self, a):
        self.a, self.settings = a, {"a": a}

    def conjugate(self, i, x):
        return max(x * x / self.settings["a"] - self.a, 0) / 2


def cube_root_step(x, c):
    """The z >= 0 with z + c z^2 = x."""
    return 2 * x / (1 + math.sqrt(1 + 4 * c * x))


class Lopsided(BasePenalty):
    """c_i x^3 / 3 for x >= 0, and 0 on [-floor, 0]."""

    def __init__(self, c, floor):
        self.c, self.floor = c, floor

    def value(self, i, x):
        if x < -self.floor:
            return np.inf
        return self.c[i] * max(x, 0) ** 3 / 3

    def conjugate(self, i, x):
        return -self.floor * x if x < 0 else 2 / 3 * x * math.sqrt(x / self.c[i])

    def prox(self, i, x, eta):
        return np.clip(x, -self.floor, 0.0) if x < 0 else cube_root_step(x, eta * self.c[i])

    def subdiff(self, i, x):
        if x < -self.floor:
            return [np.nan, np.nan]
        slope = self.c[i] * max(x, 0) ** 2
        return [-np.inf if x == -self.floor else slope, slope]

    def conjugate_subdiff(self, i, x):
        top = math.sqrt(x / self.c[i]) if x >= 0 else -self.floor
        return [top if x > 0 else -self.floor, top]
