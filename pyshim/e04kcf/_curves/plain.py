"""Plain fits, which have one run each and need no Python around it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._compiled.jitted import jitted, may_share_threads
from .._input.curve.model import Model
from .._input.curve.observations import read_observations
from .._types import Ints
from .recipe import Recipe
from .records import Records
from .runs import Group, MachineCode, Runs
from .source import Curves


@dataclass(frozen=True)
class Plain:
    """A recipe that needs one run for each curve, and its model with all the points."""

    recipe: Recipe
    model: Model
    sigma: Any
    """The sigma that the curves share, for each value of the model and NaN at a gap; or None."""

    @classmethod
    def of(cls, recipe: Recipe, model: Model | None) -> "Plain | None":
        """Return the plain way to fit a recipe's curves, or None if its options need more."""
        posed, method = recipe.posed, recipe.method
        data = read_observations(recipe.shared)
        has_more_runs = method.search or posed.has_unknowns or method.plan.restarts or method.loss
        has_more_steps = posed.ties.functions or data.whitener or data.sigma_x is not None
        has_other_calls = posed.vectorized or isinstance(method.options.check_gradient, str)
        if has_more_runs or has_more_steps or has_other_calls or model is None:
            return None
        if model.has_gaps or model.paired or (isinstance(posed.jac, str) and posed.jac == "cs"):
            return None
        sigma = None
        if data.sigma is not None:
            sigma = np.full(len(model.data.y), np.nan)
            data.by_part(sigma)[:, data.points] = data.by_part(data.sigma)
        return cls(recipe, model, sigma)

    def machine_code(self) -> MachineCode:
        """Return the model and its Jacobian in machine code. Either may be None."""
        (model, jac), data = self.model.calls_made, self.model.data
        first = jitted(model, data.shape, data.is_complex, is_jacobian=False)
        if first is None or not self.model.has_jacobian:
            return first, None
        return first, jitted(jac, data.shape, data.is_complex, is_jacobian=True)

    def suits_threads(self) -> bool:
        """Say whether no call needs Python."""
        model, jacobian = self.machine_code()
        is_whole = model is not None and (jacobian is not None or not self.model.has_jacobian)
        return is_whole and may_share_threads()

    def solve(self, curves: Curves, records: Records, cancelled: Ints, may_race: bool) -> None:
        """Fit the curves, but for any whose data are unsound or whose model raises an exception."""
        code = self.machine_code()
        for group in self._groups(curves):
            runs = Runs(self.recipe, self.model, curves, group)
            try:
                runs.solve(code, cancelled)
            finally:
                runs.record(records)
            if may_race:
                runs.check_for_a_race()

    def _groups(self, curves: Curves) -> list[Group]:
        """Sort the curves whose data and starts are sound by their numbers of residuals."""
        data, count = self.model.data, len(curves.ys)
        y = data.observed(curves.ys.reshape(count, -1))
        sigma, gaps = self.sigma, np.isnan(y)
        if curves.sigmas is not None:
            sigma = curves.sigmas.reshape(count, -1)
            if sigma.dtype.kind == "c" and not data.is_complex:
                return []
            sigma = data.observed(sigma) if sigma.dtype.kind == "c" else data.for_each_part(sigma)
        is_good = np.isfinite(y)
        if sigma is not None:
            sigma = np.broadcast_to(sigma, y.shape)
            is_good &= (sigma > 0) & (sigma < np.inf)
            gaps |= np.isnan(sigma)
        gaps = data.for_each_part(data.by_part(gaps).any(axis=1)) & self.recipe.method.omits
        sizes = y.shape[1] - np.count_nonzero(gaps, axis=1)
        is_sound = (is_good | gaps).all(axis=1) & (sizes > curves.starts.shape[1])
        is_sound &= ~(np.isnan(curves.starts) | self.recipe.misplaced(curves.starts)).any(axis=1)
        is_sound[list(curves.refused)] = False

        groups = []
        for m in np.unique(sizes[is_sound]).tolist():
            fits, kept = np.flatnonzero(is_sound & (sizes == m)), None
            index: Any = fits
            if m < y.shape[1]:
                kept = np.ascontiguousarray(np.nonzero(~gaps[fits])[1].reshape(-1, m))
                index = fits[:, None], kept
            weights = None if sigma is None else np.ascontiguousarray(sigma[index])
            groups.append(Group(fits, np.ascontiguousarray(y[index]), weights, kept))
        return groups
