"""legacy.e04kcf: the Fortran contract, seen from Python."""

import pickle
import warnings

import numpy as np
import pytest
from pytest import approx

import e04kcf
from e04kcf.legacy import e04kcf as legacy
from problems import (
    POWELL_START,
    Recorder,
    endless,
    failing_at,
    powell,
    rosenbrock,
    sphere,
    unbounded,
)

POWELL = POWELL_START, 0, [1, -2, -1e6, 1], [3, 0, 1e6, 3]


def test_fields_and_smallest_workspace():
    out = legacy(powell, *POWELL)
    assert out._fields == ("bl", "bu", "x", "f", "g", "iw", "w", "ifail")
    assert (len(out.iw), len(out.w)) == (6, 44)
    assert len(legacy(sphere, [1]).w) == 10


def test_diagnostics_in_iw_and_w():
    recorder = Recorder(powell)
    out = legacy(recorder, *POWELL, liw=9, lw=99)
    assert list(out.iw[:4]) == [-2, 1, 2, -2]
    assert out.iw[5] == len(recorder.points)
    assert out.w[0] == approx(np.hypot(*out.g[1:3]), abs=0)
    assert out.w[1] == approx(209.803 / 47.380, rel=1e-4)
    block = out.w[13:29].reshape(4, 4)[1:3, 1:3]
    assert np.diag(np.linalg.cholesky(block)) ** 2 == approx([209.803, 47.380], rel=1e-5)


def test_states_of_upper_and_constant():
    out = legacy(sphere, [0, 0, 0], 0, [-2, 4, -1], [-1, 4, 1])
    assert (list(out.iw[:3]), list(out.x)) == ([-1, -3, 1], [-1, 4, 0])


@pytest.mark.parametrize(
    ("ibound", "bl", "bu", "used", "x"),
    [
        (0, [-1, -5], [1, 5], ([-1, -5], [1, 5]), [-1, 3]),
        (1, None, None, ([-1e6] * 2, [1e6] * 2), [-2, 3]),
        (1, [np.nan, 9], [0, 0], ([-1e6] * 2, [1e6] * 2), [-2, 3]),
        (2, None, None, ([0, 0], [1e6] * 2), [0, 3]),
        (3, -1, 2, ([-1, -1], [2, 2]), [-1, 2]),
        (3, [-1, np.nan], [2, -9], ([-1, -1], [2, 2]), [-1, 2]),
    ],
)
def test_ibound(ibound, bl, bu, used, x):
    out = legacy(lambda x: sphere(x, np.array([-2, 3])), [9, 9], ibound, bl, bu)
    assert (list(out.bl), list(out.bu)) == used
    assert out.x == approx(x)


def test_inputs_are_never_changed():
    x, bl, bu = np.array([9.0, 9.0]), np.array([1.0, 7.0]), np.array([2.0, 0.0])
    legacy(sphere, x, 3, bl, bu)
    assert [*x, *bl, *bu] == [9, 9, 1, 7, 2, 0]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"x": []}, "N = 0"),
        ({"x": np.ones(50_000)}, "N = 50000"),
        ({"ibound": 4}, "IBOUND = 4"),
        ({"ibound": -1}, "IBOUND = -1"),
        ({"liw": 3}, "LIW = 3"),
        ({"lw": 17}, "LW = 17"),
        ({"x": [1], "lw": 9}, "LW = 9"),
        ({"x": [1, np.nan]}, r"X\(2\) is NaN"),
        ({"ibound": 0, "bl": [0, 3], "bu": [1, 2]}, r"BL\(2\) = 3.*above BU\(2\) = 2"),
        ({"ibound": 3, "bl": [3, 0], "bu": [2, 1]}, r"BL\(1\)"),
        ({"ibound": 0, "bl": [0, 0], "bu": [1, np.nan]}, r"BU\(2\) is NaN"),
        ({"ibound": 0, "bl": [0, np.inf], "bu": [1, np.inf]}, r"X\(2\) leave no finite"),
    ],
)
def test_code_1_makes_no_call_and_changes_nothing(arguments, words):
    arguments = {"x": [5, 6], **arguments}
    recorder = Recorder(sphere)
    with pytest.raises(e04kcf.InputError, match=words):
        legacy(recorder, **arguments, ifail=0)
    out = legacy(recorder, **arguments, ifail=1)
    assert (out.ifail, recorder.points) == (1, [])
    assert not any([*out.iw, *out.w])
    for name in {"x", "bl", "bu"} & set(arguments):
        np.testing.assert_array_equal(getattr(out, name), arguments[name])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"ibound": 0}, "bl is None"),
        ({"ibound": 0, "bl": [0], "bu": [1, 1]}, "bl has length 1"),
        ({"ibound": 0.5}, "ibound"),
        ({"lw": 2**40}, "lw is 1099511627776"),
    ],
)
def test_arguments_that_fortran_could_not_be_given(arguments, words):
    with pytest.raises(e04kcf.InputError, match=words):
        legacy(sphere, [1, 2], **arguments, ifail=1)


def test_ifail_protocol():
    with pytest.raises(e04kcf.DivergenceError, match=r"X\(1\)\| has reached") as caught:
        legacy(unbounded, [0], ifail=0)
    assert list(pickle.loads(pickle.dumps(caught.value)).result.x) == [1e6]
    with pytest.warns(e04kcf.ConvergenceWarning, match="IFAIL = 9"):
        assert legacy(unbounded, [0]).ifail == 9
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert legacy(unbounded, [0], ifail=1).ifail == 9


def test_ifail_0_raises_on_a_doubt_too():
    with pytest.raises(e04kcf.E04KCFError) as caught:
        legacy(lambda x: (x.sum() ** 2, np.full(2, 2 * x.sum())), [1, 2], ifail=0)
    assert caught.value.ifail == 5


@pytest.mark.parametrize("bound", [1e6, 1e9, np.inf])
def test_a_million_or_more_is_no_bound(bound):
    out = legacy(unbounded, [0], 0, [0], [bound], ifail=1)
    assert (out.ifail, out.x[0]) == (9, 1e6)
    assert legacy(unbounded, [0], 0, [0], [999_999]).ifail == 0


def test_limit_is_200_n_calls_besides_the_hessians():
    out = legacy(endless, [1, 0, 0], ifail=1)
    iterations, calls = out.iw[3:]
    assert out.ifail == 2
    assert 600 + 3 * iterations <= calls <= 600 + 9 * (iterations + 1)
    assert legacy(endless, out.x, ifail=1).f < out.f


@pytest.mark.parametrize(("f", "g", "words"), [(np.nan, 0, "FC"), (0, np.inf, r"GC\(1\)")])
def test_start_that_is_not_finite(f, g, words):
    with pytest.raises(e04kcf.NoProgressError, match=f"{words} that is not finite at the start"):
        legacy(lambda x: (f, [g]), [1], ifail=0)


def test_bad_return_keeps_the_best_point():
    with pytest.raises(e04kcf.InputError, match="must return the pair") as caught:
        legacy(failing_at(20, lambda x: None), [-1.2, 1])
    assert caught.value.result.f == rosenbrock(caught.value.result.x)[0] < 24
