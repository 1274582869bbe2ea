"""compat.least_squares returns what SciPy's does, by SciPy's conventions."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse

from e04kcf.compat import OptimizeWarning, least_squares

T = np.linspace(0, 3, 30)
Y = 2 * np.exp(-T) + 0.05 * np.random.default_rng(0).normal(size=30) + (np.arange(30) % 9 == 4)
START, TIGHT = [1.2, 0.5], {"ftol": 1e-15, "xtol": 1e-15, "gtol": 1e-15}


def decay(x, y=Y):
    return x[0] * np.exp(-x[1] * T) - y


def slopes(x, y=Y):
    return np.column_stack([np.exp(-x[1] * T), -x[0] * T * np.exp(-x[1] * T)])


def raised_cauchy(z):
    """Cauchy's loss plus 1, in a form that loses its digits near 0."""
    return np.array([1 + np.log(1 + z), 1 / (1 + z), -1 / (1 + z) ** 2])


@pytest.mark.parametrize("jac", ["2-point", "cs", slopes], ids=["differences", "cs", "given"])
@pytest.mark.parametrize("bounds", [(-np.inf, np.inf), ([0, 0], [1.5, 4])], ids=["free", "held"])
@pytest.mark.parametrize("loss", ["linear", "soft_l1", "huber", "cauchy", "arctan", raised_cauchy])
def test_result_is_scipys(loss, bounds, jac):
    call = decay, START, jac, bounds
    ours = least_squares(*call, loss=loss, f_scale=0.3)
    theirs = optimize.least_squares(*call, loss=loss, f_scale=0.3, **TIGHT)
    assert (type(ours), ours.keys()) == (optimize.OptimizeResult, theirs.keys())
    assert (ours.status, ours.success) == (1, True)
    for name in "x", "cost", "fun", "jac", "grad", "optimality", "active_mask":
        assert ours[name] == approx(theirs[name], rel=1e-5, abs=1e-5), name


@pytest.mark.parametrize("loss", ["soft_l1", "huber", "cauchy", "arctan", raised_cauchy])
def test_every_loss_finds_an_exact_fit(loss):
    found = least_squares(decay, START, loss=loss, args=(2 * np.exp(-T),))
    assert (found.success, *found.x) == approx((True, 2, 1), rel=1e-9)


@pytest.mark.parametrize("method", ["trf", "dogbox"])
@pytest.mark.parametrize("jac", ["2-point", slopes], ids=["differences", "given"])
def test_one_evaluation_describes_the_start(jac, method):
    call = decay, START, jac, (0, [5, np.inf]), method
    ours, theirs = least_squares(*call, max_nfev=1), optimize.least_squares(*call, max_nfev=1)
    for name in "x", "cost", "fun", "jac", "grad", "optimality", "status":
        assert ours[name] == approx(theirs[name], rel=1e-6), name


def test_max_nfev_limits_the_points_visited():
    found = least_squares(decay, [9, 9], max_nfev=3)
    assert (found.status, found.success, found.nfev) == (0, False, 3)
    assert found.fun == approx(decay(found.x))
    assert "max_nfev = 3" in found.message


def test_run_that_the_callback_stops_has_its_residuals_and_jacobian():
    def stop(x):
        raise StopIteration

    found = least_squares(decay, START, callback=stop)
    assert found.status == -2
    assert found.fun == approx(decay(found.x))
    assert found.jac == approx(slopes(found.x), rel=1e-5)


def test_saddle_is_left():
    call = lambda x: [x[0] ** 2 - 1, x[1]], [0, 0], lambda x: np.diag([2 * x[0], 1])
    assert optimize.least_squares(*call).cost == 0.5
    assert least_squares(*call).cost == approx(0)


def test_plateau_is_no_success():
    call = decay, [1, 1e4], slopes
    assert optimize.least_squares(*call).success
    found = least_squares(*call)
    assert found.status == -1 or found.x == approx(least_squares(decay, START).x)


def test_jacobian_is_finite_where_it_cannot_be_measured():
    found = least_squares(lambda x: x[0] * (x[1] > T) - Y, [1, 1.5])
    assert np.isfinite(found.jac).all()
    assert not found.success


def test_wrong_jacobian_is_replaced_with_a_warning():
    with pytest.warns(OptimizeWarning, match="Jacobian is very likely wrong"):
        found = least_squares(decay, START, lambda x: slopes(x) * [1, -1])
    assert found.x == approx(least_squares(decay, START).x)


def test_sparsity_makes_the_jacobian_sparse():
    found = least_squares(decay, START, jac_sparsity=np.ones((30, 2)))
    assert isinstance(found.jac, sparse.csr_array)
    assert found.jac.toarray() == approx(slopes(found.x), rel=1e-5)


def test_masked_residuals_do_not_count():
    found = least_squares(decay, START, args=(np.ma.masked_greater(Y, 1),))
    assert found.x == approx(least_squares(lambda x: decay(x)[Y <= 1], START).x)


@pytest.mark.parametrize("kind", [ValueError, OverflowError, RuntimeError, AssertionError])
def test_error_of_a_trial_point_is_passed_over(kind):
    failures = []

    def logarithm(x):
        if x[0] <= 0:
            failures.append(x)
            raise kind
        return math.log(x[0]) + 5

    assert least_squares(logarithm, 3).x == approx([math.exp(-5)])
    assert failures


def test_error_that_bars_the_way_is_raised_with_the_best_point():
    with pytest.raises(ValueError, match=r"domain|nonnegative") as error:
        least_squares(lambda x: [x[0] + 0 * math.sqrt(x[0] - 1)], 3)
    assert error.value.result.x == approx([1], abs=1e-3)


@pytest.mark.parametrize("kind", [ValueError, RuntimeError, KeyError])
@pytest.mark.parametrize("last", [5, math.inf], ids=["once", "from then on"])
def test_error_that_belongs_to_no_point_is_raised_at_once(kind, last):
    calls = []

    def stopping(x):
        calls.append(x)
        if 5 <= len(calls) <= last:
            raise kind("enough")
        return decay(x)

    with pytest.raises(kind, match="enough"):
        least_squares(stopping, START)
    assert len(calls) <= 7


def test_verbose_prints_scipys_cost(capsys):
    found = least_squares(decay, START, verbose=2)
    header, *rows, _, totals = capsys.readouterr().out.splitlines()
    assert (header.split()[0], len(rows)) == ("Iteration", found.nfev - 1)
    assert float(rows[-1].split()[2]) == approx(found.cost)
    assert f"final cost {found.cost:.4e}" in totals


def test_options_that_tune_scipys_method_change_nothing():
    tuning = {"ftol": 0.1, "xtol": 0.1, "gtol": None, "x_scale": [1, 9], "diff_step": 0.1}
    tuning |= {"tr_solver": "lsmr", "tr_options": {"atol": 1}, "method": "dogbox"}
    assert (
        least_squares(decay, START, **tuning).x.tolist() == least_squares(decay, START).x.tolist()
    )


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"loss": "hinge"}, "loss must be"),
        ({"loss": np.log1p}, r"shape \(3, 30\)"),
        ({"loss": "huber", "f_scale": 0}, "f_scale must be above 0"),
        ({"x_scale": "auto"}, "x_scale must be"),
        ({"x_scale": -1}, "x_scale must be positive"),
        ({"x_scale": 1 + 2j}, "x_scale must be real"),
        ({"tr_solver": "best"}, "tr_solver must be"),
        ({"max_nfev": 0}, "max_nfev must be"),
        ({"verbose": 3}, "verbose must be"),
        ({"callback": 3}, "callback must be"),
        ({"args": (Y * np.nan,)}, "not finite in the initial point"),
    ],
)
def test_bad_input_names_its_cause(change, words):
    with pytest.raises(ValueError, match=words):
        least_squares(decay, START, **change)
