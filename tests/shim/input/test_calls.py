"""How a cost and its derivatives are called, and what their signatures say."""

import functools
import sys

import autograd
import jax
import numpy as np
import pytest
from iminuit.cost import LeastSquares
from pytest import approx
from scipy import optimize

import e04kcf
from fits import LINE, LINE_ERRORS, T, Y, line

BACKWARDS = {"b": 0.0, "a": 0.0}


def plain(a, b):
    return ((a + b * T - Y) ** 2).sum()


def check_line(fit):
    assert [fit.values[name] for name in "ab"] == approx(LINE)
    assert [fit.stderr[name] for name in "ab"] == approx(LINE_ERRORS, rel=1e-4)


@pytest.mark.parametrize(
    "options",
    [
        {"jac": jax.grad(plain, (0, 1))},
        {"jac": jax.jit(jax.grad(plain, (0, 1))), "hess": jax.hessian(plain, (0, 1))},
        {"cost": jax.jit(jax.value_and_grad(plain, (0, 1))), "jac": True},
        {"cost": jax.vmap(jax.value_and_grad(plain, (0, 1))), "jac": True, "vectorized": True},
        {"jac": autograd.grad(plain, (0, 1))},
    ],
    ids=["grad", "hessian", "value_and_grad", "vmap", "autograd"],
)
def test_automatic_derivatives_of_a_cost_with_names(options):
    home = jax if hasattr(jax, "enable_x64") else jax.experimental  # As in Python 3.10's last JAX.
    with home.enable_x64(True):
        check_line(e04kcf.fit(**{"cost": plain} | options, start=BACKWARDS, errordef=1))


def test_wrapper_that_takes_names_gets_names():
    @functools.wraps(plain)
    def shifted(*args, **values):
        return plain(values["a"], values["b"])

    check_line(e04kcf.fit(shifted, BACKWARDS, errordef=1))


def test_mistake_in_a_cost_is_raised_from_its_one_call():
    calls = []

    def cost(a, b):
        calls.append(a)
        return len(a)

    with pytest.raises(TypeError, match="has no len"):
        e04kcf.fit(cost, BACKWARDS, errordef=1)
    assert len(calls) == 1


@pytest.mark.parametrize("model", [lambda t, p: p[0] * t, lambda t, p: float(p) * t])
def test_only_parameter_is_a_number_or_an_array(model):
    assert e04kcf.fit(LeastSquares(T, Y, 1, model), [1]).values == approx([T @ Y / (T @ T)])


def test_start_may_rename_the_arguments_but_not_shuffle_them():
    def cost(par1, par2):
        return line(par1, par2)

    cost.errordef = 1
    for names in (["level", "slope"], ["par_a", "par_b"], ["Par1", "Par2"]):
        assert e04kcf.fit(cost, dict.fromkeys(names, 0)).result.x == approx(LINE)
    with pytest.raises(e04kcf.InputError, match="did you mean 'par2'"):
        e04kcf.fit(cost, {"Par2": 0, "Par1": 0})


def test_other_things_named_parameters_are_no_limits():
    class Module:
        def __init__(self):
            self._parameters = {"a": np.array([5.0, 6.0]), "b": None}

        def __call__(self, a, b):
            return line(a, b)

    check_line(e04kcf.fit(Module(), BACKWARDS, errordef=1))


def defined(text, deferred):
    """Since Python 3.14 annotations are deferred without being asked to."""
    if deferred == "by default" and sys.version_info < (3, 14):
        deferred = "as text"
    space = {"line": line}
    future = "from __future__ import annotations\n" * (deferred == "as text")
    exec(f"{future}from typing import Annotated\n{text}", space)
    return space["function"]


@pytest.mark.parametrize("deferred", ["as text", "by default"])
def test_annotations_with_unknown_names(deferred):
    cost = defined("def function(a: Annotated[float, 4:], b: Tensor): return line(a, b)", deferred)
    assert e04kcf.fit(cost, {"a": 5, "b": 0}, errordef=1).values["a"] == 4

    cost = defined("def function(a: Annotated[float, Above(4)], b): return line(a, b)", deferred)
    with pytest.warns(UserWarning, match=r"Above\(4\).* cannot be evaluated"):
        check_line(e04kcf.fit(cost, BACKWARDS, errordef=1))

    callback = defined("def function(intermediate_result: Tensor): intermediate_result.x", deferred)
    found = optimize.minimize(optimize.rosen, [0, 0], callback=callback, method=e04kcf.scipy_method)
    assert found.x == approx([1, 1])
