"""Standard errors and an interval from a maximum-likelihood fit of a normal distribution."""

import numpy as np
from numpy.typing import NDArray

import e04kcf


def negative_log_likelihood(mean: float, sigma: float, sample: NDArray[np.float64]) -> float:
    return len(sample) * np.log(sigma) + np.sum((sample - mean) ** 2) / (2 * sigma**2)


fit = e04kcf.fit(
    negative_log_likelihood,
    {"mean": 0, "sigma": 1},
    errordef=0.5,
    bounds={"sigma": (1e-6, None)},
    args=(np.random.default_rng(0).normal(10, 2, size=500),),
)
for name in fit.names:
    print(f"{name:5} = {fit.values[name]:.8f} +- {fit.stderr[name]:.8f}")

low, high = fit.interval("mean", 0.95)
print(f"The 95% interval of the mean is from {low:.8f} to {high:.8f}")
