"""`tied`, against the fit in which the tie is written into the model, and against lmfit."""

import copy
import math
import multiprocessing
import pickle
from concurrent.futures import ProcessPoolExecutor
from typing import Annotated

import lmfit
import numpy as np
import pandas as pd
import pytest
from iminuit.cost import LeastSquares
from pytest import approx

import e04kcf
from fits import DESIGN, LINE, LINE_COVARIANCE, WELLS, T, X, Y, fit_line, line, straight, two_wells

COLUMN = 1 + 2 * T
A, A_ERROR = COLUMN @ Y / (COLUMN @ COLUMN), (COLUMN @ COLUMN) ** -0.5
"""The line whose slope is twice its intercept a, for a sigma of 1."""


def twice(a):
    return 2 * a


TIED = {"b": twice}


def assert_tied_line(fit):
    assert dict(fit.values) == approx({"a": A, "b": 2 * A})
    assert dict(fit.stderr) == approx({"a": A_ERROR, "b": 2 * A_ERROR}, rel=1e-5)
    assert (dict(fit.states), fit.names) == ({"a": "free", "b": "tied"}, ("a",))


@pytest.mark.parametrize(
    "start", [None, {"a": 0}, {"b": 7, "a": 0}, {"a": 0, "b": None}, pd.Series({"a": 0})], ids=repr
)
def test_tied_parameter_has_a_value_and_an_error_but_is_no_variable(start):
    fit = e04kcf.fit_curve(straight, T, Y, start, sigma=1, tied=TIED)
    assert_tied_line(fit)
    assert (fit.covariance.shape, fit.dof, "search" in fit.message) == (
        (1, 1),
        len(T) - 1,
        start is None,
    )
    assert [row[0] for row in repr(fit).splitlines() if row.endswith("  tied")] == ["b"]


def test_sequence_keeps_a_place_for_the_tied_value():
    fit = e04kcf.fit_curve(straight, T, Y, [0, 0], sigma=1, tied={"a": lambda b: b / 2})
    assert (fit.values, fit.states.tolist()) == (approx([A, 2 * A]), ["tied", "free"])
    assert fit.derive(lambda p, q: p + q).stderr == approx(3 * A_ERROR)


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (straight, {"jac": lambda t, a, b: DESIGN}),
        (straight, {"jac": lambda t, a, b: {"b": t, "a": t**0}}),
        (lambda t, a, b: (a + b * t, DESIGN), {"jac": True}),
        (straight, {"jac": "cs"}),
        (lambda t, a, b: a[:, None] + b[:, None] * t, {"vectorized": True}),
    ],
)
def test_curve_takes_every_form_of_jacobian(model, options):
    assert_tied_line(fit_line(model, sigma=1, tied=TIED, **options))


def slopes(a, b):
    return 2 * DESIGN.T @ (a + b * T - Y)


@pytest.mark.parametrize(
    ("cost", "options"),
    [
        (line, {}),
        (line, {"jac": slopes, "restarts": 2}),
        (lambda a, b: (line(a, b), slopes(a, b)), {"jac": True}),
        (lambda p: line(*p), {}),
        (LeastSquares(T, Y, 1, straight), {}),
    ],
)
def test_cost_may_have_ties(cost, options):
    assert_tied_line(e04kcf.fit(cost, {"a": 0, "b": 0}, errordef=1, tied=TIED, **options))


def test_ties_may_take_ties_and_parameters_that_the_model_does_not():
    tied = {"b": lambda rise: rise / 4, "rise": lambda end, a, factor=1: factor * (end - a)}
    fit = fit_line(start={"a": 0, "end": 1}, sigma=1, tied=tied, jac=lambda t, a, b: DESIGN)
    assert fit.values == approx(
        {"a": LINE[0], "end": LINE @ [1, 4], "b": LINE[1], "rise": 4 * LINE[1]}
    )
    assert fit.stderr["b"] == approx(LINE_COVARIANCE[1, 1] ** 0.5)


def test_array_may_be_tied():
    def model(t, w):
        return w[0] + w[1] * t

    fit = fit_line(
        model, {"a": 0}, sigma=1, tied={"w": lambda a: [a, 2 * a]}, jac=lambda t, w: DESIGN
    )
    assert (fit.values["w"], fit.stderr["w"]) == (
        approx([A, 2 * A]),
        approx([A_ERROR, 2 * A_ERROR]),
    )


@pytest.mark.parametrize("offset", [0, 1e8])
def test_jacobian_follows_a_tie_that_bends_or_has_a_large_offset(offset):
    tied = {"b": lambda u: offset + math.exp(u)}
    options = {"sigma": 1, "tied": tied, "jac": lambda t, a, b: DESIGN}
    fit = fit_line(lambda t, a, b: a + (b - offset) * t, {"a": 0, "u": 0}, **options)
    assert fit.values["u"] == approx(np.log(LINE[1]), rel=1e-4)
    assert fit.stderr["u"] == approx(LINE_COVARIANCE[1, 1] ** 0.5 / LINE[1], rel=1e-4)


def test_later_questions_know_the_ties():
    fit = fit_line(sigma=1, tied=TIED)
    assert tuple(fit.interval("a")) == approx([A - A_ERROR, A + A_ERROR], rel=1e-4)
    assert fit.derive(lambda a, b: b - a).stderr == approx(A_ERROR)
    assert fit.predict(T).stderr == approx(COLUMN * A_ERROR)
    error = np.linalg.norm(COLUMN * (A * COLUMN - Y)) * A_ERROR**2
    assert fit.sandwich().stderr == approx({"a": error, "b": 2 * error}, rel=1e-5)
    with pytest.raises(e04kcf.InputError, match="'b' is tied, and so has no profile"):
        fit.interval("b")


def test_tie_to_a_fixed_or_undetermined_parameter_has_no_finite_error():
    assert np.isnan(fit_line(start={"a": 1}, tied=TIED, fixed=[True]).stderr["b"])
    tied = {"b": lambda p, q: p + q, "gap": lambda p, q: p - q}
    fit = fit_line(start={"a": 0, "p": 1, "q": 1, "gap": 0}, sigma=1, tied=tied, errors="ignore")
    assert (fit.stderr["b"], fit.stderr["gap"]) == (approx(LINE_COVARIANCE[1, 1] ** 0.5), np.inf)


def test_pickle_keeps_the_tied_values_at_every_minimum_and_copy_keeps_the_ties():
    start, tied = {"x": 1, "y": 1, "cube": 0}, {"cube": lambda x: x**3}
    fit = e04kcf.fit(two_wells, start, errordef=1, tied=tied, restarts=10)
    stored = pickle.dumps(fit)
    again = pickle.loads(pickle.dumps(pickle.loads(stored)))
    assert b"e04kcf._" not in stored
    assert [each.values["cube"] for each in again.minima] == approx(WELLS**3, rel=1e-5)
    assert (repr(again), again.stderr) == (repr(fit), fit.stderr)
    for each in again, copy.copy(fit):
        assert each.derive(lambda cube: cube).stderr == approx(fit.stderr["cube"], rel=1e-6)


def test_failed_fit_keeps_its_tied_values():
    fit = fit_line(tied=TIED, maxfev=2, errors="ignore")
    assert (fit.success, fit.values["b"]) == (False, 2 * fit.values["a"])
    assert np.isnan(fit.stderr["b"])


def limited(t, a, b: Annotated[float, 0:]):
    return a + b * t


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"tied": TIED | {"a": lambda b: b}}, "circle: '.' needs '.', which needs '.'"),
        ({"tied": {"b": lambda b: b}}, "circle: 'b' needs 'b'"),
        ({"tied": {"b": lambda aa: aa}}, "takes 'aa', which is no parameter: did you mean 'a'"),
        ({"tied": {"b": lambda: 2}}, "names no parameter"),
        ({"tied": {"bb": twice}}, "tied has 'bb', which is no parameter.*did you mean 'b'"),
        ({"tied": {"b": "2 * a"}}, "must be a function"),
        ({"tied": [twice]}, "tied must be a dict"),
        ({"tied": {"b": lambda a: [a, a]}}, r"returned shape \(2,\)"),
        ({"tied": {"b": lambda a: None}}, "result of tied"),
        ({"bounds": {"b": (0, 9)}}, "b is tied, so it cannot have the bounds"),
        ({"bounds": {"b": (0, 9)}, "start": {"a": 1}}, "b is tied, so it cannot have the bounds"),
        ({"bounds": [(0, 9), (0, 9)]}, "b is tied, so it cannot have the bounds"),
        ({"model": limited, "start": {"a": 1}}, "b is tied, so it cannot have the bounds"),
        ({"fixed": "b"}, "both tied and fixed"),
        ({"start": [1]}, "a tied parameter needs a place"),
        (
            {"model": lambda t, a, w: a + w[0] * t, "start": {"a": 1, "w": [1, 1]}}
            | {"tied": {"w[1]": twice}},
            "one element of an array",
        ),
    ],
)
def test_faulty_tie_is_named(options, words):
    with pytest.raises(e04kcf.InputError, match=words):
        fit_line(**{"tied": TIED} | options)


def test_bounds_may_leave_out_the_tied_parameter_or_lift_its_own():
    assert_tied_line(fit_line(start={"a": 1}, sigma=1, tied=TIED, bounds=(0, None)))
    assert_tied_line(fit_line(limited, sigma=1, tied=TIED, bounds={"b": (None, None)}))


@pytest.mark.parametrize(
    ("cost", "start", "options", "words"),
    [
        (line, {"a": 0}, {"hess": lambda a, b: np.eye(2)}, "hess cannot be combined with tied"),
        (lambda p: line(*p), [0, 0], {}, "start must be a dict"),
        (lambda p: line(*p[:2]), {"a": 0, "c": 0}, {}, "give it its place among the values"),
    ],
)
def test_cost_that_cannot_have_ties_is_refused(cost, start, options, words):
    with pytest.raises(e04kcf.InputError, match=words):
        e04kcf.fit(cost, start, errordef=1, tied=TIED, **options)


def two_peaks():
    model = lmfit.models.GaussianModel(prefix="p_") + lmfit.models.GaussianModel(prefix="q_")
    start = model.make_params(p_amplitude=2, p_center=3, q_amplitude=1, q_center=7)
    start.add("gap", 4)
    start["q_sigma"].set(expr="p_sigma")
    start["q_center"].set(expr="p_center + gap")
    return model, start


@pytest.mark.parametrize(
    ("model", "start"),
    [
        *(
            (kind(), kind().make_params(amplitude=3, center=5, sigma=1))
            for kind in (lmfit.models.GaussianModel, lmfit.models.VoigtModel)
        ),
        two_peaks(),
    ],
    ids=["Gaussian", "Voigt", "two peaks"],
)
def test_lmfits_models_and_expressions_give_lmfits_answers(model, start):
    y = model.eval(start, x=X - 0.2) + np.random.default_rng(0).normal(0, 0.01, len(X))
    before, expected = start.dumps(), model.fit(y, start, x=X).params
    fit = pickle.loads(pickle.dumps(e04kcf.fit_curve(model, X, y, start)))
    assert fit.values == approx(expected.valuesdict(), rel=1e-5)
    assert fit.stderr == approx({key: each.stderr for key, each in expected.items()}, rel=1e-3)
    assert [key for key, state in fit.states.items() if state == "tied"] == [
        key for key, each in start.items() if each.expr
    ]
    assert start.dumps() == before


def test_lmfits_model_needs_its_parameters():
    with pytest.raises(e04kcf.InputError, match=r"start=model.make_params\(\)"):
        e04kcf.fit_curve(lmfit.models.GaussianModel(), T, Y)


def test_lmfits_expression_goes_to_a_process_pool():
    start = lmfit.create_params(a=0, b={"expr": "2 * a"})
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert_tied_line(fit_line(start=start, sigma=1, executor=pool))


@pytest.mark.parametrize(
    ("b", "options", "words"),
    [
        ({"expr": "2 * a", "min": 0}, {}, "b is tied, so it cannot have the bounds"),
        ({"expr": "a", "min": 0}, {}, "b is tied, so it cannot have the bounds"),
        ({"expr": "2 * a"}, {"tied": TIED}, "both an expression in start and a tie"),
        ({"expr": "2 * a"}, {"jac": "cs"}, "cannot be combined with lmfit's expressions"),
    ],
)
def test_faulty_expression_is_named(b, options, words):
    with pytest.raises(e04kcf.InputError, match=words):
        fit_line(start=lmfit.create_params(a=1, b=b), **options)
