"""Many curves with a peak, and the comparison of a batch with a loop of `fit_curve`."""

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal

from e04kcf import fit_curve

X = np.linspace(-5, 5, 40)
START = [4, 0, 1, 0.5]
NAMED = {"height": 4, "centre": 0, "width": 1, "level": 0.5}
BOUNDS = [(0, 20), (-5, 5), (0.95, 5), (-5, 5)]


def peak(x, height, centre, width, level):
    return height * np.exp(-0.5 * ((x - centre) / width) ** 2) + level


def slopes(x, height, centre, width, level):
    z = (x - centre) / width
    bell = np.exp(-0.5 * z * z)
    return np.column_stack(
        (bell, height * bell * z / width, height * bell * z * z / width, 1 + 0 * x)
    )


def truths(*lead):
    return np.random.default_rng(1).uniform([2, -1, 0.7, 0], [6, 1, 1.3, 1], (*lead, 4))


def peaks(*lead, noise=0.1):
    curves = peak(X, *np.moveaxis(truths(*lead), -1, 0)[..., None])
    return curves + noise * np.random.default_rng(2).normal(size=curves.shape)


def mixed():
    """Clean curves, curves of mere noise, one that is exact and one that is constant."""
    noise = 0.1 * np.random.default_rng(3).normal(size=(12, len(X)))
    return np.vstack([peaks(6), noise, peak(X, 3, 0.5, 1.1, 0), np.ones(len(X))])


def flat(values, index=()):
    if isinstance(values, dict):
        return np.concatenate([np.ravel(np.asarray(each)[index]) for each in values.values()])
    return np.asarray(values)[index]


def assert_is_fit(batch, index, fit):
    """The run has the same bits. The covariance is one product, which BLAS may round otherwise."""
    assert (batch.ifail[index], batch.success[index]) == (fit.result.ifail, fit.success)
    assert_array_equal(flat(batch.values, index), flat(fit.values))
    assert_array_equal([batch.fun[index], batch.dof[index]], [fit.result.fun, fit.dof])
    assert_allclose(flat(batch.stderr, index), flat(fit.stderr), rtol=1e-13)
    scale = np.nan_to_num(np.sqrt(fit.covariance.diagonal()), nan=1, posinf=1)
    scale = np.outer(scale, scale)
    assert_allclose(batch.covariance[index] / scale, fit.covariance / scale, rtol=0, atol=1e-13)


def assert_is_loop(batch, model, x, ys, start, **options):
    """`start` and any option may be a function of the curve's index."""
    assert batch.ifail.size
    for index in np.ndindex(batch.shape):
        own = {
            key: each(index) if key == "sigma" and callable(each) else each
            for key, each in options.items()
        }
        first = start(index) if callable(start) else start
        assert_is_fit(batch, index, fit_curve(model, x, ys[index], first, errors="ignore", **own))
