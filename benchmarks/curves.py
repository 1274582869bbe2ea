"""Curves that people commonly fit, each drawn in random units, and the best fit to their data."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy import cos, exp, linspace, log, logspace, pi, sin, sqrt
from scipy import optimize, special

from solvers import Vector


class Kind(NamedTuple):
    """A model, and a way to draw its x and its true values.

    `draw` takes u, ux and uy. u(a, b) draws a number, and ux and uy are the units of x and y.
    """

    model: Callable[..., Any]
    draw: Callable[[Callable[[float, float], float], float, float], tuple[Any, list[float]]]


KINDS = {
    "decay": Kind(
        lambda t, a, tau, c: a * exp(-t / tau) + c,
        lambda u, ux, uy: (ux * linspace(0, 1, 40), [uy, ux * u(0.05, 0.4), uy * u(-0.5, 2)]),
    ),
    "two decays": Kind(
        lambda t, a, k, b, q: a * exp(-k * t) + b * exp(-q * t),
        lambda u, ux, uy: (
            ux * linspace(0, 1, 120),
            [uy, u(25, 60) / ux, uy * u(0.3, 2), u(2, 5) / ux],
        ),
    ),
    "peak": Kind(
        lambda x, a, m, s, c: a * exp(-0.5 * ((x - m) / s) ** 2) + c,
        lambda u, ux, uy: (
            ux * linspace(9, 10, 100),
            [uy, ux * u(9.2, 9.8), ux * u(0.015, 0.1), uy * u(0, 3)],
        ),
    ),
    "dip": Kind(
        lambda f, area, f0, w, c, d: c + d * f - area * w / pi / ((f - f0) ** 2 + w**2),
        lambda u, ux, uy: (
            ux * linspace(2, 3, 150),
            [0.1 * ux * uy, ux * u(2.2, 2.8), ux * u(0.01, 0.05), 3 * uy, u(-0.3, 0.3) * uy / ux],
        ),
    ),
    "two peaks": Kind(
        lambda x, a, m, s, b, n, w, c: (
            a * exp(-((x - m) ** 2) / (2 * s**2)) + b * exp(-((x - n) ** 2) / (2 * w**2)) + c
        ),
        lambda u, ux, uy: (
            ux * linspace(4, 7, 200),
            [
                uy,
                ux * u(4.6, 5.3),
                ux * u(0.08, 0.2),
                uy * u(0.3, 2),
                ux * u(5.7, 6.4),
                ux * u(0.08, 0.3),
                uy * u(0, 1),
            ],
        ),
    ),
    "sine": Kind(
        lambda t, a, f, p, c: a * sin(2 * pi * f * t + p) + c,
        lambda u, ux, uy: (
            ux * linspace(0, 1, 120),
            [uy, u(1.5, 20) / ux, u(-3, 3), uy * u(-2, 2)],
        ),
    ),
    "ringing": Kind(
        lambda t, a, tau, w, p, c: a * exp(-t / tau) * cos(w * t + p) + c,
        lambda u, ux, uy: (
            ux * linspace(0, 1, 200),
            [uy, ux * u(0.2, 0.8), u(20, 120) / ux, u(-3, 3), uy * u(-1, 1)],
        ),
    ),
    "logistic": Kind(
        lambda t, top, k, t0: top / (1 + exp(-k * (t - t0))),
        lambda u, ux, uy: (ux * linspace(19, 20, 40), [uy, u(8, 30) / ux, ux * u(19.3, 19.7)]),
    ),
    "dose": Kind(
        lambda c, low, high, ec50, hill: low + (high - low) / (1 + (ec50 / c) ** hill),
        lambda u, ux, uy: (
            ux * logspace(-3, 3, 24),
            [uy * u(0, 0.3), uy, ux * 10 ** u(-1.5, 1.5), u(0.6, 2.5)],
        ),
    ),
    "power": Kind(
        lambda x, a, b, c: a * x**b + c,
        lambda u, ux, uy: (
            ux * linspace(1, 10, 30),
            [uy / ux ** (b := u(0.4, 2.5) * np.sign(u(-1, 1))), b, uy * u(0, 1)],
        ),
    ),
    "Arrhenius": Kind(
        lambda t, a, e: a * exp(-e / (8.314 * t)),
        lambda u, ux, uy: (linspace(290, 360, 15), [uy * exp((e := u(3e4, 9e4)) / 8.314 / 360), e]),
    ),
    "stretched": Kind(
        lambda t, a, tau, beta: a * exp(-((t / tau) ** beta)),
        lambda u, ux, uy: (ux * logspace(-3, 1, 50), [uy, ux * u(0.1, 1), u(0.4, 1.6)]),
    ),
    "Gompertz": Kind(
        lambda t, a, b, c: a * exp(-b * exp(-c * t)),
        lambda u, ux, uy: (ux * linspace(0, 1, 30), [uy, u(3, 30), u(5, 12) / ux]),
    ),
    "edge": Kind(
        lambda x, a, x0, w, c: a * special.erf((x - x0) / w) + c,
        lambda u, ux, uy: (
            ux * linspace(-3, 2, 80),
            [uy, ux * u(-2, 1), ux * u(0.1, 0.6), uy * u(-2, 2)],
        ),
    ),
    "Voigt": Kind(
        lambda x, a, m, s, g, c: a * special.voigt_profile(x - m, np.abs(s), np.abs(g)) + c,
        lambda u, ux, uy: (
            ux * linspace(65, 66, 200),
            [
                0.1 * ux * uy,
                ux * u(65.3, 65.7),
                ux * u(0.02, 0.05),
                ux * u(0.02, 0.05),
                uy * u(0, 1),
            ],
        ),
    ),
    "Planck": Kind(
        lambda wave, a, t: a / wave**5 / np.expm1(0.014388 / (wave * t)),
        lambda u, ux, uy: (linspace(3e-7, 2.5e-6, 60), [uy * 1e-30, u(2500, 9000)]),
    ),
    "Morse": Kind(
        lambda r, depth, a, r0, c: depth * (1 - exp(-a * (r - r0))) ** 2 + c,
        lambda u, ux, uy: (
            ux * linspace(0.7, 4, 30),
            [uy, u(1.2, 2.2) / ux, ux * u(1, 1.3), -uy * u(1, 100)],
        ),
    ),
    "logarithm": Kind(
        lambda x, a, x0, c: a * log(x - x0) + c,
        lambda u, ux, uy: (ux * linspace(5, 9, 30), [uy, ux * u(4, 4.9), uy * u(-1, 1)]),
    ),
    "spot": Kind(
        lambda xy, a, m, n, s, c: a * exp(-((xy[0] - m) ** 2 + (xy[1] - n) ** 2) / (2 * s**2)) + c,
        lambda u, ux, uy: (
            np.mgrid[:20, :20].reshape(2, -1) + np.array([[100.0], [300.0]]),
            [uy, u(104, 116), u(304, 316), u(1.2, 3), uy * u(0, 2)],
        ),
    ),
    "resonance": Kind(
        lambda w, a, w0, g: a / sqrt((w0**2 - w**2) ** 2 + (g * w) ** 2),
        lambda u, ux, uy: (
            ux * linspace(0.1, 2, 100),
            [uy * ux**2, ux * u(0.6, 1.5), ux * u(0.04, 0.3)],
        ),
    ),
    "growth": Kind(
        lambda t, a, k, c: a * np.exp(k * t) + c,
        lambda u, ux, uy: (linspace(0, end := u(20, 125), 30), [u(1, 5), u(1, 4) / end, u(0, 9)]),
    ),
    "rise": Kind(
        lambda t, a, k, c: a * (1 - np.exp(-k * t)) + c,
        lambda u, ux, uy: (linspace(0, end := u(5, 500), 25), [u(1, 50), u(1, 5) / end, u(0, 9)]),
    ),
}


class Curve:
    """A model with its data. `best` is F for the fit that starts from the true values."""

    def __init__(self, model: Callable[..., Any], x: Any, y: Vector, truth: Vector) -> None:
        self.model, self.x, self.y, self.truth = model, x, y, truth
        self.n = truth.size
        self.calls = 0
        fitted = optimize.least_squares(
            self.residuals,
            truth,
            x_scale=np.abs(truth) + 1e-300,
            diff_step=1e-7,
            ftol=1e-14,
            xtol=1e-14,
            gtol=None,
        )
        self.best = 2 * fitted.cost
        self.calls = 0

    def at(self, values: Vector) -> Any:
        """Return the curve for these values of its parameters. The call is not counted."""
        return self.model(self.x, *values)

    def residuals(self, values: Vector) -> Any:
        """Return the residuals, and count the call."""
        self.calls += 1
        return self.at(values) - self.y

    def is_found(self, values: Vector) -> bool:
        """Say whether F is within a tenth of a standard error of the best fit, or lower."""
        f = np.sum((self.at(values) - self.y) ** 2)
        return bool(
            f <= self.best * (1 + 0.01 / (self.y.size - self.n)) + 1e-22 * (self.y @ self.y)
        )
