"""Costs for `fit`, with their errors and profiles in closed form."""

import zlib

import numpy as np
from scipy.optimize import brentq
from scipy.stats import norm

import e04kcf

SAMPLE = np.random.default_rng(0).normal(10, 2, size=12)
MEAN, SIGMA, COUNT = SAMPLE.mean(), SAMPLE.std(), len(SAMPLE)
NORMAL_ERRORS = {"mean": SIGMA / np.sqrt(COUNT), "sigma": SIGMA / np.sqrt(2 * COUNT)}

T = np.linspace(0, 4, 9)
Y = 1 + 2 * T + np.random.default_rng(1).normal(size=len(T))
DESIGN = np.column_stack([np.ones(len(T)), T])
LINE = np.linalg.lstsq(DESIGN, Y, rcond=None)[0]
LINE_ERRORS = np.sqrt(np.diag(np.linalg.inv(DESIGN.T @ DESIGN)))


def normal(mean, sigma):
    """A negative log-likelihood."""
    if sigma == 0:
        return np.inf
    return COUNT * np.log(sigma) + np.sum((SAMPLE - mean) ** 2) / (2 * sigma**2)


def normal_slopes(mean, sigma):
    z = (SAMPLE - mean) / sigma
    return {"sigma": (COUNT - z @ z) / sigma, "mean": -z.sum() / sigma}


def fit_normal(cost=normal, start=None, **options):
    start = {"mean": 8, "sigma": 1} if start is None else start
    return e04kcf.fit(cost, start, **{"errordef": 0.5, "bounds": {"sigma": (0, None)}, **options})


def normal_intervals(level=0.6827):
    z = sigmas(level)
    half = SIGMA * np.sqrt(np.expm1(z * z / COUNT))

    def excess(sigma):
        return normal(MEAN, sigma) - normal(MEAN, SIGMA) - z * z / 2

    ends = brentq(excess, SIGMA / 9, SIGMA), brentq(excess, SIGMA, 9 * SIGMA)
    return {"mean": (MEAN - half, MEAN + half), "sigma": ends}


def line(a, b):
    """A chi-square."""
    return np.sum((a + b * T - Y) ** 2)


def two_wells(x, y):
    """The well at x = -1 is about 0.2 lower than that at 1, behind a barrier of 0.3."""
    return 0.4 * (x * x - 1) ** 2 + 0.1 * x + (y - x) ** 2


WELLS = np.sort(np.roots([1.6, 0, -1.6, 0.1]))[[0, 2]]


def sigmas(level):
    return norm.isf((1 - level) / 2)


def jitter(*values):
    """Return noise between -1 and 1, which is the same for the same values."""
    return zlib.crc32(np.array(values, float).tobytes()) / 2**31 - 1


def ends_off(interval, expected):
    """The larger error in an end, as a share of the width."""
    return np.abs(np.subtract(tuple(interval), expected)).max() / (expected[1] - expected[0])


def straight(t, a, b):
    return a + b * t


def fit_line(model=straight, start=None, y=Y, **options):
    return e04kcf.fit_curve(model, T, y, {"a": 0, "b": 0} if start is None else start, **options)


LINE_RESIDUALS = Y - DESIGN @ LINE
LINE_COVARIANCE = np.linalg.inv(DESIGN.T @ DESIGN)
"""The covariance of the straight line's parameters, for a sigma of 1."""
LINE_DOF = len(T) - 2
LINE_VARIANCE = LINE_RESIDUALS @ LINE_RESIDUALS / LINE_DOF


def new_axes(*shape):
    from matplotlib.figure import Figure  # Not installed beside the oldest NumPy.

    return Figure().subplots(*shape)


X = np.linspace(0, 10, 40)
NOISES = {
    "none": lambda model: model,
    "single": lambda model: lambda x, *p: model(np.float32(x), *np.float32(p)),
    "rounded": lambda model: lambda x, *p: np.round(model(x, *p), 5),
    "jitter": lambda model: lambda x, *p: model(x, *p) + [1e-6 * jitter(each, *p) for each in x],
}
"""Ways to spoil a model's last digits."""


def decay(t, height, lifetime, floor):
    return height * np.exp(-t / lifetime) + floor


def decay_slopes(t, height, lifetime, _):
    fall = np.exp(-t / lifetime)
    return np.column_stack([fall, height * t / lifetime**2 * fall, np.ones(len(t))])


def decay_data(seed, scatter=0.05, model=decay):
    return model(X, 5.1, 2.03, 1.1) + np.random.default_rng(seed).normal(0, scatter, len(X))
