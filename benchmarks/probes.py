"""Time a costly objective without a gradient: alone, and with its probes on two processes.

The objective is the sum of squares of a model of 8 variables, and keeps a core busy for 20 ms.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import e04kcf
from measure import fastest
from solvers import Vector

SECONDS = 0.02
T = np.linspace(0, 10, 200)
TRUTH = np.array([3, 0.4, 2, 3, 0.7, 1.5, 7, 1])


def model(x: Vector) -> Vector:
    """Two peaks on a decaying background."""
    peaks = [height * np.exp(-(((T - at) / width) ** 2)) for height, at, width in (x[2:5], x[5:])]
    return x[0] * np.exp(-x[1] * T) + sum(peaks)


DATA = model(TRUTH) + 0.05 * np.random.default_rng(0).normal(size=T.size)


def costly(x: Vector) -> float:
    end = time.process_time() + SECONDS
    while time.process_time() < end:
        pass
    return float(np.sum((model(x) - DATA) ** 2))


if __name__ == "__main__":
    solve = partial(e04kcf.minimize, costly, TRUTH * np.linspace(1.2, 0.9, 8))
    with ProcessPoolExecutor(2) as pool:
        calls = solve(executor=pool).nfev
        alone, shared = fastest(solve, partial(solve, executor=pool), seconds=0)
    print(f"{calls} calls: {alone:.1f} s alone, {shared:.1f} s on two processes")
    print(f"{alone / shared:.2f}x as fast")
