"""The best of a few draws, and sweeps that improve on it by a few variables at a time."""

import math
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from ..._types import Floats
from .draws import MOST_DRAWS, Draws
from .points import Candidate, height
from .projection import Projection

Score: TypeAlias = Callable[[Candidate], float]

_DRAWS_EACH, _FIRST_DRAWS = 3, 9
"""A try starts from the best of _DRAWS_EACH draws for each variable, up to _FIRST_DRAWS. More would
lead every try to the widest basin, which is seldom the deepest."""
_ALONE, _TOGETHER = 4, 2
"""In each half of a sweep, a variable is drawn _ALONE times by itself. Each two or three neighbours
in the model's signature, such as a peak's centre and width, are drawn _TOGETHER times, or twice as
often if they are the whole term."""
_LIKE_ITSELF, _LIKE_A_SIBLING = 0.25, 0.7
"""The share of single draws that keep a variable's size, and that of joint draws which copy another
term with as many variables and change one of them."""
_REWARDED = 0.95
"""A kind of value is rewarded if it leaves no more than this share of the score."""


class Sweeper:
    """The draws and sweeps on one form of the model."""

    def __init__(self, projection: Projection, draws: Draws, rng: np.random.Generator) -> None:
        self._projection, self._points = projection, projection.points
        self._draws, self._rng = draws, rng

    def best_draw(self, values: Floats, variables: list[int], residuals: Floats) -> Candidate:
        """Return the lowest of a few draws of some variables, which aim at these residuals."""
        self._draws.aim_at(residuals)
        best = self._projection.at(self._draws.into(values, variables))
        for count in range(MOST_DRAWS if variables else 0):
            if count >= min(_DRAWS_EACH * len(variables), _FIRST_DRAWS) and best.f < math.inf:
                break
            best = min(best, self._projection.at(self._draws.into(values, variables)), key=height)
        return best

    def sweep(self, here: Candidate, variables: list[int], score: Score = height) -> Candidate:
        """Try new values for a few variables at a time, and keep each that lowers the score.

        The draws for a term aim first at what the fit leaves, and then at what it would leave
        without that term.
        """
        terms = [[j for j in term if j in variables] for term in self._projection.terms]
        for term in filter(None, terms if here.f < math.inf else []):
            for aim in here, self._projection.at(here.values, without=term):
                self._draws.aim_at(aim.residuals)
                for group in _groups(term):
                    values, drawn = self._propose(here.values, term, group)
                    found = self._projection.at(values)
                    if score(found) < _REWARDED * score(here):
                        self._draws.reward(drawn)
                    here = min(here, found, key=score)
        return here

    def _propose(
        self, values: Floats, term: list[int], group: list[int]
    ) -> tuple[Floats, list[int]]:
        """Return the values with a group of a term's variables changed, and those drawn by kind."""
        rng, terms = self._rng, self._projection.terms
        siblings = [each for each in terms if len(each) == len(term) and each != term]
        if len(group) > 1 and siblings and rng.random() < _LIKE_A_SIBLING:
            values = self._points.moved(values, term, values[siblings[rng.integers(len(siblings))]])
            group = [term[rng.integers(len(term))]]
        if len(group) == 1 and rng.random() < _LIKE_ITSELF:
            (j,) = group
            return self._points.moved(values, j, self._draws.like(j, values[j])), []
        return self._draws.into(values, group), group


def _groups(term: list[int]) -> list[list[int]]:
    """Return the groups of variables that half a sweep draws, in turn."""
    alone = [[j] for j in term for _ in range(_ALONE)]
    runs = [term[k : k + length] for length in (2, 3) for k in range(len(term) - length + 1)]
    return alone + runs * (_TOGETHER * (2 if len(runs) == 1 else 1))
