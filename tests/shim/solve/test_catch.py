"""Exceptions that stand for a region where F is undefined."""

import cmath
import math

import numpy as np
import pytest
from pytest import approx

import e04kcf
from problems import bits, solve
from tools import SOURCES


def value(x, scale=1.0):
    if x[0].real <= 0:
        raise np.linalg.LinAlgError("not positive definite")
    return scale * x[0] - (cmath if np.iscomplexobj(x) else math).log(x[0])


def gradient(x):
    value(x)
    return 1 - 1 / x


FORMS = {
    "values": (value, None),
    "complex step": (value, "cs"),
    "two functions": (value, gradient),
    "pair": (lambda x: (value(x), gradient(x)), True),
}


@pytest.mark.parametrize("form", FORMS)
def test_caught_exception_is_stepped_back_from(method, form):
    fun, jac = FORMS[form]
    with pytest.raises(np.linalg.LinAlgError):
        solve(fun, [50], None, method, jac=jac, catch=ZeroDivisionError)
    result = solve(fun, [50], None, method, jac=jac, catch=(KeyError, np.linalg.LinAlgError))
    assert result.ifail == 0
    assert result.x == approx([1])


def test_it_acts_as_a_nan(method):
    as_nan = solve(lambda x: value(x) if x[0] > 0 else np.nan, [50], None, method, jac=None)
    assert bits(solve(value, [50], None, method, jac=None, catch=Exception)) == bits(as_nan)


@pytest.mark.parametrize("form", FORMS)
def test_it_is_raised_at_the_start(form):
    fun, jac = FORMS[form]
    with pytest.raises(np.linalg.LinAlgError, match="not positive definite"):
        solve(fun, [-1], jac=jac, catch=np.linalg.LinAlgError)


def test_bad_return_is_not_caught():
    with pytest.raises(e04kcf.InputError, match="f must be a real number"):
        e04kcf.minimize(lambda x: value(x) if x[0] > 0 else None, [50], catch=Exception)


def test_each_of_many_fits_has_its_own_start():
    catch = np.linalg.LinAlgError
    batch = e04kcf.minimize_many(value, [50], data=[1.0, 2.0, 4.0], catch=catch)
    assert batch.x[:, 0] == approx([1, 0.5, 0.25])
    with pytest.raises(catch):
        e04kcf.minimize_many(value, [[50], [-1]], catch=catch)


def test_compiled_objective_is_refused():
    compiled = e04kcf.Compiled.from_source(SOURCES / "rosenbrock.f90")
    with pytest.raises(e04kcf.InputError, match="catch needs a Python objective"):
        e04kcf.minimize(compiled, [0, 0], catch=ValueError)
