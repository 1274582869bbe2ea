"""The time and the memory of `least_squares`, beside SciPy's `trf` and `lm` at their defaults.

    squares_cost.py

The model is two decaying exponentials on a constant, with five parameters, fitted to noisy data.
A peak of memory is what the fit adds to that of a new process which has called the model once.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import optimize

import e04kcf
from measure import fastest, in_new_process, peak_megabytes
from solvers import Vector

METHODS = ("e04kcf", "trf", "lm")
START = np.array([2.0, 2.0, 1.5, 0.2, 0.3])


def job(method: str, m: int, jacobian: bool) -> Callable[[], Vector]:
    """A fit of m residuals, which returns x."""
    t = np.linspace(0, 12, m)
    y = (
        3 * np.exp(-3 * t)
        + 2 * np.exp(-0.4 * t)
        + 0.5
        + np.random.default_rng(0).normal(0, 0.02, m)
    )

    def residuals(x: Vector) -> Vector:
        r: Vector = x[0] * np.exp(-x[1] * t) + x[2] * np.exp(-x[3] * t) + x[4] - y
        return r

    def derivatives(x: Vector) -> Vector:
        fast, slow = np.exp(-x[1] * t), np.exp(-x[3] * t)
        return np.column_stack([fast, -x[0] * t * fast, slow, -x[2] * t * slow, np.ones(m)])

    residuals(START)
    if method == "e04kcf":
        solve = partial(e04kcf.least_squares, jac=derivatives if jacobian else None)
    else:
        jac = derivatives if jacobian else "2-point"
        solve = partial(optimize.least_squares, jac=jac, method=method)
    return lambda: solve(residuals, START).x


def added_megabytes(method: str, m: int, jacobian: bool) -> float:
    """Return the memory that a solve adds, measured in a new process."""
    fit = job(method, m, jacobian)
    before = peak_megabytes()
    fit()
    return peak_megabytes() - before


def main() -> None:
    """Print a line for each size, with and without the Jacobian."""
    for m in (30, 100, 1000, 10_000, 1_000_000):
        for jacobian in (False, True):
            jobs = [job(method, m, jacobian) for method in METHODS]
            assert np.allclose(jobs[0](), jobs[1](), rtol=1e-4)
            ours, trf, lm = fastest(*jobs)
            line = f"m = {m:7}, {'Jacobian' if jacobian else 'none':8}  {1e3 * ours:8.2f} ms: "
            line += f"trf takes {trf / ours:.2f}x as long, and lm {lm / ours:.2f}x"
            if m > 100_000:
                peaks = [in_new_process(added_megabytes, each, m, jacobian) for each in METHODS]
                line += ". MB: " + ", ".join(map("{} {:.0f}".format, METHODS, peaks))
            print(line, flush=True)


if __name__ == "__main__":
    main()
