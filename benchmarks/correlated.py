"""How accurate the standard errors from fit and from hess_inv are, where variables are correlated.

Each is set against the exact Hessian at the same x. The condition number is that Hessian's, once it
is scaled to a unit diagonal.
"""

from collections.abc import Callable
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from scipy.special import loggamma, polygamma

import e04kcf
from solvers import Vector

SEEDS = range(100)


class Fit(NamedTuple):
    f: Callable[[Vector], Any]
    hessian: Callable[[Vector], Vector]
    start: list[float]
    lower: float | None = None


def parabola(rng: np.random.Generator) -> Fit:
    """Through points that lie up to 30 times their spread from zero."""
    a = np.vander(np.linspace(0, 1, 50) + 10 ** rng.uniform(-1, 1.5), 3)
    y = a @ rng.normal(size=3) + rng.normal(size=50)
    return Fit(lambda x: np.sum((a @ x - y) ** 2) / 2, lambda x: a.T @ a, [1, 1, 1])


def gamma(rng: np.random.Generator) -> Fit:
    """A distribution's shape, from 1 to 10,000, and its rate."""
    y = rng.gamma(10 ** rng.uniform(0, 4), 1, 50)
    y /= y.mean()

    def f(x: Vector) -> Any:
        return np.sum(loggamma(x[0]) - x[0] * np.log(x[1]) - (x[0] - 1) * np.log(y) + x[1] * y)

    def hessian(x: Vector) -> Vector:
        return 50 * np.array([[polygamma(1, x[0]), -1 / x[1]], [-1 / x[1], x[0] / x[1] ** 2]])

    return Fit(f, hessian, [1, 1], 0)


def two_decays(rng: np.random.Generator) -> Fit:
    """Two heights, and two rates that differ by a factor of 1.5 to 5."""
    t, rate, sigma = np.linspace(0, 4, 50), rng.uniform(1.5, 5), 1e-3
    y = 2 * np.exp(-t) + np.exp(-rate * t) + sigma * rng.normal(size=50)

    def residuals(x: Vector) -> Vector:
        return np.exp(-np.outer(t, x[2:])) @ x[:2] - y

    def hessian(x: Vector) -> Vector:
        decays = np.exp(-np.outer(t, x[2:]))
        jacobian = np.c_[decays, -t[:, None] * decays * x[:2]]
        mixed = np.diag(-(residuals(x) * t) @ decays)
        own = np.diag((residuals(x) * t * t) @ decays * x[:2])
        second = np.block([[np.zeros((2, 2)), mixed], [mixed, own]])
        return (jacobian.T @ jacobian + second) / sigma**2

    start = [1.5, 1.5, 0.8, 1.2 * rate]
    return Fit(lambda x: np.sum((residuals(x) / sigma) ** 2) / 2, hessian, start)


FAMILIES = [parabola, gamma, two_decays]


def worst_error(fit: Fit, jac: str | None, source: str = "hess_inv") -> tuple[float, float]:
    """The largest relative error in a standard error, and the condition number."""
    options = {"jac": jac, "bounds": (fit.lower, None), "errors": "ignore"}
    if source == "fit":
        found = e04kcf.fit(fit.f, fit.start, errordef=0.5, **options)
        result, covariance = found.result, found.covariance
    else:
        result = e04kcf.minimize(fit.f, fit.start, **options)
        covariance = result.hess_inv
    exact = fit.hessian(result.x)
    roots = np.sqrt(np.diag(exact))
    scaled = exact / np.outer(roots, roots)
    ratios = np.sqrt(np.diag(covariance) / np.diag(np.linalg.inv(scaled))) * roots
    return np.max(np.abs(ratios - 1)), np.linalg.cond(scaled)


def main() -> None:
    for source, family, jac in product(("fit", "hess_inv"), FAMILIES, (None, "cs")):
        found = [worst_error(family(np.random.default_rng(seed)), jac, source) for seed in SEEDS]
        errors, conditions = np.transpose(found)
        print(
            f"{source:8} {family.__name__:10} jac={jac!s:4} "
            f"condition up to {conditions.max():.0e}: "
            f"median error {np.nanmedian(errors):.0e}, worst {np.nanmax(errors):.0e}, "
            f"NaN in {np.isnan(errors).sum()} of {len(errors)}"
        )


if __name__ == "__main__":
    with np.errstate(all="ignore"):
        main()
