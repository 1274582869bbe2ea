"""Libraries that call SciPy, with ours swapped in; and ours with no SciPy at all."""

import pickle

import lmfit
import numpy as np
import pytest
import xarray as xr
from astropy.modeling import fitting, models
from pytest import approx
from scipy import optimize

from e04kcf import compat
from tools import run_python

X = np.linspace(0, 10, 80)


def peak(x, height=1, centre=1, width=1):
    return height * np.exp(-0.5 * ((x - centre) / width) ** 2)


Y = peak(X, 3, 6, 0.7) + 0.05 * np.random.default_rng(0).normal(size=80)


@pytest.fixture
def swap(monkeypatch):
    def swap():
        monkeypatch.setattr(optimize, "curve_fit", compat.curve_fit)
        monkeypatch.setattr(optimize, "least_squares", compat.least_squares)
        monkeypatch.setattr(lmfit.minimizer, "least_squares", compat.least_squares)

    return swap


def by_xarray():
    data = xr.DataArray([Y, np.where(X < 1, np.nan, Y / 2)], {"x": X}, ["row", "x"])
    found = data.curvefit("x", peak, p0={"centre": 5.5}, bounds={"height": (0, 2.5)})
    return found.curvefit_coefficients.values, found.curvefit_covariance.values


def by_lmfit():
    model = lmfit.models.GaussianModel()
    found = model.fit(Y, model.guess(Y, x=X), x=X, method="least_squares")
    assert found.success
    return found.x, found.covar


def by_astropy():
    fitter = fitting.TRFLSQFitter(calc_uncertainties=True)
    found = fitter(models.Gaussian1D(2, 5.5, 1), X, Y)
    return found.parameters, found.cov_matrix.cov_matrix


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("caller", [by_xarray, by_lmfit, by_astropy])
def test_caller_gets_the_same_values_and_covariance(caller, swap):
    theirs = caller()
    swap()
    ours = caller()
    assert ours[0].tolist() != theirs[0].tolist()
    assert ours[0] == approx(theirs[0], rel=1e-5)
    assert ours[1] == approx(theirs[1], rel=1e-3, abs=1e-8)


def test_xarrays_default_start_gets_a_search(swap):
    data = xr.DataArray(Y[::-1], {"x": 1e3 + X[::-1]})
    best = optimize.curve_fit(peak, 1e3 + X, Y, [3, 1006, 0.7])[0]
    swap()
    assert data.curvefit("x", peak).curvefit_coefficients.values == approx(best, rel=1e-4)


def test_lmfit_can_abort_a_fit(swap):
    swap()
    model = lmfit.Model(peak)
    found = model.fit(Y, x=X, method="least_squares", iter_cb=lambda _, nfev, *a, **k: nfev == 7)
    assert (found.aborted, found.nfev) == (True, 7)


def test_classes_are_scipys():
    assert compat.OptimizeResult is optimize.OptimizeResult
    assert compat.OptimizeWarning is optimize.OptimizeWarning
    assert optimize.OptimizeResult.__module__.startswith("scipy.")


def test_both_work_without_scipy_and_the_result_opens_with_it():
    done = run_python("""
        import pickle, sys, warnings
        sys.modules["scipy"] = None
        from e04kcf.compat import OptimizeWarning, curve_fit, least_squares

        with warnings.catch_warnings(record=True) as caught:
            values, _ = curve_fit(lambda x, a, b: a + b * x, [0, 1], [2, 5])
        assert values.round(9).tolist() == [2, 3]
        assert [each.category for each in caught] == [OptimizeWarning]
        found = least_squares(lambda x: [x[0] - 2, 1], [0], loss="huber")
        assert found.x is found["x"] and not hasattr(found, "hess")
        assert pickle.loads(pickle.dumps(found)).status == 1
        print(pickle.dumps(found).hex())
    """)
    found = pickle.loads(bytes.fromhex(done.stdout))
    assert (found.success, found.cost, *found.x) == approx((True, 0.5, 2))
