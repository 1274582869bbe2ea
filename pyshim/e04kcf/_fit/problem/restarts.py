"""Runs from starts that are drawn at random."""

import math
from dataclasses import replace

import numpy as np

from ..._codes import Ifail
from ..._results.result import Result
from ..._types import Floats
from .problem import Problem

_DECADES = 1e3
"""A positive range wider than this factor is drawn from evenly in the logarithm."""
_SPREAD = 2
"""The spread of random starts, as a multiple of each variable's size. At 2, about a third of the
draws change sign."""
_MOST_ROUNDS = 20
"""Starts at which the cost is undefined are drawn again, at most this many times."""
_AGAINST_A_WALL = (Ifail.NO_PROGRESS, Ifail.LOOSE_MINIMUM, Ifail.DOUBTFUL_MINIMUM)


def restart(
    problem: Problem,
    runs: list[Result],
    count: int,
    rng: np.random.Generator,
    workers: int | None,
    progress: bool,
) -> None:
    """Add `count` runs to the first. After an exception, those that were finished are added.

    There are fewer than `count` only if the cost is undefined nearly everywhere.
    """
    first = runs[0]
    starts: list[Floats] = []
    for _ in range(_MOST_ROUNDS):
        if len(starts) < count:
            drawn = _draw(problem, first, count - len(starts), rng)
            starts += [x for x in drawn if problem.value_at(x) < math.inf]
    if not starts:
        return
    for result in problem.solve_many(np.array(starts), first, workers, progress):
        runs.append(replace(result, _names=first._names))
    lowest = 1 + int(np.argmin([each.fun for each in runs[1:]]))
    for k, each in enumerate(runs[1:], 1):
        # One that was cut short below every minimum may be on its way to the best.
        is_cut = k == lowest and each.ifail == Ifail.EVALUATION_LIMIT and not each.fun >= first.fun
        # One that a batch has kept off an open bound may have its minimum there.
        if is_cut or (problem.cost.has_open_bounds and each.ifail in _AGAINST_A_WALL):
            runs[k] = problem.solve(each.x)


def _draw(problem: Problem, first: Result, count: int, rng: np.random.Generator) -> Floats:
    """Draw starts: evenly between two bounds, or else around the fit's own start.

    A draw beyond a single bound is brought back, to a random share of the start's distance from it.
    """
    start = np.clip(problem.start, problem.lower, problem.upper)
    moved = np.abs(first.x - start) if first.success else np.zeros(len(start))
    starts = np.empty((count, len(start)))
    for j, (low, high) in enumerate(
        zip(problem.lower.tolist(), problem.upper.tolist(), strict=True)
    ):
        # A Latin hypercube: each of `count` equal parts of the range gets one draw.
        shares = (rng.permutation(count) + rng.random(count)) / count
        normal = rng.standard_normal(count)
        if 0 < _DECADES * low < high < math.inf:
            starts[:, j] = low ** (1 - shares) * high**shares
        elif math.isfinite(high - low):
            starts[:, j] = low + shares * (high - low)
        else:
            starts[:, j] = start[j] + _SPREAD * (max(abs(start[j]), moved[j]) or 1) * normal
            for bound, inward in ((low, 1), (high, -1)):
                beyond = inward * (starts[:, j] - bound) <= 0
                room = abs(start[j] - bound) or moved[j] or 1
                starts[beyond, j] = bound + inward * room * np.exp(
                    -_SPREAD * np.abs(normal[beyond])
                )
    return np.clip(starts, problem.lower, problem.upper)
