"""A success rests on evidence at the point, however poor the start was."""

import numpy as np
import pytest
from pytest import approx

import e04kcf
from claims import SOLVERS, disproof, posed
from curves import KINDS
from e04kcf import Ifail
from problems import solve_value

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
OURS = ["least_squares", "minimize", "classic"]
DOUBLING = np.array([3.0, 4, 6, 10, 18])
KELVIN = np.linspace(290, 360, 15)


def growth(t, a, k, c=0):
    return a * np.exp(k * t) + c


@pytest.mark.parametrize("solver", OURS)
@pytest.mark.parametrize("seed", range(500, 506))  # The benchmark has the lower ones.
def test_fresh_run_from_a_success_finds_nothing_lower(seed, solver):
    """Two of the seeds start from all ones, and two from values off by up to a hundred times."""
    successes = 0
    for kind in KINDS:
        curve, start = posed(kind, seed)
        first = SOLVERS[solver](curve.residuals, start)
        if not first.success:
            continue
        successes += 1
        again = SOLVERS["least_squares"](curve.residuals, first.x)
        assert again.fun >= first.fun * (1 - 1e-8) - 1e-22 * (curve.y @ curve.y)
        assert curve.is_found(first.x) or disproof(curve, first.x) is None
    assert successes


# Each model fits its data exactly, and has no other minimum.
EXACT = {
    "steep start": (growth, np.arange(0, 101, 25), DOUBLING, [1, 1, 0]),
    "valley to a straight line": (growth, np.arange(0, 41, 10), DOUBLING, [1, 1, 0]),
    "last point only": (growth, np.arange(0, 151, 50), 2 * 3.0 ** np.arange(4), [1, 1]),
    "first point only": (growth, -np.arange(1, 82, 20), 1 - 0.08 / 2 ** np.arange(5), [1, 1, 1]),
    "wrong signs": (growth, -1 / KELVIN, 3e14 * np.exp(-1e4 / KELVIN), [-3.5e13, -5e4]),
    "peak far too wide": (
        lambda t, a, m, s: a * np.exp(-0.5 * ((t - m) / s) ** 2),
        np.arange(5),
        16 / 2.0 ** (np.arange(-2, 3) ** 2),
        [16, 1e10, 1e15],
    ),
}


@pytest.mark.parametrize("solver", OURS)
@pytest.mark.parametrize("name", EXACT)
def test_fit_is_exact_or_no_success(name, solver):
    model, t, y, start = EXACT[name]
    result = SOLVERS[solver](lambda x: model(t, *x) - y, start)
    assert not result.success or result.fun < 1e-20 * (y @ y)


@pytest.mark.parametrize("seed", [95, 334, 424, 581, *range(8)])
def test_growth_over_a_long_range_in_any_unit_is_right_or_no_success(seed):
    """From k = 1 the amplitude shrinks until the curve passes through the last point only."""
    rng = np.random.default_rng(seed)
    end, size = rng.uniform(20, 300), rng.integers(5, 40)
    t, unit, k = np.linspace(0, end, size), 10 ** rng.uniform(-9, 9), rng.uniform(0.7, 4) / end
    y = unit * (growth(t, 2, k, 3) + seed % 2 * 0.05 * rng.normal(size=size))
    best = e04kcf.least_squares(lambda x: growth(t, *x) - y, [2 * unit, k, 3 * unit])
    start = [1, 1, seed % 4 // 2]
    result = e04kcf.least_squares(lambda x: growth(t, *x) - y, start, errors="ignore")
    assert not result.success or result.fun <= best.fun * (1 + 1e-8) + 1e-20 * (y @ y)


@pytest.mark.parametrize("solver", OURS)
def test_slope_that_has_levelled_off_in_a_valley_is_no_success(solver):
    for start in np.random.default_rng(0).uniform(-3, 20, (10, 2)):
        result = SOLVERS[solver](lambda x: np.array([x[0] - x[1], np.exp(-x.sum()), 1]), start)
        assert not result.success


def test_zero_is_exact_after_a_steep_start():
    result = e04kcf.least_squares(lambda x: [np.exp(x[0]) - 2, x[0] + x[1] - 1], [30, 0])
    assert result.ifail == Ifail.SUCCESS
    assert result.x == approx([np.log(2), 1 - np.log(2)], abs=1e-13)


def test_zero_is_exact_after_a_steep_start_with_a_jacobian():
    """This is Brown's almost-linear system."""
    result = e04kcf.least_squares(
        lambda x: np.append((x + x.sum() - 11)[:-1], x.prod() - 1),
        np.full(10, 500),
        jac=lambda x: np.vstack([(np.eye(10) + 1)[:-1], x.prod() / x]),
    )
    assert (result.ifail, result.fun) == (Ifail.SUCCESS, approx(0, abs=1e-20))


@pytest.mark.parametrize("start", np.linspace(-0.95, 2.95, 8))
def test_minimum_where_the_jacobian_vanishes(start):
    result = e04kcf.least_squares(lambda x: x**2 + 5, start, jac=lambda x: 2 * x)
    assert (result.ifail, result.x) == (Ifail.SUCCESS, approx([0], abs=1e-7))


@pytest.mark.parametrize("power", [4, 6])
def test_singular_zero_at_the_origin_is_judged_there(method, exact, power):
    result = solve_value(lambda x: np.sum(x**power), [1, -2], None, method, exact)
    assert result.ifail == Ifail.PROBABLE_MINIMUM
    assert list(result.x) == [0, 0]


def test_inflection_at_the_origin_is_passed(method, exact):
    result = solve_value(lambda x: x[0] ** 3 + x[0] ** 4, [1], None, method, exact)
    assert (result.success, result.x) == (True, approx([-0.75]))


@pytest.mark.parametrize("start", np.random.default_rng(1).uniform(0.5, 9, (5, 3)))
def test_common_factor_is_redundant_however_far_it_is_scaled(start):
    t = np.linspace(0.1, 3, 25)
    y = 2 * t / (1 + t / 2) + 0.02 * np.random.default_rng(0).normal(size=t.size)
    result = e04kcf.least_squares(
        lambda x: x[0] * t / (x[1] + x[2] * t) - y, start, errors="ignore"
    )
    assert result.ifail == Ifail.PROBABLE_MINIMUM
    assert result.x / result.x[1] == approx([2, 1, 0.5], rel=0.1)


def test_run_that_creeps_is_given_up_unless_it_has_a_limit_of_its_own():
    curve, start = posed("dip", 12)
    with pytest.raises(e04kcf.EvaluationLimitError, match="hardly lowered F") as caught:
        e04kcf.least_squares(curve.residuals, start)
    given_up = caught.value.result
    assert given_up.nfev < 20_000
    longer = e04kcf.least_squares(curve.residuals, start, maxfev=25_000, errors="ignore")
    assert longer.nfev > 24_000
    assert longer.fun <= given_up.fun


@pytest.mark.parametrize("seed", range(120))
def test_amplitude_that_falls_by_ninety_decades_leaves_no_false_success(seed):
    """Its last step is short beside its size, and yet changes the other column of J entirely."""
    kelvin, rng = np.linspace(290, 360, 15), np.random.default_rng(seed)
    y = 3e14 * np.exp(-9e4 / (8.314 * kelvin))
    start = np.exp(rng.normal(size=2) * [3, 0.5]) * [rng.choice([-1, 1]) * -3.5e13, -4.2e5]
    with np.errstate(all="ignore"):
        result = e04kcf.least_squares(
            lambda p: p[0] * np.exp(-p[1] / (8.314 * kelvin)) - y, start, errors="ignore"
        )
    assert not result.success or result.fun < 1e-20
