"""The forms that a curve's data may take, and those that are refused."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import e04kcf
from fits import DESIGN, LINE, T, Y, fit_line, new_axes, straight


def with_one(values, index, value):
    changed = np.array(values, float)
    changed[index] = value
    return changed


EYE = np.eye(len(T))


@pytest.mark.parametrize(
    ("x", "times"),
    [
        (T, np.array),
        ((T, "label"), lambda x: x[0]),
        ({"t": T}, lambda x: x["t"]),
        (pd.DataFrame({"t": T, "name": "n"}), lambda x: x["t"]),
        (np.r_[T, np.inf], lambda x: x[:-1]),
        (object(), lambda _: T),
    ],
    ids=["array", "tuple", "dict", "table", "edges", "anything"],
)
def test_x_that_needs_no_conversion_is_the_users_own(x, times):
    seen = []
    fit = e04kcf.fit_curve(lambda x, a, b: seen.append(x) or a + b * times(x), x, Y, [0, 0])
    assert (fit.values, fit.names) == (approx(LINE), ("a", "b"))
    assert all(each is x for each in seen)
    top, _ = fit.plot(axes=new_axes(2)).axes
    assert top.lines[1].get_ydata()[[0, -1]] == approx((DESIGN @ LINE)[[0, -1]])


def test_image():
    fit = e04kcf.fit_curve(
        straight, T.reshape(3, 3), Y.reshape(3, 3), [0, 0], sigma=np.ones((3, 3))
    )
    assert fit.values == approx(LINE)


def test_later_change_to_y_does_not_reach_the_fit():
    y = Y.copy()
    fit = fit_line(y=y)
    y += 1
    assert fit.interval("a") == fit_line().interval("a")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"y": with_one(Y, [3, 5], np.nan)}, r"y\[3\] is nan.*1 more"),
        ({"y": with_one(Y, 4, np.inf)}, r"y\[4\] is inf"),
        ({"y": np.ma.masked_array(Y, T == 1)}, r"y\[2\] is nan"),
        ({"y": []}, "y must hold a value for each point"),
        ({"x": with_one(T, 6, np.nan)}, r"x\[6\] is nan"),
        ({"x": {"t": pd.Series(with_one(T, 6, np.nan))}}, r"x\['t'\]\[6\] is nan"),
        ({"x": (T[:2], with_one(T, 6, np.nan))}, r"x\[1\]\[6\] is nan"),
        ({"sigma": 0}, "sigma is 0.0, but must be positive"),
        ({"sigma": with_one(T + 1, 7, -1)}, r"sigma\[7\] is -1.0"),
        ({"sigma": with_one(T + 1, 1, np.nan)}, r"sigma\[1\] is nan"),
        ({"sigma": with_one(EYE, (2, 2), 0)}, r"sigma\[2, 2\] is 0.0"),
        ({"sigma": with_one(EYE, (1, 4), 0.5)}, r"sigma\[1, 4\].*across the diagonal"),
        ({"sigma": with_one(EYE, ([1, 4], [4, 1]), 1)}, "not positive definite from row 4"),
        ({"sigma": np.ones(8)}, r"sigma has shape \(8,\), but y has shape \(9,\)"),
        ({"x": T[:8]}, r"returned shape \(8,\), but y has shape \(9,\), and x \(8,\)"),
        ({"x": T[:1]}, r"returned shape \(1,\), but y has shape \(9,\)"),
        ({"y": Y[:, None]}, r"returned shape \(9,\), but y has shape \(9, 1\)"),
        ({"x": pd.Series(T)[::-1], "y": pd.Series(Y)}, "same index in different orders"),
        ({"x": T[:1], "y": Y[:1]}, "2 parameters need at least as many points"),
        ({"model": 3}, "model must be a Python function"),
        ({"model": lambda t, a, b: None}, "returned None"),
        ({"start": [0, 0, 0]}, "start has 3 values, but the model takes 2: a, b"),
        ({"start": {"a": 0, "B": 0}}, "did you mean 'b'"),
        ({"bounds": ([0, 0], [9, 9])}, "may be two pairs, or the lows and the highs"),
        ({"jac": lambda t, a, b: DESIGN.T}, r"Jacobian must have shape \(9, 2\)"),
        ({"jac": True}, "must return the pair"),
        ({"rescale": "yes"}, "rescale must be True or False"),
        ({"absolute_sigma": True}, "fit_curve has no option absolute_sigma"),
    ],
)
def test_refusal_names_the_cause(changes, message):
    given = {"model": straight, "x": T, "y": Y, "start": [0, 0]} | changes
    with pytest.raises(e04kcf.InputError, match=message):
        e04kcf.fit_curve(**given)


def test_as_many_points_as_parameters_will_do_with_sigma():
    fit = e04kcf.fit_curve(straight, np.array([0, 1]), [1, 3], [0, 0], sigma=1)
    assert (fit.dof, *fit.stderr) == approx((0, 1, 2**0.5))
