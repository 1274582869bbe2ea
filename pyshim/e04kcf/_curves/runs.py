"""The runs of some plain fits, which the core makes in a row, and their errors.

The residuals are formed in fortran/binding/curve.c, by the arithmetic of `ResidualPath`. So a run
has the bits that it would have in `fit_curve`. The errors of all the clean ones are found at once.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._codes import SUCCESSES
from .._compiled.jitted import Jitted
from .._fit.driver import estimate_of
from .._fit.problem.curve_errors import are_clean, errors_of_jacobians
from .._input.curve.model import Model
from .._many.race import check_repeated
from .._protocol import Curves as Tables
from .._protocol import Host, InIW, InW, RealSettings
from .._solve.outcome import SquaresOutcome
from .._solve.squares import Squares
from .._types import Floats, Ints
from .recipe import Recipe
from .records import Records
from .source import Curves

MachineCode = tuple[Jitted | None, Jitted | None]
"""The model and its Jacobian. One that is None is called through Python."""
_EPS = float(np.finfo(float).eps)


class Group(NamedTuple):
    """Curves with the same number of residuals. Each array has a row for each."""

    fits: NDArray[np.intp]
    """Their indices in the chunk."""
    y: Floats
    sigma: Floats | None
    kept: NDArray[np.intp] | None
    """The model's value that gives each residual, or None if all do."""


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

    def __init__(self, recipe: Recipe, model: Model, curves: Curves, group: Group) -> None:
        self._recipe, self._model, self._curves, self._group = recipe, model, curves, group
        starts = curves.starts[group.fits]
        self._lower, self._upper = recipe.boxes(starts)
        self._values = ModelValues(model, starts.shape[1])
        self._runs = SquaresOutcome(starts, recipe.posed.box, self._values, group.y.shape[1])
        self._rounding, self._spread = _rounding_and_spread(group.y, group.sigma)

    def solve(self, code: MachineCode, cancelled: Ints) -> None:
        """Make the runs. One that ends in an exception of its own keeps the code STOPPED."""
        runs, first = self._runs, 0
        integers, shared, _ = self._recipe.method.options.settings(self._values)
        reals = np.tile(shared, (len(runs.x), 1))
        spread = np.where((self._spread < np.inf) & self._model.is_in_order, self._spread, 0)
        reals[:, RealSettings._fields.index("spread")] = spread
        while first < len(runs.x):
            rest = slice(first, None)
            own, lower, upper = (each[rest].ravel() for each in (reals, self._lower, self._upper))
            host, results = self._host(rest, code, cancelled), runs.select(rest).arrays().values()
            try:
                _core.solve(host, integers, own, lower, upper, *results)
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

    def check_for_a_race(self) -> None:
        """Raise a `RaceError` unless the F of each success comes back from another call."""
        runs, (_, y, sigma, kept) = self._runs, self._group
        fits = np.flatnonzero(np.isin(runs.codes, SUCCESSES))
        residuals = np.empty((len(fits), runs.m))
        for row, k in zip(residuals, fits.tolist(), strict=True):
            values = self._model.curves(runs.x[k].copy())
            row[:] = (values if kept is None else values[kept[k]]) - y[k]
        residuals /= 1 if sigma is None else sigma[fits]
        check_repeated(runs.f[fits], _dots(residuals, residuals))

    def _host(self, rest: slice, code: MachineCode, cancelled: Ints) -> Host:
        values, points = self._values, self._values.returns.m
        model, jacobian = (None if each is None else each.addresses() for each in code)
        _, y, sigma, kept = self._group
        y, sigma = y[rest], None if sigma is None else sigma[rest]
        kept = None if kept is None else kept[rest]
        out = np.empty(points * (values.n if values.jac else 1))
        tables = Tables(points, values.unpacks, model, jacobian, out, y, sigma, kept)
        return values.bind(cancelled)._replace(residuals=self._runs.m, curves=tables)

    def _columns(self) -> dict[str, Any]:
        """Return what a clean run's row holds, as `CurveProblem` would find it."""
        runs, rescaled, data = self._runs, self._recipe.method.rescaled, self._model.data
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
