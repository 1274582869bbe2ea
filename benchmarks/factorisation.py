"""The adaptive method's Cholesky factorisation beside LAPACK's dpotrf, on one core."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
from scipy.linalg.lapack import dpotrf

from e04kcf import _core
from measure import fastest


def race(n: int) -> tuple[float, float]:
    """Seconds for ours and for dpotrf, both in place, less the time to reload the matrix."""
    random = np.random.default_rng(0).normal(size=(n, n))
    matrix = np.asfortranarray(random @ random.T + n * np.eye(n))
    work = matrix.copy(order="F")

    def reload() -> np.ndarray:
        work[:] = matrix
        return work

    ours, theirs, copying = fastest(
        lambda: _core.cholesky(reload()),
        lambda: dpotrf(reload(), lower=True, clean=False, overwrite_a=True),
        reload,
    )
    return ours - copying, theirs - copying


if __name__ == "__main__":
    print(f"{'Cholesky, ms':14}{'e04kcf':>10}{'dpotrf':>10}{'ratio':>8}")
    for n in (200, 1000, 2000):
        ours, theirs = race(n)
        print(f"{f'n = {n}':14}{1e3 * ours:10.2f}{1e3 * theirs:10.2f}{ours / theirs:7.2f}x")
