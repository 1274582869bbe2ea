"""One curve, with its x and its model's result in every form that docs/api.md lists.

The curve is s t**4 with one of two offsets, which the integer g picks. The data are exact, and t**4
overflows 32 bits, so a t that stays an integer gives a wrong fit.
"""

import array
import math
from collections import namedtuple
from types import MappingProxyType
from typing import Annotated

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pint
import pyarrow as pa
import pytest
import xarray as xr
from astropy.table import Table
from hypothesis import given, settings
from pytest import approx
from scipy import sparse

import e04kcf
from fits import DESIGN, LINE, LINE_ERRORS, T, Y, fit_line, new_axes, straight
from strategies import generators
from tools import polars

UNITS = pint.UnitRegistry()
few = settings(max_examples=3)


class Glow:
    def __init__(self, rng):
        self.t = np.sort(rng.choice(np.arange(300, 900, dtype=np.int32), 12, replace=False))
        self.g = np.arange(12) % 2
        self.values = [rng.uniform(1, 9) * 1e-8, *rng.uniform(1, 9, 2)]
        self.y = self.values[0] * (1.0 * self.t) ** 4 + np.array(self.values[1:])[self.g]

    def check(self, x, times, groups=None):
        def model(x, s, b):
            return s * times(x) ** 4 + b[self.g if groups is None else np.asarray(groups(x))]

        fit = e04kcf.fit_curve(model, x, self.y, {"s": 1, "b": [1, 1]})
        assert (fit.success, fit.result.x) == (True, approx(self.values, rel=1e-8, abs=0))


def cases(table):
    return pytest.mark.parametrize("form", table.values(), ids=table)


ARRAYS = {
    "list": np.ndarray.tolist,
    "tuple of NumPy's integers": tuple,
    "int32": np.array,
    "uint16": lambda t: t.astype(np.uint16),
    "float32": lambda t: t.astype(np.float32),
    "objects": lambda t: t.astype(object),
    "buffer": lambda t: array.array("i", t),
    "masked array": np.ma.array,
    "Series": pd.Series,
    "nullable Series": lambda t: pd.Series(t, dtype="Int32"),
    "Index": pd.Index,
    "polars": lambda values: polars().Series(values),
    "DataArray": xr.DataArray,
    "tensor": jnp.array,
}
TABLES = {
    "dict": dict,
    "dict of lists": lambda columns: {name: each.tolist() for name, each in columns.items()},
    "mapping": MappingProxyType,
    "pandas": pd.DataFrame,
    "polars": lambda columns: polars().DataFrame(columns),
    "Arrow": pa.table,
    "astropy": Table,
    "structured array": lambda columns: pd.DataFrame(columns).to_records(),
    "Dataset": lambda columns: xr.Dataset({name: ("i", each) for name, each in columns.items()}),
}


@cases(ARRAYS)
@few
@given(generators.map(Glow))
def test_array_reaches_the_model_as_float64(form, p):
    p.check(form(p.t), lambda x: x)


@cases(TABLES)
@few
@given(generators.map(Glow))
def test_columns_are_float64_but_for_an_index_and_the_table_is_unchanged(form, p):
    table = form({"t": p.t, "g": p.g, "note": np.full(12, np.nan), "text": np.full(12, "a")})
    p.check(table, lambda x: np.asarray(x["t"]), lambda x: x["g"])
    assert np.asarray(table["t"]).dtype.kind == "i"


@few
@given(generators.map(Glow))
def test_several_arrays(p):
    p.check((p.t, p.g), lambda x: x[0, :])
    p.check(np.c_[p.t, p.g].tolist(), lambda x: x[:, 0])
    p.check((p.t.tolist(), p.g.tolist()), lambda x: x[0], lambda x: x[1])
    p.check((p.g, p.t, 0 * p.g), lambda x: x[1], lambda x: x[0] | x[2])
    p.check(namedtuple("Point", "t g")(p.t, p.g), lambda x: x.t, lambda x: x.g)
    p.check({"inner": [p.t, "kelvin"]}, lambda x: x["inner"][0])


def test_long_list_of_rows_is_one_array():
    rows = [(k, 1) for k in range(200)]
    assert e04kcf.fit_curve(lambda x, *p: x @ p, rows, np.arange(200) + 3, [2, 2]).values == approx(
        [1, 3]
    )


def test_conversion_keeps_a_unit_and_labels():
    p = Glow(np.random.default_rng(0))
    p.check(UNITS.Quantity(p.t, "K"), lambda x: x.to("K").magnitude)
    p.check(pd.Series(p.t, list("abcdefghijkl")), lambda x: x.loc["a":].to_numpy())
    p.check(pd.DataFrame(np.c_[p.g, p.t, p.g], columns=list("gtg")), lambda x: x.t)


def test_what_float64_would_change_stays_as_it_came():
    ticks = 2**60 + np.arange(9)
    for x in (ticks, ticks.tolist()):
        fit = e04kcf.fit_curve(lambda x, a, b: a + b * (np.array(x) - 2**60) / 2, x, Y, [0, 0])
        assert fit.values == approx(LINE)
    table = pd.DataFrame({"t": np.r_[T, 9], "keep": np.arange(10) < 9})
    fit = e04kcf.fit_curve(lambda x, a, b: a + b * x.t[x.keep], table, Y, [0, 0])
    assert fit.values == approx(LINE)


def test_model_that_needs_a_list_or_python_integers_gets_them():
    def poisson(ks, a, rate):
        return [a * rate**k / math.factorial(k) for k in ks]

    ks = list(range(30))
    assert e04kcf.fit_curve(poisson, ks, poisson(ks, 3, 2), [1, 1]).values == approx([3, 2])
    fit = e04kcf.fit_curve(lambda x, a, b: a + b * np.array(x + x[-1:]), [*T[:-1]], Y, [0, 0])
    assert fit.values == approx(np.polyfit(np.r_[T[:-1], T[-2]], Y, 1)[::-1])


def test_jacobian_may_need_x_as_it_came_when_the_model_does_not(process_pool):
    fit = e04kcf.fit_curve(straight, range(9), Y, [0, 0], jac=by_index, executor=process_pool)
    assert fit.values == approx(LINE / [1, 2])


def by_index(k, a, b):
    return DESIGN[k] * [1, 2]


def test_conversion_costs_no_call_and_changes_no_bit():
    calls = []
    fit = e04kcf.fit_curve(lambda t, *p: calls.append(t) or straight(t, *p), [*T], Y, [0, 0])
    plain = fit_line()
    assert (len(calls), fit.nfev, *fit.values) == (plain.nfev, plain.nfev, *plain.result.x)


def test_mistake_in_a_model_is_not_hidden_by_its_failure_on_a_list():
    with pytest.raises(KeyError, match="missing"):
        e04kcf.fit_curve(lambda t, a, b: -t * {}["missing"], [*T], Y, [0, 0])


GAPPY = np.where(T == 3, np.nan, T)


@cases(TABLES)
def test_gap_is_refused_only_in_a_column_that_the_model_reads(form):
    table = form({"note": GAPPY, "t": T, "u": GAPPY, "more": GAPPY})
    fit = e04kcf.fit_curve(lambda x, a, b: a + b * np.asarray(x["t"]), table, Y, [0, 0])
    assert fit.values == approx(LINE)
    with pytest.raises(e04kcf.InputError, match=r"x\['u'\]\[6\] is nan"):
        e04kcf.fit_curve(lambda x, a, b: a + b * np.asarray(x["u"]), table, Y, [0, 0])


def test_gap_in_an_array_of_columns():
    x = np.c_[T, GAPPY]
    assert e04kcf.fit_curve(lambda x, a, b: a + b * x[:, 0], x, Y, [0, 0]).values == approx(LINE)
    with pytest.raises(e04kcf.InputError, match=r"x\[6, 1\] is nan"):
        e04kcf.fit_curve(lambda x, a, b: a + b * (x[:, 1] > 2), x, Y, [1, 1])


@pytest.mark.parametrize("start", [[1, 1], [0, 0]], ids=["at the start", "at the answer"])
@pytest.mark.parametrize("shape", [lambda t: t > 2, lambda t: (t > 2.2) & (t < 3.2)])
def test_gap_that_the_model_swallows_is_refused(shape, start):
    with pytest.raises(e04kcf.InputError, match=r"x\[6\] is nan"):
        e04kcf.fit_curve(lambda t, a, b: a + b * shape(t), GAPPY, Y, start)


@few
@given(generators)
def test_result_is_aligned_to_the_labels_of_y(rng):
    names, order = np.array(list("abcdefghi")), rng.permutation(9)
    y = pd.Series(Y, names)

    def model(t, a, b):
        return pd.Series(a + b * t, names).iloc[order]

    def jac(t, a, b):
        return pd.DataFrame(DESIGN, names, ["a", "b"]).iloc[order]

    for options in ({}, {"jac": "cs"}, {"jac": jac}):
        fit = fit_line(model, y=y, sigma=1, **options)
        assert (fit.result.x, fit.result.residuals) == (approx(LINE), approx(DESIGN @ LINE - Y))
    assert fit.plot(axes=new_axes(2)).axes[1].lines[1].get_ydata() == approx(Y - DESIGN @ LINE)
    with pytest.raises(e04kcf.InputError, match="in another order"):
        fit_line(lambda t, a, b: pd.Series(t, list("aabcdefgh")), y=y.set_axis(list("hgfedcbaa")))


@few
@given(generators)
def test_result_and_sigma_are_aligned_to_the_axes_of_y(rng):
    axes, order = {"i": [1, 2, 3], "j": [4, 5, 6]}, rng.permutation(3)
    t, y, sigma = (xr.DataArray(each.reshape(3, 3), axes) for each in (T, Y, 1 + T))
    right = approx(fit_line(sigma=1 + T).result.x)

    def fitted(model, y=y, sigma=sigma, **options):
        return e04kcf.fit_curve(model, t, y, [0, 0], sigma=sigma, **options).values

    def many(t, a, b):
        return xr.DataArray(a, dims="k") + xr.DataArray(b, dims="k") * t.T

    assert fitted(lambda t, a, b: (a + b * t).T.isel(j=order), sigma=sigma.T) == right
    assert fitted(lambda t, a, b: (a + b * t).to_pandas().T, y.to_pandas()) == right
    assert fitted(many, vectorized=True) == right
    with pytest.raises(e04kcf.InputError, match="has the axes of y in another order"):
        fitted(lambda t, a, b: (a + b * t).rename(j="k").rename(i="j"))
    with pytest.raises(e04kcf.InputError, match="has the axes of x in another order"):
        fitted(lambda t, a, b: (a + b * t).T, y.values)


@pytest.mark.parametrize("labelled", [True, False], ids=["y", "x alone"])
def test_rows_that_pandas_has_numbered_anew_have_two_readings(labelled):
    table = pd.DataFrame({"t": T, "y": Y})[::-1]
    y = table.y if labelled else table.y.to_numpy()
    for model in (
        lambda x, a, b: a + b * x.t + pd.Series(0.0, range(9)),
        lambda x, a, b: pd.Series(a + b * x.t.to_numpy()),
    ):
        with pytest.raises(e04kcf.InputError, match=r"add \.loc\[.\.index\].*or \.to_numpy\(\)"):
            e04kcf.fit_curve(model, table, y, [0, 0])


def test_other_labels_go_by_position():
    x, y = pd.Series(T), pd.Series(Y, np.arange(1, 10))
    assert e04kcf.fit_curve(straight, x, y, [0, 0]).values == approx(LINE)


@pytest.mark.parametrize("form", [sparse.csr_array, sparse.linalg.aslinearoperator])
def test_sparse_jacobian(form):
    fit = fit_line(start=[0, 0], sigma=1, jac=lambda t, a, b: form(DESIGN))
    assert (fit.values, fit.stderr) == (approx(LINE), approx(LINE_ERRORS))
    with pytest.raises(e04kcf.InputError, match="must have shape"):
        fit_line(jac=lambda t, a, b: form(DESIGN.T))


def capped(t: Annotated[float, 9:], a, b: Annotated[float, :1]):
    return a + b * t


def capped_rest(t, a, *rest: Annotated[float, :1]):
    return a + rest[0] * t


def declared(t, a, b):
    return a + b * t


declared._parameters = {"t": None, "a": None, "b": (None, 1)}


@pytest.mark.parametrize(
    ("model", "start"),
    [(capped, {"b": 0, "a": 0}), (capped, [0, 0]), (capped_rest, [0, 0]), (declared, [0, 0])],
)
def test_limits_of_a_model_hold_unless_bounds_replace_them(model, start):
    assert sorted(fit_line(model, start).result.x) == approx([1, np.mean(Y - T)])
    assert sorted(fit_line(model, start, bounds=(-9, 9)).result.x) == approx(sorted(LINE))
