"""Standard errors from a bounded maximum-likelihood fit of a normal distribution."""

import numpy as np
from numpy.typing import NDArray

import e04kcf

Vector = NDArray[np.float64]


def negative_log_likelihood(x: Vector, sample: Vector) -> tuple[float, Vector]:
    """And its gradient, for x = (mean, sigma)."""
    mean, sigma = x
    z = (sample - mean) / sigma
    gradient = np.array([-z.sum(), len(z) - z @ z]) / sigma
    return len(z) * np.log(sigma) + z @ z / 2, gradient


sample = np.random.default_rng(0).normal(10, 2, size=500)
fit = e04kcf.minimize(
    negative_log_likelihood, [0, 1], (sample,), jac=True, bounds=[(None, None), (1e-6, None)]
)

# The inverse Hessian of a negative log-likelihood estimates the covariance.
errors = np.sqrt(np.diag(fit.hess_inv))
for name, value, error in zip(("mean", "sigma"), fit.x, errors, strict=True):
    print(f"{name:5} = {value:.8f} +- {error:.8f}")
