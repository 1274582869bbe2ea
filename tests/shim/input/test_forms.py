"""One fit, written in every form that docs/api.md lists, and a near miss of each form.

The fit is a seeded quadratic in three variables, with `a` held by a bound and `c` by another.
"""

import array
import pickle
from decimal import Decimal
from fractions import Fraction
from types import SimpleNamespace
from typing import Annotated

import astropy.units as u
import jax.numpy as jnp
import lmfit
import numpy as np
import pandas as pd
import pint
import pyarrow as pa
import pytest
from astropy.modeling import Parameter
from astropy.table import Table
from hypothesis import given, settings
from pytest import approx
from scipy import optimize, sparse

import e04kcf
from strategies import generators
from tools import polars

NAMES = ["a", "b", "c"]
UNITS = pint.UnitRegistry()
few = settings(max_examples=4)


class Bowl:
    """The start and the bounds are small whole numbers, so that every type holds them exactly."""

    def __init__(self, rng):
        self.lows, self.highs = -rng.integers(3, 6, 3), rng.integers(3, 6, 3)
        self.x0 = rng.integers(1, 3, 3).tolist()
        self.pairs = list(zip(self.lows.tolist(), self.highs.tolist(), strict=True))
        self.named = dict(zip(NAMES, self.x0, strict=True))
        self.table = pd.DataFrame(self.pairs, NAMES, ["low", "high"])
        self.x = np.array([self.lows[0], rng.uniform(-1, 1), self.highs[2]])
        root = rng.normal(size=(3, 3))
        self.h = root @ root.T + np.diag([1, 2, 3])
        self.multipliers = np.array([1, 0, -1]) * rng.uniform(1, 2, 3)
        self.error = (2 / self.h[1, 1]) ** 0.5

    def f(self, x):
        return (x - self.x) @ (self.multipliers + self.h @ (x - self.x) / 2)

    def g(self, x):
        return self.multipliers + self.h @ (x - self.x)

    def cost(self, a, b, c):
        return self.f(np.array([a, b, c]))

    def check(self, found):
        if isinstance(found, e04kcf.Fit):
            order = [found.names.index(name) for name in NAMES] if "a" in found.names else [0, 1, 2]
            assert found.result.x[order] == approx(self.x, abs=1e-6)
            assert found.covariance[order[1], order[1]] ** 0.5 == approx(self.error, rel=1e-4)
        else:
            assert np.ravel(found.x) == approx(self.x, abs=1e-6)
        assert np.all(found.success)


def by_fit(fun, x0, **options):
    def cost(x=None, **named):
        return fun(np.array([named[name] for name in NAMES]) if named else x)

    return e04kcf.fit(cost, x0, errordef=1, **options)


ENTRIES = {
    "minimize": e04kcf.minimize,
    "minimize_many": lambda fun, x0, **options: e04kcf.minimize_many(
        lambda x, _: fun(x), x0, data=[0], **options
    ),
    "fit": by_fit,
    "scipy_method": e04kcf.scipy_method,
}


def cases(table):
    return pytest.mark.parametrize(("form", "miss"), table.values(), ids=table)


def with_mask(values):
    return np.ma.array(values, mask=np.arange(np.size(values)).reshape(np.shape(values)) == 1)


def lmfit_start(p, **b):
    values = {
        name: {"value": p.named[name], "min": low, "max": high}
        for name, (low, high) in zip(NAMES, p.pairs, strict=True)
    }
    return lmfit.create_params(**values | {"b": values["b"] | b})


STARTS = {
    "list": (lambda p: p.x0, lambda p: list(map(str, p.x0))),
    "tuple": (lambda p: tuple(p.x0), lambda p: set(p.x0)),
    "other numbers": (
        lambda p: [Decimal(p.x0[0]), Fraction(p.x0[1]), np.float16(p.x0[2])],
        lambda p: [*p.x0[:2], 1j],
    ),
    "array": (lambda p: np.array(p.x0), lambda p: np.array(p.x0, "m8[ns]")),
    "buffer": (lambda p: array.array("i", p.x0), lambda p: bytes(p.x0)),
    "tensor": (lambda p: jnp.array(p.x0), lambda p: jnp.array([[p.x0]])),
    "masked array": (lambda p: np.ma.array(p.x0), lambda p: with_mask(p.x0)),
    "Series": (
        lambda p: pd.Series(p.named),
        lambda p: pd.Series(p.named | {"b": None}, dtype="Float64"),
    ),
    "Series without names": (lambda p: pd.Series(p.x0), lambda p: dict(enumerate(p.x0))),
    "astropy's units": (lambda p: 100 * (p.x0 * u.percent), lambda p: p.x0 * u.m),
    "pint's units": (
        lambda p: [UNITS.Quantity(1000 * each, "m/km") for each in p.x0],
        lambda p: [UNITS.Quantity(each, "m") for each in p.x0],
    ),
    "ratio of angles": (
        lambda p: UNITS.Quantity(60.0 * np.array(p.x0), "arcmin/degree"),
        lambda p: UNITS.Quantity(np.array(p.x0), "degree"),
    ),
    "percent": (
        lambda p: UNITS.Quantity(100 * np.array(p.x0), "percent"),
        lambda p: UNITS.Quantity(np.array(p.x0), "dB"),
    ),
}
STARTS_WITH_LIMITS = {
    "lmfit": (lmfit_start, lambda p: lmfit_start(p, expr="2 * a", max=1e9)),
    "astropy": (
        lambda p: [Parameter(default=x, bounds=b) for x, b in zip(p.x0, p.pairs, strict=True)],
        lambda p: [Parameter(default=x, tied=abs) for x in p.x0],
    ),
}
BOUNDS = {
    "pairs": (lambda p: p.pairs, lambda p: set(p.pairs)),
    "tuple of lists": (
        lambda p: tuple(map(list, p.pairs)),
        lambda p: (p.lows.tolist(), p.highs.tolist()),
    ),
    "None": (
        lambda p: [(p.lows[0], None), (-np.inf, None), (None, p.highs[2])],
        lambda p: [(p.lows[0], np.nan), (None, None), (None, p.highs[2])],
    ),
    "iterator": (lambda p: zip(p.lows, p.highs, strict=True), lambda p: iter(p.pairs[:2])),
    "array": (lambda p: np.array(p.pairs), lambda p: np.array(p.pairs).T),
    "masked array": (lambda p: np.ma.array(p.pairs), lambda p: with_mask(p.pairs)),
    "units": (lambda p: 4 * (p.pairs * u.Unit(0.25)), lambda p: p.pairs * u.km),
    "lb and ub": (
        lambda p: optimize.Bounds(p.lows, p.highs),
        lambda p: optimize.LinearConstraint(np.ones((3, 3)), p.lows, p.highs),
    ),
    "dict of indices": (
        lambda p: {2: p.pairs[2], 0: p.pairs[0]},
        lambda p: {3: p.pairs[2], 0: p.pairs[0]},
    ),
    "Series": (lambda p: pd.Series(p.pairs), lambda p: pd.Series(p.pairs)[::-1]),
    "DataFrame": (lambda p: pd.DataFrame(p.pairs), lambda p: pd.DataFrame(p.pairs).T),
    "polars": (
        lambda p: polars().DataFrame({"low": p.lows, "high": p.highs}),
        lambda p: polars().DataFrame({"low": p.lows, "high": p.highs}).transpose(),
    ),
    "Arrow's lb and ub": (
        lambda p: pa.table({"ub": p.highs, "start": p.x0, "lb": p.lows}),
        lambda p: pa.table({"high": p.highs, "start": p.x0, "low": p.lows}),
    ),
    "astropy's table": (
        lambda p: Table(rows=p.pairs),
        lambda p: Table([p.lows * u.m, p.highs * u.m]),
    ),
}
BOUNDS_BY_NAME = {
    "dict": (
        lambda p: {"c": p.pairs[2], "b": None, "a": p.pairs[0]},
        lambda p: {"C": p.pairs[2], "a": p.pairs[0]},
    ),
    "Series": (
        lambda p: pd.Series(p.pairs, NAMES)[::-1],
        lambda p: pd.Series(p.pairs, ["a", "c", "c"]),
    ),
    "rows": (lambda p: p.table[::-1], lambda p: p.table.rename({"b": "d"})),
    "columns": (
        lambda p: p.table[::-1].T,
        lambda p: pd.DataFrame(p.pairs[:2], ["a", "b"], ["a", "b"]),
    ),
    "columns of polars": (
        lambda p: polars().DataFrame({"c": p.pairs[2], "a": p.pairs[0]}),
        lambda p: polars().DataFrame({"C": p.pairs[2], "a": p.pairs[0]}),
    ),
    "columns lb and ub": (
        lambda p: pd.DataFrame({"start": p.x0, "ub": p.highs, "lb": p.lows}, NAMES)[::-1],
        lambda p: pd.DataFrame({"start": p.x0, "high": p.highs, "low": p.lows}, NAMES),
    ),
    "lb and ub": (
        lambda p: SimpleNamespace(lb=p.table.low[::-1], ub=p.highs),
        lambda p: SimpleNamespace(lb=p.table.low.rename({"b": "d"}), ub=p.highs),
    ),
}
VALUES = {
    "number": (lambda f: Fraction(f), lambda f: str(f)),
    "array of one": (lambda f: np.array([[f]]), lambda f: np.array([f, 0])),
    "list of one": (lambda f: [f], lambda f: {f}),
    "masked array": (lambda f: np.ma.array(f), lambda f: np.ma.array(f + 0j)),
    "astropy's units": (lambda f: 1e3 * f * u.mJy / u.Jy, lambda f: f * (u.m if f > 1 else u.km)),
    "pint's units": (
        lambda f: UNITS.Quantity(1e3 * f, "m/km"),
        lambda f: UNITS.Quantity(f, "m" if f > 1 else "km"),
    ),
}
GRADIENTS = {
    "list": (list, lambda g: list(g)[:2]),
    "column": (lambda g: g[:, None], np.diag),
    "buffer": (lambda g: array.array("d", g), iter),
    "Series": (lambda g: pd.Series(g, NAMES)[::-1], lambda g: pd.Series(g, NAMES)[:2]),
    "units": (lambda g: 100 * g * u.percent, lambda g: g * u.m),
}
HESSIANS = {
    "lists": (np.ndarray.tolist, np.diag),
    "sparse": (sparse.csr_array, lambda h: sparse.csr_array(h[:2])),
    "operator": (sparse.linalg.aslinearoperator, lambda h: h.dot),
    "DataFrame": (lambda h: pd.DataFrame(h, NAMES, NAMES).iloc[::-1, [1, 2, 0]], lambda h: h * u.m),
}
FIXED = {
    "name": ("b", "B"),
    "names": (["b"], {"b": True}),
    "index": ([1], [3]),
    "mask": ([False, True, False], [0, 1, 0]),
    "array": (np.array([False, True, False]), np.array([False, True])),
}


def holds_everywhere(p, form, miss, arguments, entries=ENTRIES):
    for name in entries:
        p.check(ENTRIES[name](**arguments(form, name)))
        with pytest.raises(e04kcf.InputError):
            ENTRIES[name](**arguments(miss, name))


@cases(STARTS)
@few
@given(generators.map(Bowl))
def test_start(form, miss, p):
    holds_everywhere(p, form, miss, lambda x0, _: {"fun": p.f, "x0": x0(p), "bounds": p.pairs})


@cases(STARTS_WITH_LIMITS)
@few
@given(generators.map(Bowl))
def test_start_with_limits_of_its_own(form, miss, p):
    holds_everywhere(p, form, miss, lambda x0, _: {"fun": p.f, "x0": x0(p)})


@cases(BOUNDS)
@few
@given(generators.map(Bowl))
def test_bounds(form, miss, p):
    holds_everywhere(p, form, miss, lambda box, _: {"fun": p.f, "x0": p.x0, "bounds": box(p)})


@cases(BOUNDS_BY_NAME)
@few
@given(generators.map(Bowl))
def test_bounds_by_name(form, miss, p):
    x0 = pd.Series(p.named)
    holds_everywhere(p, form, miss, lambda box, _: {"fun": p.f, "x0": x0, "bounds": box(p)})


@cases(VALUES)
@few
@given(generators.map(Bowl))
def test_value(form, miss, p):
    def arguments(wrap, _):
        return {"fun": lambda x: wrap(p.f(x)), "x0": p.x0, "bounds": p.pairs}

    holds_everywhere(p, form, miss, arguments)


@cases(GRADIENTS)
@few
@given(generators.map(Bowl))
def test_gradient(form, miss, p):
    def arguments(wrap, _):
        x0 = pd.Series(p.named)
        return {"fun": lambda x: (p.f(x), wrap(p.g(x))), "x0": x0, "bounds": p.pairs, "jac": True}

    holds_everywhere(p, form, miss, arguments)


@cases(HESSIANS)
@few
@given(generators.map(Bowl))
def test_hessian(form, miss, p):
    def arguments(wrap, _):
        derivatives = {"jac": True, "hess": lambda *_, **__: wrap(p.h)}
        given = {"x0": pd.Series(p.named), "bounds": p.pairs}
        return {"fun": lambda x: (p.f(x), p.g(x))} | given | derivatives

    holds_everywhere(p, form, miss, arguments)


@cases(FIXED)
@few
@given(generators.map(Bowl))
def test_fixed(form, miss, p):
    start = p.named | {"b": p.x[1]}
    found = e04kcf.fit(p.cost, start, errordef=1, bounds=p.pairs, fixed=form)
    assert (found.result.x, found.states["b"]) == (approx(p.x), "fixed")
    with pytest.raises(e04kcf.InputError, match="fixed"):
        e04kcf.fit(p.cost, start, errordef=1, bounds=p.pairs, fixed=miss)


def with_attributes(function, **attributes):
    vars(function).update(attributes)
    return function


def annotated(p):
    def cost(a: Annotated[float, p.lows[0] :], b, c: Annotated[float, (None, p.highs[2])]):
        return p.cost(a, b, c)

    return cost


def declared(p, **more):
    limits = dict(zip(NAMES, p.pairs, strict=True))
    return with_attributes(lambda *values: p.cost(*values), _parameters=limits, **more)


def with_func_code(p):
    code = SimpleNamespace(co_varnames=(*NAMES, "local"), co_argcount=3)
    return with_attributes(lambda *values: p.cost(*values), func_code=code, errordef=1)


COSTS = {  # The cost, and whether it brings the bounds
    "names": (lambda p: p.cost, False),
    "errordef": (lambda p: with_attributes(lambda a, b, c: p.cost(a, b, c), errordef=1), False),
    "func_code": (with_func_code, False),
    "annotations": (annotated, True),
    "_parameters": (declared, True),
    "_parameters and errordef": (lambda p: declared(p, errordef=1), True),
}


@pytest.mark.parametrize(("make", "has_limits"), COSTS.values(), ids=COSTS)
@few
@given(generators.map(Bowl))
def test_cost(make, has_limits, p):
    start, bounds = dict(reversed(p.named.items())), None if has_limits else p.table
    p.check(e04kcf.fit(make(p), start, errordef=1, bounds=bounds))
    miscased = {key.upper() if key == "a" else key: value for key, value in start.items()}
    with pytest.raises(e04kcf.InputError, match="did you mean 'a'"):
        e04kcf.fit(make(p), miscased, errordef=1)


ONE_ARGUMENT = {
    "vector": lambda p: lambda v: p.f(v),
    "dict": lambda p: lambda v: p.cost(v["a"], v["b"], v["c"]),
    "vector and errordef": lambda p: with_attributes(lambda v: p.f(v), errordef=1),
}


@pytest.mark.parametrize("kind", [dict, pd.Series])
@pytest.mark.parametrize("make", ONE_ARGUMENT.values(), ids=ONE_ARGUMENT)
@few
@given(generators.map(Bowl))
def test_cost_of_one_argument_with_a_start_that_has_names(make, kind, p):
    fit = e04kcf.fit(make(p), kind(p.named), errordef=1, bounds=p.table, jac=lambda v: p.g(v))
    p.check(fit)
    assert fit.names == tuple(NAMES)
    for each in (fit, pickle.loads(pickle.dumps(fit))):
        errors = [each.derive(f).stderr for f in (lambda v: v[1], lambda v: v["b"], lambda b: b)]
        assert errors == approx([p.error] * 3, rel=1e-4)
    with pytest.raises(e04kcf.InputError, match="did you mean 'mean'"):
        e04kcf.fit(lambda mean: mean**2, kind({"meen": 1}), errordef=1)


def test_limits_of_a_vector_hold_for_each_of_its_names():
    def cost(v: Annotated[np.ndarray, 0:]):
        return np.sum((v - [-1, 2]) ** 2)

    assert e04kcf.fit(cost, {"p": 1, "q": 1}, errordef=1).values == approx({"p": 0, "q": 2})


DATA = {
    "array": (np.array, lambda rows: dict(enumerate(rows))),
    "list": (list, str),
    "DataFrame": (pd.DataFrame, lambda rows: rows[0][0]),
    "masked array": (lambda rows: np.ma.masked_equal(np.insert(rows, 1, 99, axis=1), 99), bytes),
    "units": (lambda rows: rows * u.percent * 100, lambda rows: rows[0][0] * u.m),
}


@cases(DATA)
@few
@given(generators)
def test_data(form, miss, rng):
    def squares(x, row):
        return ((row - x[0]) ** 2).sum()

    rows = rng.normal(size=(3, 4))
    assert e04kcf.minimize_many(squares, [1], data=form(rows)).x[:, 0] == approx(rows.mean(1), 1e-5)
    with pytest.raises(e04kcf.InputError, match="data must have one row for each fit"):
        e04kcf.minimize_many(squares, [1], data=miss(rows))
