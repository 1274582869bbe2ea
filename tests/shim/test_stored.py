"""What a release has pickled must open in every later one. Never rewrite a file in stored/."""

import pickle
import platform
import sys

import numpy as np
import pytest
from pytest import approx

import e04kcf
from fits import WELLS, two_wells
from problems import POWELL_F, POWELL_X
from tools import ROOT

STORED = ROOT / "tests" / "stored"
MACHINE_CODE = pytest.mark.skipif(
    (sys.platform, platform.machine()) != ("linux", "x86_64"), reason="it holds machine code"
)


def test_pickles_of_version_0_1():
    stored = pickle.loads((STORED / "0.1.pickle").read_bytes())

    result = stored["result"]
    assert [*result.x, result.fun] == approx([*POWELL_X, POWELL_F])
    assert result.ifail is e04kcf.Ifail.SUCCESS
    assert list(result.active) == ["lower", "free", "free", "lower"]
    assert 1 / result.hess_inv[2, 2] == approx(47.380, rel=1e-4)
    assert result.history[0].fun == 215
    assert "Result for powell: success" in repr(result)

    assert stored["batch"].x == approx(np.array([[1], [2]]))
    assert stored["batch"][1].success
    assert stored["legacy"].f == approx(POWELL_F)
    assert stored["comparison"]["start"].verdict == "no"

    error = stored["error"]
    assert isinstance(error, e04kcf.GradientError)
    assert error.report.hints == ("the sign is flipped",)
    assert "g[0]" in error.result.message


@MACHINE_CODE
@pytest.mark.parametrize("name", ["0.1-compiled", "compiled-by-sections"])
def test_compiled_objective(name):
    """examples/decay.f, with the readings in its COMMON set to 7 + 2**-t."""
    fun = pickle.loads((STORED / f"{name}.pickle").read_bytes())
    for each in (fun, pickle.loads(pickle.dumps(fun))):
        assert e04kcf.minimize(each, [1, 1, 1], bounds=(0, None)).x == approx([1, np.log(2), 7])


@MACHINE_CODE
def test_compiled_objective_without_a_gradient():
    """(x - RUSER(1))**2, with FUNCT1's signature."""
    fun = pickle.loads((STORED / "compiled-funct1.pickle").read_bytes())
    assert e04kcf.minimize(fun, [1], ([5],)).x == approx([5])


def test_functions_of_version_0_1():
    """As in a stored functools.partial, or in a fit that kept its `method`."""
    stored = pickle.loads((STORED / "0.1-functions.pickle").read_bytes())
    names = "check_gradient", "compare", "minimize", "minimize_many", "scipy_method"
    assert stored == [*(getattr(e04kcf, name) for name in names), e04kcf.legacy.e04kcf]


def test_unbound_method_of_version_0_1():
    assert pickle.loads((STORED / "0.1-method.pickle").read_bytes()) is e04kcf.Result.plot


def test_fit():
    """Of two_wells(x, y) + (p + q)**2, with restarts, and the profile of y drawn."""
    fit = pickle.loads((STORED / "fit.pickle").read_bytes())
    assert [each.values["x"] for each in fit.minima] == approx(WELLS, rel=1e-5)
    assert fit.stderr["x"] == approx((2.4 * WELLS[0] ** 2 - 0.8) ** -0.5, rel=1e-4)
    assert (fit.success, fit.stderr["p"], fit.states["q"]) == (True, np.inf, "flat")
    assert [two_wells(x, x) for x in fit.interval("x")] == approx([fit.result.fun + 1] * 2, 1e-3)
    assert "flat along p - q" in repr(fit)


def test_fit_without_axes_still_derives():
    fit = pickle.loads((STORED / "fit.pickle").read_bytes())
    derived = fit.derive(lambda x, y, p: [y - x, p])
    assert (fit.dof, derived.stderr) == (None, approx([1, np.inf], rel=1e-4))


def test_curve():
    """A line through (0, 0), (1, 1), (2, 1) and (3, 2), with its contour, and other answers."""
    fit, derived, sandwich = pickle.loads((STORED / "curve.pickle").read_bytes())
    assert (fit.dof, fit.errordef, *fit.values) == approx((2, 0.1, 0.1, 0.6))
    assert fit.derive(lambda p, q: p + 1.5 * q).stderr == approx(derived.stderr) == 0.025**0.5
    assert fit.contour("a", "b").points.max(axis=0)[1] == approx(0.6 + (0.02 * 2.2958) ** 0.5, 1e-4)
    assert sandwich.stderr[1] == approx(0.06)
    assert (derived.success, sandwich.success, sandwich.message) == (None, None, "")
    assert "Student's t" in repr(fit)


def test_curves_with_and_without_a_search():
    """One peak fitted to two, at 3 and 7; and sin(rate t) fitted to sin(4 t) from a rate of 1."""
    searched, local = pickle.loads((STORED / "search.pickle").read_bytes())
    assert [each.values["centre"] for each in searched.minima] == approx([3, 7])
    assert "found it in 24 of 27 tries. The residuals show a pattern" in searched.message
    assert "less than half of the data's variance" in local.message


def test_curve_with_a_tie_a_gap_and_a_loss():
    """1 + 2 x, with the slope b tied to twice the intercept a, and its prediction at 0 and 1."""
    fit, prediction = pickle.loads((STORED / "ties.pickle").read_bytes())
    assert (fit.values, fit.states["b"]) == (approx({"a": 1, "b": 2}, rel=0.01), "tied")
    assert fit.stderr["b"] == approx(2 * fit.stderr["a"]) == fit.derive(lambda b: b).stderr
    assert prediction.stderr == approx(fit.stderr["a"] * np.array([1, 3]))
    assert "1 point was omitted for gaps. 1 point was discounted by the cauchy" in fit.message
    assert fit.interval("a").success


def test_batch_of_curves():
    """The lines 1 + 2 x and 3 + 2 x, one that is all NaN, and one with only two points."""
    batch = pickle.loads((STORED / "curves.pickle").read_bytes())
    assert (batch.shape, batch.ifail.tolist()) == ((2, 2), [[0, 0], [1, 0]])
    assert batch.values["a"][0] == approx([1, 3])
    assert batch.stderr["b"][0] == approx([np.sqrt(0.04 / 2 / 5)] * 2)
    assert batch[0, 1].derive(lambda b: b).stderr == approx(batch.stderr["b"][0, 1])
    assert "every value of y is NaN" in batch[1, 0].message
    assert "2 points were omitted" in batch[1, 1].message


def test_new_pickles_name_no_private_module():
    public = [each for each in map(vars(e04kcf).get, e04kcf.__all__) if callable(each)]
    assert b"e04kcf._" not in pickle.dumps(public)
