"""`fit_curve_many` on a peak of 60 points, beside a loop of SciPy's `curve_fit` on one core.

Then a million curves from a memory map, curves that are only noise, and a local Dask cluster.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import tempfile
import time
import tracemalloc
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from scipy.optimize import curve_fit

from e04kcf import fit_curve, fit_curve_many
from measure import fastest

X = np.linspace(-5, 5, 60)
START, LOWS, HIGHS = [4, 0, 1, 0.5], [0, -5, 0.1, -5], [20, 5, 5, 5]
BOUNDS = list(zip(LOWS, HIGHS, strict=True))


def peak(x: Any, height: Any, centre: Any, width: Any, level: Any) -> Any:
    return height * np.exp(-0.5 * ((x - centre) / width) ** 2) + level


JITTED = numba.njit(peak)


def peaks(count: int, seed: int = 0) -> Any:
    rng = np.random.default_rng(seed)
    truths = rng.uniform([2, -1, 0.7, 0], [6, 1, 1.3, 1], (count, 4))
    return peak(X, *truths.T[..., None]) + rng.normal(0, 0.1, (count, len(X)))


def loop(fit: Any, model: Any, ys: Any, **options: Any) -> None:
    for y in ys:
        fit(model, X, y, START, **options)


def many(model: Any, ys: Any, **options: Any) -> Any:
    return fit_curve_many(model, X, ys, START, **options)


def ratios(client: Any) -> None:
    scipy, bounded = "loop of curve_fit", "loop of curve_fit, bounds"
    jobs = {
        scipy: (500, partial(loop, curve_fit, peak)),
        bounded: (100, partial(loop, curve_fit, peak, bounds=(LOWS, HIGHS))),
        "loop of curve_fit, numba": (500, partial(loop, curve_fit, JITTED)),
        "loop of fit_curve": (200, partial(loop, fit_curve, peak)),
        "NumPy": (500, partial(many, peak)),
        "NumPy, bounds": (500, partial(many, peak, bounds=BOUNDS)),
        "NumPy, Dask": (20_000, partial(many, peak, executor=client)),
        "numba, 1 thread": (5000, partial(many, JITTED, workers=1)),
        "numba, 1 thread, bounds": (5000, partial(many, JITTED, workers=1, bounds=BOUNDS)),
        "numba, 2 threads": (50_000, partial(many, JITTED, workers=2)),
        "numba, Dask": (50_000, partial(many, JITTED, executor=client)),
    }
    times = fastest(*(partial(job, peaks(count)) for count, job in jobs.values()), seconds=60)
    each = {name: took / jobs[name][0] for name, took in zip(jobs, times, strict=True)}
    for name, took in each.items():
        peer = bounded if "bounds" in name else scipy
        print(f"{name:28}{1e6 * took:8.1f} us a curve {each[peer] / took:6.2f}x")


def a_million() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "cube.npy"
        cube = np.lib.format.open_memmap(path, "w+", float, (1000, 1000, len(X)))
        for seed, row in enumerate(cube):
            row[:] = peaks(len(row), seed)
        ys, began = np.load(path, "r"), time.perf_counter()
        successes = np.count_nonzero(many(JITTED, ys).success)
        print(f"Of a million curves {successes} succeed, in {time.perf_counter() - began:.0f} s.")
        tracemalloc.start()
        batch = many(JITTED, ys)
        kept, most = (size / 1e6 for size in tracemalloc.get_traced_memory())
        tracemalloc.stop()
        print(f"{batch.fun.size} results take {kept:.0f} MB, and {most:.0f} MB at the peak.")


def only_noise() -> None:
    ys = np.random.default_rng(0).normal(0, 0.1, (10_000, len(X)))
    for name, bounds in ("no bounds", None), ("bounds", BOUNDS):
        calls = many(JITTED, ys, bounds=bounds).nfev
        print(f"Noise, {name}: {calls.mean():.0f} calls on average, and at most {calls.max()}.")


def main() -> None:
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        ratios(client)
    only_noise()
    a_million()


if __name__ == "__main__":
    main()
