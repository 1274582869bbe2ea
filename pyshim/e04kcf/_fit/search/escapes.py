"""Starts from which a descent may get below a minimum.

Wales and Doye (1997), Global optimization by basin-hopping and the lowest energy structures of
Lennard-Jones clusters containing up to 110 atoms.
"""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from .draws import Draws
from .points import Candidate, height
from .projection import Projection
from .sweeps import Score

_MOST_HOPS = 3
"""A hop is made for each nonlinear variable, up to this many."""
_NO_EFFECT = 100
"""A variable is drawn anew in a hop if a radian is over this many times its size."""
_APART = 2
"""Two values are worth exchanging if they are this many radians apart. A descent crosses less."""
_LEVEL, _MOST_DECADES = 0.01, 40.0
"""On a plateau, a factor of ten changes the curve by a sum of squares below the share _LEVEL of F.
Its edge is sought within _MOST_DECADES."""
_ALIKE = 1e-6
"""Two curves whose difference has a sum of squares below this share of F are not worth blending."""


def blended_with(minimum: Candidate) -> Score:
    """Return a score for what a candidate explains that the minimum does not.

    It is the least F of any blend of their two curves. Near the minimum no blend is any lower, so
    this score leads out of its basin, where F itself leads back in.
    """

    def score(candidate: Candidate) -> float:
        gap = candidate.residuals - minimum.residuals
        gain = float((gap @ minimum.residuals) ** 2 / (gap @ gap + _ALIKE * minimum.f))
        return minimum.f - gain if math.isfinite(gain) else math.inf

    return score


def hops(
    projection: Projection, minimum: Candidate, draws: Draws, rng: np.random.Generator
) -> Iterator[Candidate]:
    """Yield a few candidates in which each variable has moved by about a radian."""
    points, variables, values = projection.points, projection.nonlinear, minimum.values
    radians = projection.radians(values, variables)
    for _ in variables[:_MOST_HOPS]:
        new = values[variables] + radians * rng.standard_normal(len(variables))
        for k, j in enumerate(variables):
            if radians[k] > _NO_EFFECT * abs(values[j]) or not points.holds(j, new[k]):
                new[k] = draws.value(j)
        yield projection.at(points.moved(values, variables, new))


def exchanges(projection: Projection, minimum: Candidate) -> list[Candidate]:
    """Return the lowest few candidates in which two variables have exchanged their values.

    Two terms that differ in shape or in their bounds may each have taken the other's feature.
    """
    values, variables, found = minimum.values, projection.nonlinear, []
    radians = dict(zip(variables, projection.radians(values, variables), strict=True))
    for i, j in itertools.combinations(variables, 2):
        if abs(values[i] - values[j]) > _APART * max(radians[i], radians[j]):
            found.append(projection.at(projection.points.moved(values, [i, j], values[[j, i]])))
    return sorted(found, key=height)[: len(variables) // 2]


def plateau_edges(projection: Projection, minimum: Candidate) -> Iterator[Candidate]:
    """Yield the edge of each plateau on which a minimum lies.

    A variable may be so large or so small that its size hardly matters, and so may all of them
    together. Bisection in the power of ten finds the size at which it begins to.
    """

    def scaled(group: list[int], decades: float) -> Candidate:
        new = minimum.values[group] * 10**decades
        return projection.at(projection.points.moved(minimum.values, group, new))

    def is_level(group: list[int], decades: float) -> bool:
        gap = scaled(group, decades).residuals - minimum.residuals
        return bool(gap @ gap <= _LEVEL * minimum.f)

    variables = projection.nonlinear
    groups = [[j] for j in variables] + [variables] * (len(variables) > 1)
    for group, way in itertools.product(groups, (-1.0, 1.0)):
        level, beyond = way, way * _MOST_DECADES
        if is_level(group, level) and not is_level(group, beyond):
            while abs(beyond - level) > 0.5:
                middle = (level + beyond) / 2
                level, beyond = (middle, beyond) if is_level(group, middle) else (level, middle)
            yield scaled(group, beyond)
