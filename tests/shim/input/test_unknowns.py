"""A curve's start that is left out, or has None for some values."""

import functools
import math
from typing import Annotated

import numpy as np
import pytest
from pytest import approx

from e04kcf import InputError, fit, fit_curve
from fits import X, decay

TRUTH = {"height": 5, "lifetime": 2, "floor": 1}
Y = decay(X, **TRUTH)


class Decay:
    def __call__(self, t, height, lifetime, floor):
        return decay(t, height, lifetime, floor)


@pytest.mark.parametrize(
    "model",
    [
        Decay(),
        Decay().__call__,
        np.vectorize(lambda t, height, lifetime, floor: height * math.exp(-t / lifetime) + floor),
        lambda t, *, height, lifetime, floor: decay(t, height, lifetime, floor),
        lambda t, height=1, lifetime=1.0, floor=0: decay(t, height, lifetime, floor),
        lambda t, height, lifetime, floor, f=decay, on=True, **_: f(t, height, lifetime, floor),
        functools.partial(
            lambda t, height, lifetime, floor, k: decay(k * t, height, lifetime, floor), k=1
        ),
    ],
)
def test_names_come_from_the_signature(model):
    assert fit_curve(model, X, Y).values == approx(TRUTH)


def test_limits_in_annotations_hold():
    def model(t, height: Annotated[float, 0:4], lifetime, floor):
        assert 0 <= height <= 4
        return decay(t, height, lifetime, floor)

    assert fit_curve(model, X, Y).states["height"] == "upper"


@pytest.mark.parametrize("start", [[None, 3, None], (None,) * 3, np.array([4, None, None])])
def test_sequence_with_unknown_values(start):
    assert fit_curve(lambda t, *p: decay(t, *p), X, Y, start).values == approx([5, 2, 1])


def test_series_with_unknown_values():
    start = pytest.importorskip("pandas").Series(TRUTH, dtype=object)
    start["lifetime"] = None
    assert fit_curve(decay, X, Y, start).values.to_dict() == approx(TRUTH)
    assert start["lifetime"] is None


def test_array_with_an_element_that_is_fixed():
    start = {"p": [[None, None, 1]]}
    found = fit_curve(lambda t, p: decay(t, *p[0]), X, Y, start, fixed=["p[0, 2]"])
    assert found.values["p"] == approx(np.array([[5, 2, 1]]))


@pytest.mark.parametrize(
    "model",
    [
        lambda t, *p: decay(t, *p),
        lambda t, height, *rest: decay(t, height, *rest),
        lambda t, **p: decay(t, **p),
        lambda t, a, b, c, /: decay(t, a, b, c),
        lambda t, p: decay(t, p[0], p[1], p[2]),
        lambda t, p: decay(t, *p),
        max,
    ],
)
def test_error_says_how_to_give_parameters_that_the_signature_hides(model):
    with pytest.raises(InputError, match=r"\[None, None\].*\{'p': \[None\] \* 3\}"):
        fit_curve(model, X, Y)


def test_default_has_two_readings():
    def model(t, height, lifetime, floor=1):
        return decay(t, height, lifetime, floor)

    with pytest.raises(
        InputError, match="'floor', which may be a parameter or a constant"
    ) as error:
        fit_curve(model, X, Y)
    for start in dict.fromkeys(TRUTH), dict.fromkeys(["height", "lifetime"]):
        assert f"start={start}" in str(error.value)
        assert fit_curve(model, X, Y, start).values == approx({key: TRUTH[key] for key in start})


@pytest.mark.parametrize("bounds", [([0, 1], [6, 10]), ((0, 1), (6, 10)), [[0, 0], [10, 10]]])
def test_no_start_can_show_whether_two_pairs_are_lows_and_highs(bounds):
    def model(t, height, lifetime):
        return decay(t, height, lifetime, 1)

    with pytest.raises(InputError, match=r"list\(zip\(lows, highs\)\)"):
        fit_curve(model, X, Y, bounds=bounds)
    assert fit_curve(model, X, Y, bounds=list(zip(*bounds, strict=True))).result.x == approx([5, 2])


@pytest.mark.parametrize(
    ("model", "x", "options", "message"),
    [
        (decay, X, {"fixed": ["floor"]}, "floor is fixed, so start must give its value"),
        (decay, X, {"start": TRUTH | {"floor": np.nan}}, "must be finite"),
        (decay, X, {"start": {"height": None}}, "needs 'lifetime' and 'floor'"),
        (decay, X, {"search": "yes"}, "search must be True or False"),
        (decay, np.where(X > 0, X, np.nan), {}, r"x\[0\] is nan"),
        (lambda t, a: a * t[1:], X, {}, r"returned shape \(39,\)"),
        (lambda t, a: a * t + np.ones(3), X, {}, "no finite fit.*could not be broadcast"),
        (lambda t, a: np.nan * t, X, {}, r"no finite fit in \d+ calls by the search: check it"),
    ],
)
def test_bad_input(model, x, options, message):
    with pytest.raises(InputError, match=message):
        fit_curve(model, x, Y, **options)


@pytest.mark.parametrize("option", [{"xtol": -1}, {"maxfev": 0}, {"callback": 3}, {"seed": "a"}])
def test_bad_option_is_refused_before_the_search(option):
    with pytest.raises(InputError, match=next(iter(option))):
        fit_curve(lambda t, a: pytest.fail("the model was called"), X, Y, **option)


def test_only_a_curve_may_have_unknown_values():
    with pytest.raises(InputError, match="must be a real number"):
        fit(lambda a: a**2, {"a": None}, errordef=1)
