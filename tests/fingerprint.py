"""Print a digest of the bits of many seeded runs, with one line for each part of the core.

Two builds that round alike print the same. This needs only NumPy and e04kcf.
"""

import hashlib
import warnings

import numpy as np

import e04kcf

T = np.linspace(0, 4, 40)


def chain(x):
    """Rosenbrock's function of any length, with its gradient."""
    side, along = x[1:] - x[:-1] ** 2, x[:-1] - 1
    g = np.r_[2 * along - 400 * side * x[:-1], 0] + np.r_[0, 200 * side]
    return np.sum(100 * side**2 + along**2), g


def coupled(x):
    """Return `chain` with a dense term, so that the order of a matrix product's sums shows."""
    f, g = chain(x)
    excess = np.sum(x - 1)
    return f + 30 * excess**2, g + 60 * excess


def decay(t, a, k, c):
    return a * np.exp(-k * t) + c


def runs(rng, jac, sizes, method):
    fun = chain if jac else lambda x: chain(x)[0]
    for n in sizes:
        for bounds in (None, (-1, 0.9)):
            start = rng.uniform(0.5, 1.5, n)
            result = e04kcf.minimize(fun, start, jac=jac, bounds=bounds, method=method)
            yield from (result.x, result.fun, result.nfev, result.hess)


def squares(rng):
    for _ in range(10):
        y = decay(T, *rng.uniform(0.5, 2, 3)) + rng.normal(0, 0.05, T.size)
        result = e04kcf.least_squares(lambda p, y: decay(T, *p) - y, [1, 1, 0], (y,))
        yield from (result.x, result.nfev, result.jacobian)


def fits(rng, jac):
    """The largest has enough variables for every sum to take its long form."""
    fun = coupled if jac else lambda x: coupled(x)[0]
    for n in (2, 5, 20, 40):
        fit = e04kcf.fit(fun, rng.uniform(0.9, 1.1, n), errordef=1, jac=jac)
        yield from (fit.covariance, fit.accuracy, *fit.interval(n // 2), fit.nfev)


def digest(values):
    return hashlib.sha256(
        b"".join(np.asarray(each, float).tobytes() for each in values)
    ).hexdigest()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    parts = {
        "classic": runs(rng, True, [2, 7, 20, 140], "classic"),
        "adaptive": runs(rng, True, [2, 7, 20, 140], "adaptive"),
        "values": runs(rng, None, [2, 7, 20], "adaptive"),
        "squares": squares(rng),
        "covariance": fits(rng, True),
        "covariance from values": fits(rng, None),
    }
    for name, values in parts.items():
        print(digest(values)[:16], name)
