"""A likelihood as people really hand it over: in odd units, with a wall, with noise, and so on."""

import zlib
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from likelihoods import MODELS, Model, slopes, truth
from solvers import Vector

DISGUISES = ["plain", "units", "blind start", "offset", "wall", "float32", "noise", "redundant"]


class Case:
    """The solver sees x, where the model's own variables are z = mix @ (x - shift)."""

    def __init__(self, make: Callable[..., Model], disguise: str, seed: int) -> None:
        key = [seed, zlib.crc32(make.__name__.encode()), DISGUISES.index(disguise)]
        self.name = f"{make.__name__}/{disguise}/{seed}"
        self.real = np.float32 if disguise == "float32" else float
        self.model = make(np.random.default_rng(key), float)
        self.rough = make(np.random.default_rng(key), self.real)
        self.best, errors = truth(self.model)
        self.loose = disguise in ("float32", "noise")
        rng, n = np.random.default_rng([*key, 1]), len(self.best)
        start, lower = np.array(self.model.start, float), np.array(self.model.lower, float)
        self.wall, self.noise, self.calls = None, 0, 0
        unit, self.shift = np.ones(n), np.zeros(n)
        if disguise == "units":
            unit = 10.0 ** rng.integers(-12, 13, n)
        if disguise == "offset":
            self.shift[list(self.model.locations)] = rng.choice([2459000, 1.7e9])
        self.x0 = start * unit + self.shift
        if disguise == "blind start":
            self.x0, unit = self._blind_start(rng, start)
        if disguise == "wall":  # A plane just past the start and the answer, with no F behind it.
            outward = rng.normal(size=n) / errors
            edge = max(outward @ start, outward @ self.best) + 0.5
            self.wall = outward, edge, rng.choice([1e10, 1e300, np.inf, np.nan])
        if disguise == "noise":  # As from an ODE solver: the same x gives the same F.
            self.noise = rng.choice([1e-8, 1e-6, 1e-4])
        self.mix, self.errors, lower = np.diag(1 / unit), errors * unit, lower * unit
        if disguise == "redundant":  # The first variable is the sum of two.
            self.mix, self.shift = np.c_[self.mix, self.mix[:, 0]], np.zeros(n + 1)
            self.x0, lower = np.r_[self.x0, 0.3 * start[0]], np.r_[lower, lower[0]]
            self.errors = np.r_[np.nan, errors[1:], np.nan]
        self.bounds = [(low, np.inf) for low in lower]

    def _blind_start(self, rng: np.random.Generator, start: Vector) -> tuple[Vector, Vector]:
        """A start and the units, where one variable is in other units and starts at 1 or at 0."""
        while True:
            j, unit, x0 = rng.integers(len(start)), np.ones(len(start)), start.copy()
            unit[j], x0[j] = 10.0 ** rng.integers(-9, 10), rng.integers(2)
            if np.isfinite(self.model.f(x0 / unit) + slopes(self.model.f, x0 / unit)).all():
                return x0, unit

    def _is_behind_wall(self, z: Vector) -> bool:
        return bool(self.wall and self.wall[0] @ z > self.wall[1])

    def f(self, x: Vector) -> float:
        self.calls += 1
        z = self.mix @ (np.asarray(x) - self.shift)
        if self._is_behind_wall(z):
            return self.wall[2]
        jitter = zlib.crc32(z.tobytes()) / 2**31 - 1
        return float(self.rough.f(z.astype(self.real))) + self.noise * jitter

    def g(self, x: Vector) -> Vector:
        z = self.mix @ (np.asarray(x) - self.shift)
        if self._is_behind_wall(z):
            return np.zeros(len(x))
        seen = z.astype(self.real).astype(float)
        return (slopes(self.model.f, seen) @ self.mix).astype(self.real)

    def gap(self, x: Vector) -> float:
        """How far the clean F at x is above the minimum."""
        return self.model.f(self.mix @ (x - self.shift)) - self.model.f(self.best)

    def verdicts(self, x: Vector, success: bool, errors: Vector | None) -> dict[str, bool]:
        """Which of the terms of disguises.py hold for this answer."""
        gap, slack = self.gap(x), 0.02 if self.loose else 0.001
        solved, known = bool(gap <= slack), np.isfinite(self.errors)
        judged = solved and success and errors is not None and known.any()
        off = np.abs(errors[known] / self.errors[known] - 1) if judged else np.zeros(1)
        return {
            "solved": solved,
            "false success": success and not gap <= 10 * slack,
            "false alarm": solved and not success,
            "bad errors": bool(np.any(off[np.isfinite(off)] > (0.1 if self.loose else 0.01))),
            "no errors": not np.isfinite(off).all(),
        }


def cases(disguise: str, seeds: Iterable[int]) -> Iterator[Case]:
    """Every model that can wear this disguise, with each seed."""
    for seed in seeds:
        for make in MODELS:
            case = Case(make, disguise, seed)
            if disguise != "offset" or case.model.locations:
                yield case
