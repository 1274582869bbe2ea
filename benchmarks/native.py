"""Many solves of a compiled objective on one core, beside compiled peers. No loop has any Python.

It needs Debian's liblbfgsb-dev, libnlopt-dev and libcminpack-dev, which `./dev bench` installs.
Each time is the least CPU time of several interleaved runs. In the dear column every call lasts
0.1 ms longer. `reached` is the share of solves within 1e-8 (1 + |F|) of the lowest F found.
"""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import ctypes
import shlex
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

import e04kcf
from solvers import Vector

HERE = Path(__file__).parent
BINS = 64
OURS = "adaptive", "classic"
CHEAP_ROUNDS = 15
DEAR_ROUNDS, DEAR_FITS, DEAR_SECONDS = 3, 40, 1e-4


class Workload(NamedTuple):
    symbol: str
    starts: Vector
    lower: Vector
    upper: Vector
    rows: Vector
    """For each fit, the counts and then the seconds that a call must last."""

    def dear(self) -> "Workload":
        rows = self.rows[:DEAR_FITS].copy()
        rows[:, BINS] = DEAR_SECONDS
        return self._replace(starts=self.starts[:DEAR_FITS], rows=rows)


class Run(NamedTuple):
    seconds: float
    calls: int
    f: Vector


def workloads() -> Iterator[Workload]:
    rng = np.random.default_rng(0)
    for n, fits in (2, 3000), (10, 500), (50, 40):
        box = np.full(n, -2.0), np.full(n, 2.0)
        yield Workload("rosenbrock", rng.uniform(0, 2, (fits, n)), *box, np.zeros((fits, BINS + 1)))
    truth = [100, 32, 5, 10] * rng.uniform(0.8, 1.2, (2000, 4))
    height, centre, width, floor = truth.T[:, :, None]
    counts = rng.poisson(height * np.exp(-(((np.arange(BINS) - centre) / width) ** 2) / 2) + floor)
    box = np.array([0, 0, 0.5, 0]), np.array([1e3, 63, 30, 1e3])
    rows = np.c_[counts, np.zeros(len(counts))]
    yield Workload("peak", truth * rng.uniform(0.9, 1.1, truth.shape), *box, rows)


def build(folder: Path) -> None:
    """Leave native.so there, and the program `classic`."""
    library, peers = folder / "native.so", ("-llbfgsb", "-lnlopt", "-lcminpack", "-lm")
    ours = subprocess.check_output([sys.executable, "-m", "e04kcf", "config", "--libs"], text=True)
    for command in (
        ["gcc", "-O2", "-shared", "-fPIC", HERE / "native.c", *peers, "-o", library],
        ["gfortran", "-O2", HERE / "native.f90", library, *shlex.split(ours), "-o", "classic"],
    ):
        subprocess.run(command, cwd=folder, check=True)


def adaptive(folder: Path, work: Workload) -> Run:
    fun = e04kcf.Compiled.from_library(folder / "native.so", work.symbol)
    bounds = list(zip(work.lower, work.upper, strict=True))
    began = time.process_time()
    batch = e04kcf.minimize_many(fun, work.starts, data=work.rows, bounds=bounds, workers=1)
    return Run(time.process_time() - began, batch.nfev.sum(), batch.fun)


def classic(folder: Path, work: Workload) -> Run:
    fits, n = work.starts.shape
    numbers = np.r_[work.lower, work.upper, np.c_[work.starts, work.rows].ravel()]
    given = f"{work.symbol} {fits} {n}\n" + "\n".join(map(repr, numbers.tolist())) + "\n"
    printed = subprocess.check_output([folder / "classic"], input=given, text=True)
    seconds, calls, *f = map(float, printed.split())
    return Run(seconds, int(calls), np.array(f))


def peer(name: str, folder: Path, work: Workload) -> Run:
    library = ctypes.CDLL(str(folder / "native.so"))
    x, f = work.starts.copy(), np.empty(len(work.starts))
    arrays = [each.ctypes for each in (x, work.lower, work.upper, work.rows, f)]
    began = time.process_time()
    calls = library[name](library[work.symbol], *x.shape, *arrays)
    return Run(time.process_time() - began, calls, f)


def race(folder: Path, work: Workload, rounds: int) -> dict[str, Run]:
    """The fastest run of each solver."""
    solvers: dict[str, Callable[[Path, Workload], Run]] = {"adaptive": adaptive, "classic": classic}
    for name in ["nlopt_lbfgs", "lbfgsb"] + ["minpack"] * (work.symbol == "peak"):
        solvers[name] = partial(peer, name)
    runs = [{name: solve(folder, work) for name, solve in solvers.items()} for _ in range(rounds)]
    return {name: min((each[name] for each in runs), key=lambda r: r.seconds) for name in solvers}


def speeds(runs: dict[str, Run]) -> list[float]:
    """Return the speeds of our two methods, over the fastest peer's."""
    best = min(run.seconds for name, run in runs.items() if name not in OURS)
    return [best / runs[name].seconds for name in OURS]


def show(label: str, cheap: dict[str, Run], dear: dict[str, Run]) -> None:
    lowest = np.min([run.f for run in cheap.values()], axis=0)
    for name, (seconds, calls, f) in cheap.items():
        reached = np.mean(f - lowest <= 1e-8 * (1 + abs(lowest)))
        print(
            f"{label:16}{name:12}{1e6 * seconds / len(f):10.1f}"
            f"{1e3 * dear[name].seconds / DEAR_FITS:10.2f}{calls / len(f):8.1f}{reached:9.3f}"
        )


def main() -> None:
    print(f"{'A solve':28}{'cheap, us':>10}{'dear, ms':>10}{'calls':>8}{'reached':>9}")
    table = {}
    with tempfile.TemporaryDirectory() as name:
        build(folder := Path(name))
        for work in workloads():
            label = f"{work.symbol}-{len(work.lower)}"
            cheap, dear = race(folder, work, CHEAP_ROUNDS), race(folder, work.dear(), DEAR_ROUNDS)
            show(label, cheap, dear)
            table[label] = speeds(cheap) + speeds(dear)
    table["geometric mean"] = np.exp(np.mean(np.log(list(table.values())), axis=0))
    heads = (f"{method}, {cost}" for cost in ("cheap", "dear") for method in OURS)
    print(f"\n{'Speed over the fastest peer':28}" + "".join(f"{head:>17}" for head in heads))
    for label, row in table.items():
        print(f"{label:28}" + "".join(f"{ratio:17.2f}" for ratio in row))


if __name__ == "__main__":
    main()
