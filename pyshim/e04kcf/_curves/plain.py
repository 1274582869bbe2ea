"""Plain fits, which have one run each and need no Python around it: the core solves them in a row.

The residuals are formed in fortran/binding/curve.c, by the arithmetic of `ResidualPath`. So a run
has the bits that it would have in `fit_curve`. The errors of all the clean ones are found at once.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._compiled.jitted import Jitted, jitted, may_share_threads
from .._fit.driver import estimate_of
from .._fit.problem.curve_errors import are_clean, errors_of_jacobians
from .._input.curve.model import Model
from .._input.curve.observations import Observations, read_observations
from .._protocol import Curves as Tables
from .._protocol import Host, InIW, InW, RealSettings
from .._solve.outcome import SquaresOutcome
from .._solve.squares import Squares
from .._types import Floats, Ints
from .recipe import Recipe
from .records import Records
from .source import Curves

_EPS = float(np.finfo(float).eps)


class Group(NamedTuple):
    """Curves with the same number of residuals. Each array has a row for each."""

    fits: NDArray[np.intp]
    """Their indices in the chunk."""
    y: Floats
    sigma: Floats | None
    kept: NDArray[np.intp] | None
    """The model's value that gives each residual, or None if all do."""


@dataclass(frozen=True)
class Plain:
    """A recipe that needs one run for each curve, and its model with all the points."""

    recipe: Recipe
    model: Model
    sigma: Any
    """The sigma that the curves share, in the shape of y and with NaN for a gap; or None."""

    @classmethod
    def of(cls, recipe: Recipe, model: Model | None) -> "Plain | None":
        """Return the plain way to fit a recipe's curves, or None if its options need more."""
        posed, method = recipe.posed, recipe.method
        data: Observations = read_observations(recipe.shared)
        has_more_runs = method.search or posed.has_unknowns or method.plan.restarts or method.loss
        has_more_steps = posed.ties.functions or data.whitener or data.sigma_x is not None
        has_other_calls = posed.vectorized or isinstance(method.options.check_gradient, str)
        has_usual_jac = posed.jac is None or posed.jac is False or callable(posed.jac)
        is_other = has_more_runs or has_more_steps or has_other_calls or not has_usual_jac
        if is_other or model is None or model.has_gaps:
            return None
        sigma = None
        if data.sigma is not None:
            sigma = np.full(len(model.data.y), np.nan)
            data.by_part(sigma)[:, data.points] = data.by_part(data.sigma)
        return cls(recipe, model, sigma)

    def machine_code(self) -> tuple[Jitted | None, Jitted | None]:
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

    def solve(self, curves: Curves, records: Records, cancelled: Ints) -> None:
        """Fit the curves, but for any whose data are unsound or whose model raises an exception."""
        for group in self._groups(curves):
            runs = Runs(self, curves, group, cancelled)
            try:
                runs.solve()
            finally:
                runs.record(records)

    def _groups(self, curves: Curves) -> list[Group]:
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


class ModelValues(Squares):
    """A model with all its points, as the C calls it. The C subtracts y."""

    def __init__(self, model: Model, n: int) -> None:
        call = model.calls_made[0].call
        self.model, self.unpacks = model, call.ways[0].kind == "variables"
        jac = (lambda values: model.columns(values).T) if model.has_jacobian else None
        super().__init__(call.function if self.unpacks else model.curves, n, (), jac)
        self.label, self.axes_wanted, self.returns.m = model.__name__, True, len(model.data.y)

    def as_residuals(self, returned: object) -> Floats:
        """Read a result that is no plain vector. Unless it `unpacks`, the model has read it."""
        return self.model.read(returned) if self.unpacks else np.ascontiguousarray(returned, float)


class Runs:
    """The runs of one group."""

    def __init__(self, plain: Plain, curves: Curves, group: Group, cancelled: Ints) -> None:
        self._plain, self._curves, self._group, self._cancelled = plain, curves, group, cancelled
        starts, self._recipe = curves.starts[group.fits], plain.recipe
        self._lower, self._upper = plain.recipe.boxes(starts)
        self._values = ModelValues(plain.model, starts.shape[1])
        self._runs = SquaresOutcome(starts, plain.recipe.posed.box, self._values, group.y.shape[1])
        self._rounding, self._spread = _rounding_and_spread(group.y, group.sigma)

    def solve(self) -> None:
        """Make the runs. One that ends in an exception of its own keeps the code STOPPED."""
        runs, first = self._runs, 0
        integers, shared, _ = self._recipe.method.options.settings(self._values)
        reals = np.tile(shared, (len(runs.x), 1))
        spread = np.where((self._spread < np.inf) & self._plain.model.is_in_order, self._spread, 0)
        reals[:, RealSettings._fields.index("spread")] = spread
        code = self._plain.machine_code()
        while first < len(runs.x):
            rest = slice(first, None)
            own, lower, upper = (each[rest].ravel() for each in (reals, self._lower, self._upper))
            results = runs.select(rest).arrays().values()
            try:
                _core.solve(self._host(rest, *code), integers, own, lower, upper, *results)
                return
            except self._recipe.failures:
                first += int(np.argmax(runs.codes[rest] < 0)) + 1

    def record(self, records: Records) -> None:
        """Enter the runs that have finished, with their errors."""
        is_clean = are_clean(self._runs)
        with np.errstate(all="ignore"):
            for name, column in self._columns().items():
                records.rows[name][self._group.fits[is_clean]] = column[is_clean]
        for k in np.flatnonzero(~is_clean & (self._runs.codes >= 0)).tolist():
            fit = self._group.fits.item(k)
            problem, run = self._recipe.problem(*self._curves.one(fit)), self._runs.select([k])
            run.lower, run.upper, run.names = problem.lower, problem.upper, problem.names
            try:
                estimate = estimate_of(problem, result := run.result(0))
            except self._recipe.failures:
                continue
            records.enter(fit, estimate, result.nfev + problem.calls)

    def _host(self, rest: slice, model: Jitted | None, jacobian: Jitted | None) -> Host:
        values, points = self._values, self._values.returns.m
        code = [None if each is None else each.addresses() for each in (model, jacobian)]
        _, y, sigma, kept = self._group
        y, sigma = y[rest], None if sigma is None else sigma[rest]
        kept = None if kept is None else kept[rest]
        out = np.empty(points * (values.n if values.jac else 1))
        tables = Tables(points, values.unpacks, code[0], code[1], out, y, sigma, kept)
        return values.bind(self._cancelled)._replace(residuals=self._runs.m, curves=tables)

    def _columns(self) -> dict[str, Any]:
        """Return what a clean run's row holds, as `CurveProblem` would find it."""
        runs, rescaled, data = self._runs, self._recipe.method.rescaled, self._plain.model.data
        dof = runs.m - np.count_nonzero(self._lower < self._upper, axis=1)
        variance = np.maximum(runs.f / dof, self._rounding**2) if rescaled else np.ones(len(dof))
        covariance, accuracy, noise = errors_of_jacobians(runs, variance, self._rounding, rescaled)
        return {
            "values": runs.x,
            "stderr": np.sqrt(covariance.diagonal(axis1=1, axis2=2)),
            "covariance": covariance,
            "gradient": runs.g,
            "fun": runs.f,
            "errordef": variance,
            "accuracy": accuracy,
            "noise": noise,
            "spread": self._spread,
            "gradient_norm": runs.w[:, InW.GRADIENT_NORM],
            "condition": np.where(runs.w[:, InW.CONDITION], runs.w[:, InW.CONDITION], np.nan),
            "nfev": runs.count(InIW.CALLS),
            "nit": runs.count(InIW.ITERATIONS),
            "dof": dof,
            "omitted": np.full(len(dof), (len(data.y) - runs.m) // (1 + data.is_complex)),
            "states": runs.iw[:, : len(runs.lower)],
            "success": runs.codes == 0,
            "ifail": runs.codes,
        }


def _rounding_and_spread(y: Floats, sigma: Floats | None) -> tuple[Floats, Floats]:
    """Return each curve's rounding of a residual, and the F of its best constant."""
    with np.errstate(all="ignore"):
        if sigma is None:
            weighted, left = y, y - y.mean(axis=1, keepdims=True)
        else:
            weighted, level = y / sigma, sigma.min(axis=1, keepdims=True) / sigma
            left = weighted - level * (_dots(level, weighted) / _dots(level, level))[:, None]
        size = np.sqrt(_dots(weighted, weighted) / y.shape[1])
        return _EPS * np.where(size, size, 1), _dots(left, left)


def _dots(a: Floats, b: Floats) -> Floats:
    """Return the scalar product of each row with its partner, as `@` gives it for one."""
    products: Floats = (a[:, None] @ b[..., None])[:, 0, 0]
    return products
