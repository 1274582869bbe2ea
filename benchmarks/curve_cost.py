"""The calls, the time and the memory of `fit_curve`, beside SciPy's `curve_fit` at its defaults.

    curve_cost.py [part of a name ...]

Calls are the geometric mean over the seeds, and times are those of the first seed. Both solvers
must agree on the standard errors. A peak of memory is what the fit adds to that of a new process
which holds the data.
"""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize

import e04kcf
from measure import fastest, in_new_process, peak_megabytes
from solvers import Vector


class Case(NamedTuple):
    """The arguments that both solvers take."""

    model: Callable[..., Vector]
    x: Vector
    y: Vector
    start: Vector
    sigma: Vector | None = None


def gaussian(x: Vector, height: float, centre: float, width: float, floor: float) -> Vector:
    curve: Vector = height * np.exp(-0.5 * ((x - centre) / width) ** 2) + floor
    return curve


def exponential(x: Vector, height: float, lifetime: float, floor: float) -> Vector:
    curve: Vector = height * np.exp(-x / lifetime) + floor
    return curve


def shared_width(x: Vector, *values: float) -> Vector:
    """Spectra of one peak each, end to end. The values are the heights, the centres and a width."""
    heights, centres = np.reshape(values[:-1], (2, -1, 1))
    curves: Vector = heights * np.exp(-0.5 * ((x - centres) / values[-1]) ** 2)
    return curves.ravel()


def peak(points: int, seed: int) -> Case:
    """A peak on a floor, from a start that is a fifth off."""
    x = np.linspace(0, 10, points)
    y = gaussian(x, 5, 5, 0.8, 1) + np.random.default_rng(seed).normal(0, 0.1, points)
    return Case(gaussian, x, y, np.array([4, 4.8, 1, 0.8]))


def decay(points: int, seed: int) -> Case:
    """A decay to a floor, from all ones."""
    x = np.linspace(0, 10, points)
    y = exponential(x, 5, 2, 1) + np.random.default_rng(seed).normal(0, 0.05, points)
    return Case(exponential, x, y, np.ones(3))


def spectra(count: int, scatter: float, seed: int) -> Case:
    """Spectra of 151 points that share a width, from a start that is 5% off."""
    rng, x = np.random.default_rng(seed), np.linspace(-1, 2, 151)
    truth = np.r_[rng.uniform(1, 10, count), rng.uniform(0.1, 1, count), 0.26]
    y = shared_width(x, *truth) + rng.normal(0, scatter, count * len(x))
    return Case(shared_width, x, y, 1.05 * truth)


def correlated(points: int, seed: int) -> Case:
    """A peak with a covariance matrix, which is built a row at a time to keep memory low."""
    case, places = peak(points, seed), np.arange(points)
    sigma = np.empty((points, points))
    for i in range(points):
        sigma[i] = 0.01 * np.exp(-np.minimum(np.abs(places - i), 200) / 2)
    return case._replace(sigma=sigma)


CASES: dict[str, tuple[Callable[[int], Case], int]] = {
    "peak, 50 points": (partial(peak, 50), 20),
    "decay, 50 points": (partial(decay, 50), 20),
    "peak, 100,000 points": (partial(peak, 100_000), 5),
    "5 spectra": (partial(spectra, 5, 0.1), 20),
    "30 spectra": (partial(spectra, 30, 0.1), 5),
    "30 noisy spectra": (partial(spectra, 30, 0.5), 5),
    "150 spectra": (partial(spectra, 150, 0.1), 1),
    "matrix, 5,000 points": (partial(correlated, 5000), 1),
}
"""Each case's maker, which takes a seed, and its number of seeds."""


def ours(case: Case) -> Any:
    """Return the standard errors of `fit_curve`."""
    return e04kcf.fit_curve(*case[:4], sigma=case.sigma, rescale=True).stderr


def scipys(case: Case) -> Any:
    """Return the standard errors of `curve_fit`."""
    return np.sqrt(np.diag(optimize.curve_fit(*case)[1]))


def count_calls(solver: Callable[[Case], Any], case: Case) -> tuple[int, Any]:
    """Return a fit's calls of the model, and its standard errors."""
    calls = []

    def model(x: Vector, *values: float) -> Vector:
        calls.append(None)
        return case.model(x, *values)

    stderr = solver(case._replace(model=model))
    return len(calls), stderr


def added_megabytes(solver: Callable[[Case], Any], name: str) -> float:
    """Return the memory that a fit adds to this process."""
    case = CASES[name][0](0)
    before = peak_megabytes()
    solver(case)
    return peak_megabytes() - before


def main() -> None:
    """Print a line for each case."""
    for name, (make, seeds) in CASES.items():
        if sys.argv[1:] and not any(part in name for part in sys.argv[1:]):
            continue
        counts = []
        for case in map(make, range(seeds)):
            (calls, stderr), (theirs, expected) = count_calls(ours, case), count_calls(scipys, case)
            assert np.allclose(stderr, expected, rtol=0.01, atol=0)
            counts.append((calls, theirs))
        calls, theirs = np.exp(np.log(counts).mean(axis=0))
        case = make(0)
        time, their_time = fastest(partial(ours, case), partial(scipys, case))
        line = f"{name:21} n = {len(case.start):3}: {calls:5.0f} calls, {calls / theirs:.2f}x; "
        line += f"{1e3 * time:8.2f} ms, {time / their_time:.2f}x"
        if case.sigma is not None:
            added, their_added = (in_new_process(added_megabytes, f, name) for f in (ours, scipys))
            line += f"; {added:.0f} MB, {added / their_added:.2f}x"
        print(line, flush=True)


if __name__ == "__main__":
    main()
