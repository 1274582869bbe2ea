"""The objectives that the speed benchmarks solve."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import e04kcf
from solvers import Evaluation, Vector


class Workload:
    """An objective and its box, in the shape that solvers.py expects."""

    budget = 100_000

    def __init__(
        self,
        name: str,
        fg: Callable[[Vector], Evaluation],
        x0: ArrayLike,
        lower: ArrayLike,
        upper: ArrayLike,
    ) -> None:
        self.name, self.fg = f"{name}-{len(x0)}", fg
        self.x0 = self.lowest_x = np.array(x0, dtype=float)
        self.lower, self.upper = (np.zeros(len(x0)) + side for side in (lower, upper))


def compiled(symbol: str) -> e04kcf.Compiled:
    """A routine of objectives.f90."""
    return e04kcf.Compiled.from_source(Path(__file__).with_name("objectives.f90"), symbol=symbol)


def rosenbrock_2d(x: Vector) -> Evaluation:
    """The Python twin of compiled("rosenbrock")."""
    a, b = x.tolist()
    c, d = b - a * a, 1 - a
    return 100 * (c * c) + d * d, np.array([-400 * a * c - 2 * d, 200 * c])


def powell() -> Workload:
    def fg(x: Vector) -> Evaluation:
        a, b, c, d = x.tolist()
        p, q, r, s = a + 10 * b, c - d, b - 2 * c, a - d
        gradient = [2 * p + 40 * s**3, 20 * p + 4 * r**3, 10 * q - 8 * r**3, -10 * q - 40 * s**3]
        return p * p + 5 * q * q + r**4 + 10 * s**4, np.array(gradient)

    return Workload("powell", fg, [3, -1, 0, 1], [1, -2, -np.inf, 1], [3, 0, np.inf, 3])


def rosenbrock(n: int) -> Workload:
    def fg(x: Vector) -> Evaluation:
        a, b, g = x[1:] - x[:-1] ** 2, 1 - x[:-1], np.zeros(n)
        g[:-1] = -400 * x[:-1] * a - 2 * b
        g[1:] += 200 * a
        return 100 * a @ a + b @ b, g

    return Workload("rosenbrock", fg, np.tile([-1.2, 1], n // 2), -2, 2)


def logistic(n: int) -> Workload:
    """Box-constrained logistic regression on correlated, unevenly scaled features."""
    rng, rows = np.random.default_rng(0), 5 * n + 200
    a = (
        rng.normal(size=(rows, n))
        @ (np.linalg.qr(rng.normal(size=(n, n)))[0] * np.logspace(0, -2, n)).T
    )
    a *= np.logspace(0, 1.5, n)
    a *= np.sign(a @ rng.normal(size=n) / 10 + rng.normal(size=rows))[:, None]

    def fg(x: Vector) -> Evaluation:
        z = a @ x
        return np.logaddexp(0, -z).sum(), (0.5 * np.tanh(z / 2) - 0.5) @ a

    return Workload("logistic", fg, np.zeros(n), -1, 1)


def obstacle(n: int) -> Workload:
    """The shortest string over an obstacle: many bounds become active, then free again."""
    t, h = np.linspace(0, 1, n + 2)[1:-1], 1 / (n + 1)
    floor = 0.3 * np.sin(3.2 * np.pi * t) ** 2 * np.sin(np.pi * t) - 0.05

    def fg(x: Vector) -> Evaluation:
        slope = np.diff(x, prepend=0, append=0) / h
        length = np.sqrt(1 + slope * slope)
        return h * length.sum(), -np.diff(slope / length)

    return Workload("obstacle", fg, np.maximum(floor, 0), floor, np.inf)
