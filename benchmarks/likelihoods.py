"""Easy negative log-likelihoods in natural units, each with one minimum."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import optimize, special

from solvers import Vector

INF = np.inf


@dataclass
class Model:
    """An analytic F in natural units. Variables in `locations` may be given an offset."""

    f: Callable[[Vector], Any]
    start: list[float]
    lower: list[float]
    locations: tuple[int, ...] = ()


def softplus(z: Vector) -> Vector:
    positive = np.real(z) > 0
    return np.where(positive, z, 0) + np.log(1 + np.exp(np.where(positive, -z, z)))


def exponential(rng: np.random.Generator, real: type) -> Model:
    y = rng.exponential(0.5, 40).astype(real)
    return Model(lambda x: np.sum(x[0] * y - np.log(x[0])), [1], [0])


def normal(rng: np.random.Generator, real: type) -> Model:
    y = rng.normal(0.7, 2, 60).astype(real)
    return Model(
        lambda x: np.sum(np.log(x[1]) + ((y - x[0]) / x[1]) ** 2 / 2), [0.2, 1], [-INF, 0], (0,)
    )


def gamma(rng: np.random.Generator, real: type) -> Model:
    y = rng.gamma(rng.choice([2, 30, 500]), 1, 50).astype(real)
    y /= y.mean()

    def f(x: Vector) -> Any:
        return np.sum(
            special.loggamma(x[0]) - x[0] * np.log(x[1]) - (x[0] - 1) * np.log(y) + x[1] * y
        )

    return Model(f, [1, 1], [0, 0])


def onset(rng: np.random.Generator, real: type) -> Model:
    """When, and how sharply, a yes/no signal switches on."""
    t = np.linspace(-4, 4, 120).astype(real)
    sign = np.where(rng.random(120) < special.expit((t - 0.4) / 0.7), 1, -1).astype(real)
    return Model(
        lambda x: np.sum(softplus(-sign * (t - x[0]) / x[1])), [-0.5, 1.5], [-INF, 0], (0,)
    )


def decay(rng: np.random.Generator, real: type) -> Model:
    t = np.linspace(0, 5, 40).astype(real)
    y = (3 * np.exp(-0.8 * t) + 0.5 + 0.1 * rng.normal(size=40)).astype(real)
    return Model(
        lambda x: 50 * np.sum((x[0] * np.exp(-x[1] * t) + x[2] - y) ** 2),
        [2, 0.5, 1],
        [0, 0, -INF],
        (2,),
    )


def counts(rng: np.random.Generator, real: type) -> Model:
    a = np.c_[np.ones(150), rng.normal(size=(150, 4))].astype(real)
    y = rng.poisson(np.exp(a @ [1, 0.4, -0.3, 0.2, 0.6])).astype(real)
    return Model(lambda x: np.sum(np.exp(a @ x) - y * (a @ x)), [0.1] * 5, [-INF] * 5, (0, 3))


MODELS = [exponential, normal, gamma, onset, decay, counts]


def slopes(f: Callable[[Vector], Any], z: Vector) -> Vector:
    """The gradient, by the complex step."""
    return np.array([np.imag(f(z + 1e-60j * e)) / 1e-60 for e in np.eye(len(z))])


def truth(model: Model) -> tuple[Vector, Vector]:
    """The minimiser and its standard errors."""
    f, z = model.f, np.array(model.start, float)
    bounds = [(low + 1e-3, None) for low in model.lower]
    z = optimize.minimize(f, z, jac=lambda z: slopes(f, z), bounds=bounds, tol=1e-14).x
    for _ in range(5):
        steps = np.diag(1e-6 * np.maximum(np.abs(z), 0.1))
        h = np.array([(slopes(f, z + e) - slopes(f, z - e)) / (2 * e.sum()) for e in steps])
        z = z - np.linalg.solve(h, slopes(f, z))
    return z, np.sqrt(np.diag(np.linalg.inv(h)))
