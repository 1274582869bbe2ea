"""Fits a second on 2-D Rosenbrock from random starts, and the memory of a million fits."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

import e04kcf
from measure import fastest, in_new_process, peak_megabytes
from solvers import Vector
from workloads import compiled, rosenbrock_2d

BOUNDS = [(-2, 2), (-2, 2)]


def starts(fits: int) -> Vector:
    return np.random.default_rng(0).uniform(-2, 2, (fits, 2))


def a_million() -> tuple[int, float]:
    batch = e04kcf.minimize_many(compiled("rosenbrock"), starts(1_000_000), bounds=BOUNDS)
    return np.count_nonzero(batch.success), peak_megabytes()


def main() -> None:
    from scipy.optimize import minimize

    fun, few, lots = compiled("rosenbrock"), starts(200), starts(20_000)
    jobs = {
        "loop over L-BFGS-B, its defaults": lambda: [
            minimize(rosenbrock_2d, x, jac=True, bounds=BOUNDS, method="L-BFGS-B") for x in few
        ],
        "minimize_many, Python": lambda: e04kcf.minimize_many(
            rosenbrock_2d, few, jac=True, bounds=BOUNDS
        ),
        "Compiled, 1 thread": lambda: e04kcf.minimize_many(fun, lots, bounds=BOUNDS, workers=1),
        "Compiled, 2 threads": lambda: e04kcf.minimize_many(fun, lots, bounds=BOUNDS, workers=2),
    }
    rates = np.repeat([len(few), len(lots)], 2) / fastest(*jobs.values(), seconds=6)
    for name, rate in zip(jobs, rates, strict=True):
        print(f"{name:34}{rate:9.0f} fits/s {rate / rates[0]:7.1f}x")
    print(f"Two threads are {rates[3] / rates[2]:.2f}x as fast as one.")
    print("Of a million fits {} succeed, in {:.0f} MB.".format(*in_new_process(a_million)))


if __name__ == "__main__":
    main()
