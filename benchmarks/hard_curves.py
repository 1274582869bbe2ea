"""Curves that are hard to find without a start: several peaks or frequencies, and uneven x."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy import cos, exp, linspace, log, logspace, pi, sin, sqrt, tanh

from curves import Kind
from solvers import Vector

Uniform = Callable[[float, float], float]


def scattered(u: Uniform, count: int) -> Vector:
    """Return points at random between 0 and 1, in no order."""
    return np.array([u(0, 1) for _ in range(count)])


def seasons(u: Uniform, count: int) -> Vector:
    """Return points in four clumps between 0 and 1, as a telescope takes them."""
    return np.sort([(k % 4 + u(0, 0.4)) / 3.4 for k in range(count)])


def gaussians(x: Vector, floor: float, *p: float) -> Any:
    return floor + sum(a * exp(-0.5 * ((x - m) / s) ** 2) for a, m, s in np.reshape(p, (-1, 3)))


def lorentzians(x: Vector, floor: float, *p: float) -> Any:
    return floor + sum(a / (1 + ((x - m) / w) ** 2) for a, m, w in np.reshape(p, (-1, 3)))


def tones(t: Vector, floor: float, *p: float) -> Any:
    return floor + sum(a * sin(2 * pi * f * t + q) for a, f, q in np.reshape(p, (-1, 3)))


def peaks(u: Uniform, ux: float, uy: float, count: int) -> list[float]:
    """Return a floor, and the height, centre and width of each peak between 2 and 3."""
    values = [uy * u(0, 1)]
    for k in range(count):
        values += [
            uy * u(0.3, 1),
            ux * (2 + (k + u(0.25, 0.75)) / count),
            ux * u(0.05, 0.2) / count,
        ]
    return values


def waves(u: Uniform, ux: float, uy: float, count: int, most: float) -> list[float]:
    """Return a floor, and the amplitude, frequency and phase of waves of up to `most` cycles."""
    values = [uy * u(-1, 1)]
    for k in range(count):
        values += [uy * u(0.3, 1), most * (k + u(0.1, 0.9)) / count / ux, u(-3, 3)]
    return values


def pseudo_voigt(x: Vector, a: float, m: float, w: float, mix: float, c: float) -> Any:
    z = ((x - m) / w) ** 2
    return a * (mix / (1 + z) + (1 - mix) * exp(-log(2) * z)) + c


HARD_KINDS = {
    "three peaks": Kind(
        gaussians, lambda u, ux, uy: (ux * linspace(2, 3, 250), peaks(u, ux, uy, 3))
    ),
    "five peaks": Kind(
        gaussians, lambda u, ux, uy: (ux * linspace(2, 3, 500), peaks(u, ux, uy, 5))
    ),
    "four lines": Kind(
        lorentzians, lambda u, ux, uy: (ux * (2 + scattered(u, 400)), peaks(u, ux, uy, 4))
    ),
    "narrow peak": Kind(
        gaussians,
        lambda u, ux, uy: (
            ux * linspace(0, 1, 2000),
            [uy, uy * u(0.5, 2), ux * u(0.1, 0.9), ux * u(0.001, 0.003)],
        ),
    ),
    "two tones": Kind(
        tones, lambda u, ux, uy: (ux * linspace(0, 1, 300), waves(u, ux, uy, 2, 100))
    ),
    "three tones": Kind(
        tones, lambda u, ux, uy: (ux * linspace(5, 6, 400), waves(u, ux, uy, 3, 60))
    ),
    "uneven tones": Kind(
        tones, lambda u, ux, uy: (ux * scattered(u, 120), waves(u, ux, uy, 2, 150))
    ),
    "star": Kind(
        lambda t, a, period, t0, c: a * cos(2 * pi * (t - t0) / period) + c,
        lambda u, ux, uy: (
            ux * seasons(u, 80),
            [uy, (period := ux / u(10, 200)), period * u(0, 1), 12 * uy],
        ),
    ),
    "beats": Kind(
        lambda t, a, tau, w, v, c: a * exp(-t / tau) * cos(w * t) * cos(v * t) + c,
        lambda u, ux, uy: (
            ux * linspace(0, 1, 300),
            [uy, ux * u(0.4, 2), u(100, 250) / ux, u(8, 25) / ux, uy * u(-1, 1)],
        ),
    ),
    "chirp": Kind(
        lambda t, a, w, k, p: a * sin(w * t + k * t**2 + p),
        lambda u, ux, uy: (
            ux * linspace(0, 1, 200),
            [uy, u(20, 80) / ux, u(5, 30) / ux**2, u(-3, 3)],
        ),
    ),
    "packet": Kind(
        lambda t, a, t0, s, f, p: a * exp(-(((t - t0) / s) ** 2)) * cos(2 * pi * f * t + p),
        lambda u, ux, uy: (
            ux * linspace(-1, 1, 300),
            [uy, ux * u(-0.5, 0.5), ux * u(0.1, 0.3), u(5, 25) / ux, u(-3, 3)],
        ),
    ),
    "Malus": Kind(
        lambda angle, a, zero, c: a * cos(np.radians(angle - zero)) ** 2 + c,
        lambda u, ux, uy: (linspace(0, 350, 36), [uy, u(-80, 80), uy * u(0, 0.3)]),
    ),
    "slit": Kind(
        lambda x, a, x0, w, c: a * np.sinc((x - x0) / w) ** 2 + c,
        lambda u, ux, uy: (
            ux * linspace(-1, 1, 200),
            [uy, ux * u(-0.3, 0.3), ux * u(0.08, 0.3), uy * u(0, 0.2)],
        ),
    ),
    "three decays": Kind(
        lambda t, a, p, b, q, c, r: a * exp(-t / p) + b * exp(-t / q) + c * exp(-t / r),
        lambda u, ux, uy: (
            ux * logspace(-3, 1, 150),
            [
                uy,
                ux * u(0.005, 0.02),
                uy * u(0.5, 2),
                ux * u(0.1, 0.2),
                uy * u(0.5, 2),
                ux * u(1.5, 4),
            ],
        ),
    ),
    "two steps": Kind(
        lambda x, a, p, v, b, q, w, c: a * tanh((x - p) / v) + b * tanh((x - q) / w) + c,
        lambda u, ux, uy: (
            ux * (3 + scattered(u, 150)),
            [
                uy,
                ux * u(3.2, 3.4),
                ux * u(0.02, 0.06),
                uy * u(-2, -0.4),
                ux * u(3.6, 3.8),
                ux * u(0.02, 0.06),
                uy * u(-3, 3),
            ],
        ),
    ),
    "pseudo-Voigt": Kind(
        pseudo_voigt,
        lambda u, ux, uy: (
            ux * linspace(30, 32, 150),
            [uy, ux * u(30.5, 31.5), ux * u(0.04, 0.2), u(0.2, 0.8), uy * u(0, 1)],
        ),
    ),
    "Fano": Kind(
        lambda e, a, q, e0, g, c: a * (q + (e - e0) / g) ** 2 / (1 + ((e - e0) / g) ** 2) + c,
        lambda u, ux, uy: (
            ux * linspace(59, 61, 150),
            [uy, u(-3, 3), ux * u(59.5, 60.5), ux * u(0.03, 0.2), uy * u(0, 2)],
        ),
    ),
    "diode": Kind(
        lambda v, i0, kt: i0 * np.expm1(1.602e-19 * v / kt),
        lambda u, ux, uy: (linspace(0.3, 0.7, 30), [uy * 1e-12, 4.14e-21 * u(1, 2)]),
    ),
    "Ramsey": Kind(
        lambda t, a, k, f, p, c: a * exp(-((k * t) ** 2)) * sin(2 * pi * f * t + p) ** 2 + c,
        lambda u, ux, uy: (
            ux * scattered(u, 150),
            [uy, u(1, 3) / ux, u(3, 12) / ux, u(-1, 1), uy * u(0, 1)],
        ),
    ),
    "peak on decay": Kind(
        lambda x, a, k, b, m, v: a * exp(-k * x) + b / sqrt(v) * exp(-((x - m) ** 2) / (2 * v)),
        lambda u, ux, uy: (
            ux * linspace(1, 2, 120),
            [
                100 * uy,
                u(2, 4) / ux,
                0.02 * ux * uy * u(1, 3),
                ux * u(1.2, 1.8),
                (ux * u(0.015, 0.04)) ** 2,
            ],
        ),
    ),
    "two spots": Kind(
        lambda xy, a, p, q, s, b, m, n, w: (
            a * exp(-((xy[0] - p) ** 2 + (xy[1] - q) ** 2) / s**2)
            + b * exp(-((xy[0] - m) ** 2 + (xy[1] - n) ** 2) / w**2)
        ),
        lambda u, ux, uy: (
            ux * np.mgrid[:25, 50:75].reshape(2, -1),
            [
                uy,
                ux * u(3, 10),
                ux * u(53, 72),
                ux * u(1.5, 3),
                uy * u(0.4, 1),
                ux * u(14, 22),
                ux * u(53, 72),
                ux * u(1.5, 3),
            ],
        ),
    ),
    "unit height": Kind(
        lambda x, m, s, n, w: exp(-(((x - m) / s) ** 2)) + 0.5 / (1 + ((x - n) / w) ** 2),
        lambda u, ux, uy: (
            ux * linspace(4, 5, 150),
            [ux * u(4.1, 4.9), ux * u(0.02, 0.1), ux * u(4.1, 4.9), ux * u(0.02, 0.1)],
        ),
    ),
    "absorption": Kind(
        lambda x, c, *p: c * (1 - gaussians(x, 0, *p)),
        lambda u, ux, uy: (ux * linspace(2, 3, 250), [uy, *peaks(u, ux, 0.7, 2)[1:]]),
    ),
    "doublet": Kind(
        lambda f, c, a, f0, d, w: c - lorentzians(f, 0, a, f0 - d, w, a, f0 + d, w),
        lambda u, ux, uy: (
            ux * linspace(2.8, 2.95, 200),
            [uy, uy * u(0.02, 0.1), ux * u(2.86, 2.89), ux * u(0.008, 0.04), ux * u(0.002, 0.005)],
        ),
    ),
    "inhibition": Kind(
        lambda s, top, km, ki: top * s / (km + s + s**2 / ki),
        lambda u, ux, uy: (ux * logspace(-2, 2, 14), [uy, ux * u(0.05, 0.5), ux * u(3, 30)]),
    ),
    "critical": Kind(
        lambda t, a, tc, beta: a * (1 - t / tc) ** beta,
        lambda u, ux, uy: (ux * linspace(0.5, 0.99, 40), [uy, ux * u(1, 1.05), u(0.2, 0.6)]),
    ),
}
