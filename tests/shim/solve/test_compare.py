"""The table of answers from several codes."""

import importlib.util

import numpy as np
import pytest
from pytest import approx

import e04kcf
from problems import (
    POWELL_BOUNDS,
    POWELL_F,
    POWELL_START,
    POWELL_X,
    Recorder,
    powell,
    quadratic,
    rosenbrock_value,
    solve,
)

OURS = ["e04kcf adaptive", "e04kcf classic"]


def compare(**points):
    return e04kcf.compare(powell, POWELL_START, bounds=POWELL_BOUNDS, points=points)


def test_our_rows_are_those_of_minimize(method):
    row, result = compare()[f"e04kcf {method}"], solve(powell, POWELL_START, POWELL_BOUNDS, method)
    assert (list(row.x), row.fun, row.nfev) == (list(result.x), result.fun, result.nfev)
    assert row.active == ("lower", "free", "free", "lower")
    assert row.is_minimum
    assert row.digits > 8


def test_scipy_rows_stay_in_the_box():
    recorder = Recorder(powell)
    table = e04kcf.compare(recorder, POWELL_START, bounds=POWELL_BOUNDS)
    names = [f"SciPy {name}" for name in ("L-BFGS-B", "TNC", "SLSQP", "trust-constr")]
    assert [row.name for row in table] == OURS + names
    assert [row.fun for row in table] == approx([POWELL_F] * 6, rel=1e-2)
    assert recorder.stayed_within([1, -2, -np.inf, 1], [3, 0, np.inf, 3])


def test_without_scipy(monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert [row.name for row in compare()] == OURS


def test_given_points_are_judged():
    table = compare(exact=POWELL_X, printed=POWELL_X.round(4), start=POWELL_START, out=[0, 0, 0, 0])
    rows = [table[name] for name in ("exact", "printed", "start", "out")]
    assert [row.verdict for row in rows] == ["yes", "near", "no", "outside"]
    assert table["printed"].digits == approx(-np.log10(0.0000325897784 / 0.0852325897784), 1e-4)
    assert table["start"].fun == 215
    assert table["start"].nfev is None
    assert table.best.fun == approx(POWELL_F, abs=1e-14)


def test_saddle_does_not_pass():
    saddle = quadratic([[2, 0], [0, -2]], [0, 0])
    row = e04kcf.compare(saddle, [1, 0], bounds=(-1, 1), points={"saddle": [0, 0]})["saddle"]
    assert (row.projected_gradient_norm, row.is_minimum) == (0, False)


def test_without_a_gradient():
    table = e04kcf.compare(rosenbrock_value, [-1.2, 1], jac=None, points={"true": [1, 1]})
    assert table["true"].is_minimum
    assert table["e04kcf adaptive"].x == approx([1, 1])


def test_text_and_html():
    table = compare(**{"<old>": POWELL_X})
    header, *_, last = str(table).splitlines()
    assert header.split()[:2] == ["F", "calls"]
    assert last.split()[:3] == ["<old>", "2.43378751212073", "-"]
    assert "&lt;old&gt;" in table._repr_html_()


def test_point_of_the_wrong_length():
    with pytest.raises(e04kcf.InputError, match=r"points\['old'\] has length 2"):
        compare(old=[1, 2])
