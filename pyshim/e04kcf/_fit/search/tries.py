"""The tries of a search, each of which ends at a minimum, and the rule that ends them."""

import itertools
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..._types import Floats
from .descent import descend, unwound
from .draws import MOST_DRAWS, Draws
from .escapes import blended_with, exchanges, hops, plateau_edges
from .points import Candidate, OutOfCallsError, Points, height
from .projection import Projection
from .sweeps import Sweeper

_MOST_TRIES = 60
_IF_NOISE, FEWEST_FINDS, _MOST_FINDS = 3, 5, 30
"""The best fit must be found _IF_NOISE times if its residuals look like noise, since little is then
left to explain. Otherwise it must be found from FEWEST_FINDS to _MOST_FINDS times, in proportion to
the size of the pattern that it leaves, since that is the room for a better one."""
_WORTHWHILE = 0.01
"""A try goes on for as long as each escape from a minimum gains this share of F."""
_MUCH, _MORE_IN_FULL = 0.1, 3
"""If a full descent gains the share _MUCH of F after a brief one, _MORE_IN_FULL follow."""
_VISITS = 3
"""The costlier escapes are tried on one in this many visits to a minimum."""
_PROBES = 30
"""The form of the model is sought at no more than this many probes."""
_MOST_FORMS = 4
"""The form is sought this many times. If each proves wrong, the search goes on without one."""
_MISMATCH = 1e-3
"""A form holds if its error in the residuals has a sum of squares below this share of F, or a size
below this share of y's, which may be the model's noise."""


class Tries:
    """A search on some points.

    Attributes:
        ends: The candidate at which each try has ended.
        own: The end of the try from the user's start, if that gave a nonlinear variable a value.
        projection: The form of the model.
        is_cut: Whether the calls ran out.
    """

    def __init__(self, points: Points, rng: np.random.Generator) -> None:
        self.points, self._rng, self._draws = points, rng, Draws(points, rng)
        self.ends: list[Candidate] = []
        self.own: Candidate | None = None
        self.is_cut, self._full_descents, self._forms = False, 0, 0
        self._use(Projection(points, lambda: iter(())))

    @property
    def best(self) -> Candidate:
        """The lowest end."""
        return min(self.ends, key=height)

    def run(self, start: Floats, on_try: Callable[[], object]) -> None:
        """Make tries until they have settled. The start is NaN where its values are unknown."""
        try:
            self._begin(start)
            for count in range(_MOST_TRIES):
                if self.points.lowest is None or self._is_settled():
                    break
                self._keep(self._improved(self._beginning(count)))
                on_try()
        except OutOfCallsError:
            self.is_cut = True
            if (lowest := self.points.lowest) and not (self.ends and self._is_best(lowest)):
                self.ends.append(lowest)

    def _begin(self, start: Floats) -> None:
        """Find the model's form, and descend from the user's start with its gaps filled."""
        points, is_known = self.points, ~np.isnan(start)
        values = points.anchored(start, np.flatnonzero(~is_known).tolist())
        if is_known.all():
            points.evaluate(values)
        self._find_form()
        forms = 0
        # The start gets another try whenever its own has shown the form to be wrong.
        while forms < self._forms and is_known[self.projection.nonlinear].any() and not self.own:
            forms, unknown = self._forms, [j for j in self.projection.nonlinear if not is_known[j]]
            here = self._sweeper.sweep(self._sweeper.best_draw(values, unknown, points.y), unknown)
            self.own = self._keep(self._descend(here, []))

    def _is_settled(self) -> bool:
        """Say whether the best fit has been found often enough.

        A fit that was first found late shows a hard problem, so as many tries again must follow.
        """
        if not (self.ends and self.projection.nonlinear):
            return bool(self.ends)
        points, best = self.points, self.best
        finds = [count for count, end in enumerate(self.ends, 1) if self._is_best(end)]
        if len(finds) < _IF_NOISE or len(self.ends) < 2 * finds[0]:
            return False
        if points.leaves_noise(best):
            return True
        return len(finds) >= round(FEWEST_FINDS + (_MOST_FINDS - FEWEST_FINDS) * points.room(best))

    def _is_best(self, end: Candidate) -> bool:
        return self.points.is_same_fit(end, self.best)

    def _beginning(self, count: int) -> Candidate:
        """Return the start of a try. Three ways take turns, since each has its own blind spots."""
        points, sweeper = self.points, self._sweeper
        terms, nonlinear = self.projection.terms, self.projection.nonlinear
        if count % 3 == 2 and self.ends and len(terms) > 1:
            # The best fit is kept, but for one term.
            values, term = self.best.values, terms[self._rng.integers(len(terms))]
            left = self.projection.at(values, without=term).residuals
            return sweeper.sweep(sweeper.best_draw(values, term, left), term)
        if count % 3 == 1:
            # Nothing that has been learnt is used, and nothing is swept.
            self._draws.forget()
            return sweeper.best_draw(points.anchors, nonlinear, points.y)
        return sweeper.sweep(sweeper.best_draw(points.anchors, nonlinear, points.y), nonlinear)

    def _improved(self, start: Candidate) -> Candidate:
        """Descend from a start, and then from each escape that leads lower."""
        points, end, was = self.points, self._descend(start, self.ends), math.inf
        while self.projection.nonlinear and points.exact < end.f < (1 - _WORTHWHILE) * was:
            known, was = [end, *self.ends], end.f
            ends = (self._descend(each, known) for each in self._escapes(end))
            end = next((each for each in ends if each.f < was - points.tolerance(was)), end)
        return end

    def _descend(self, start: Candidate, known: list[Candidate]) -> Candidate:
        """Descend briefly, and then in full if that has led below every known minimum.

        If a full descent gains much, the model may be noisy or badly conditioned, so that the
        solver needs its time. The next few are then made in full too.
        """
        projection, nonlinear = self.projection, self.projection.nonlinear
        end = descend(projection, start, nonlinear, known)
        is_lowest = all(end.f < each.f - self.points.tolerance(each.f) for each in known)
        is_known = any(self.points.is_same_fit(end, each) for each in known)
        if is_known or not (is_lowest or self._full_descents > 0):
            return end
        lower = descend(projection, unwound(projection, end), nonlinear, known, is_patient=True)
        has_paid = lower.f < (1 - _MUCH) * end.f
        self._full_descents = _MORE_IN_FULL if has_paid else self._full_descents - 1
        return lower

    def _escapes(self, end: Candidate) -> Iterator[Candidate]:
        """Yield starts that may lead below a minimum. The lowest minimum gets the most."""
        projection, nonlinear = self.projection, self.projection.nonlinear
        is_lowest = not self.ends or end.f < self.best.f or self._is_best(end)
        if sum(self.points.is_same_fit(end, each) for each in self.ends) % _VISITS == 0:
            if (swept := self._sweeper.sweep(end, nonlinear)).f < (1 - _WORTHWHILE) * end.f:
                yield swept
            yield from plateau_edges(projection, end)
            if is_lowest:
                yield self._sweeper.sweep(end, nonlinear, blended_with(end))
                if not self.points.leaves_noise(end):
                    yield from exchanges(projection, end)
        if is_lowest:
            yield from hops(projection, end, self._draws, self._rng)

    def _keep(self, end: Candidate) -> Candidate | None:
        """Keep and return the end of a try, if the model itself bears it out.

        If it does not, or if some variable has yet to show its effect, the form is sought again.
        """
        points = self.points
        true = points.evaluate(end.values) if end.f < math.inf else end
        if true.f == math.inf:
            return None
        error = np.square(true.residuals - end.residuals).sum()
        holds = error <= _MISMATCH * max(true.f, _MISMATCH * float(points.y @ points.y))
        if holds:
            self.ends.append(true)
        else:
            points.lowest = min([true, *self.ends], key=height)
        is_first_and_partial = self._forms == 1 and not self.projection.is_complete
        if (not holds and self._forms <= _MOST_FORMS) or is_first_and_partial:
            self._find_form(end.values)
        return true if holds else None

    def _find_form(self, *first_probes: Floats) -> None:
        def probes() -> Iterator[Floats]:
            if self._forms <= _MOST_FORMS:
                yield from first_probes
                points = self.points
                drawn = (self._draws.into(points.anchors, points.free) for _ in range(MOST_DRAWS))
                defined = (each for each in drawn if points.evaluate(each).f < math.inf)
                yield from itertools.islice(defined, _PROBES)

        self._forms += 1
        self._use(Projection(self.points, probes))

    def _use(self, projection: Projection) -> None:
        self.projection, self._sweeper = projection, Sweeper(projection, self._draws, self._rng)
