"""Sums of squares: the Gauss-Newton steps, and the verdicts that know of the residuals."""

import numpy as np
import pytest
from pytest import approx

import e04kcf
from e04kcf import Ifail

T = np.linspace(0, 4, 40)
Y = 2 * np.exp(-0.7 * T) + 0.3 + 0.01 * np.random.default_rng(0).normal(size=T.size)
either_way = pytest.mark.parametrize("given", [False, True], ids=["differences", "jacobian"])


def decay(x):
    return x[0] * np.exp(-x[1] * T) + x[2] - Y


def jacobian_of(residuals):
    return lambda x: np.transpose([residuals(x + h).imag * 1e40 for h in 1e-40j * np.eye(len(x))])


def solve(residuals, x0, given, **options):
    jac = jacobian_of(residuals) if given else None
    with np.errstate(over="ignore"):
        return e04kcf.least_squares(residuals, x0, jac=jac, errors="ignore", **options)


def refined(residuals, x):
    """The minimum near x, by plain Gauss-Newton steps."""
    for _ in range(60):
        x = x - np.linalg.lstsq(jacobian_of(residuals)(x), residuals(x), rcond=None)[0]
    return x


BEST = refined(decay, np.array([2, 0.7, 0.3]))


@either_way
@pytest.mark.parametrize("x0", [[1, 1, 0], [0, 0, 0], [1e-12, 1e-10, 1e-9], BEST])
def test_fit_from_any_start(x0, given):
    result = solve(decay, x0, given)
    assert result.ifail == Ifail.SUCCESS
    assert result.x == approx(BEST, rel=1e-9)
    assert np.array_equal(result.residuals, decay(result.x))
    assert result.fun == approx(result.residuals @ result.residuals, rel=1e-14)
    assert result.jacobian == approx(jacobian_of(decay)(result.x), abs=0 if given else 1e-5)


@either_way
def test_hessian_has_the_term_that_gauss_newton_lacks(given):
    result = solve(lambda x: np.array([x[0] - 1, x[1], 3 + x[1] ** 2 - x[0] * x[1]]), [2, 1], given)
    a, b = result.x
    j, r = np.array([[1, 0], [0, 1], [-b, 2 * b - a]]), 3 + b**2 - a * b
    assert result.hess == approx(2 * j.T @ j + 2 * r * np.array([[0, -1], [-1, 2]]), rel=1e-4)


@either_way
def test_far_fewer_calls_than_from_the_sum(given):
    scalar = e04kcf.minimize(
        lambda x: decay(x) @ decay(x),
        [1, 1, 0],
        jac=(lambda x: 2 * decay(x) @ jacobian_of(decay)(x)) if given else None,
    )
    assert solve(decay, [1, 1, 0], given).nfev < scalar.nfev / 2


@either_way
@pytest.mark.parametrize(("unit", "size"), [(1e-120, 1), (1e120, 1), (1, 1e-15), (1, 1e30)])
def test_units_do_not_matter(unit, size, given):
    result = solve(lambda x: unit * decay(x / size), np.array([1, 1, 0.1]) * size, given)
    assert result.ifail == Ifail.SUCCESS
    assert result.x / size == approx(BEST, rel=1e-9)


def test_squares_that_underflow_are_no_zero():
    result = solve(lambda x: 1e-170 * decay(x), [1, 1, 0], False)
    assert result.ifail == Ifail.NO_PROGRESS
    assert "smaller unit" in result.message


@either_way
@pytest.mark.parametrize("offset", [6563, 2.45e6, 1.7e9])
def test_narrow_peak_at_a_large_offset(offset, given):
    u = np.arange(-30, 30) / 8
    y = 3 * np.exp(-((u - 0.3) ** 2) / 2) + 0.05 * np.cos(37 * u)

    def peak(x, offset=offset):
        return x[0] * np.exp(-((u + offset - x[1]) ** 2) / (2 * x[2] ** 2)) - y

    result = solve(peak, [2, offset - 0.5, 1.5], given)
    assert result.ifail == Ifail.SUCCESS
    expected = refined(lambda x: peak(x, 0), np.array([3, 0.3, 1]))
    assert result.x - [0, offset, 0] == approx(expected, abs=1e-9 + 2e-16 * offset)
    assert result.jacobian == approx(jacobian_of(peak)(result.x), abs=1e-4)


@either_way
@pytest.mark.parametrize("small", [1e-9, 1e-12])
def test_no_digits_are_lost_to_the_normal_equations(small, given):
    """Läuchli's matrix, whose A'A rounds to one of rank 1. Its condition is about 1 / small."""
    a = np.vstack([np.ones(3), small * np.eye(3)])
    result = solve(lambda x: a @ (x - [1, 2, 3]), np.zeros(3), given)
    assert result.success
    assert result.x == approx([1, 2, 3], rel=np.finfo(float).eps / small)


def test_ill_conditioned_fit_with_residuals_is_a_strict_minimum():
    a = np.vander(np.linspace(0, 1, 50), 14)
    b = a.sum(axis=1) + 1e-3 * np.random.default_rng(0).normal(size=50)
    result = solve(lambda x: a @ x - b, np.zeros(14), True)
    assert np.linalg.cond(a) > 1e9
    assert result.ifail == Ifail.SUCCESS
    assert result.x == approx(np.linalg.lstsq(a, b, rcond=None)[0], rel=1e-5)


def test_bending_valley_from_residuals_alone():
    """The last step is within the noise of a forward difference, and leaves the valley's floor."""
    t = np.linspace(7.4, 12.3, 150)
    y = -2500 * (46 + t) ** (-1 / 0.93) + 2e-3 * np.random.default_rng(1).normal(size=t.size)

    def power(x):
        return x[0] * (x[1] + t) ** (-1 / x[2]) - y

    result = solve(power, [-2000, 50, 0.8], False)
    assert result.ifail == Ifail.SUCCESS
    assert result.x == approx(refined(power, result.x), rel=3e-7)


def test_central_differences_take_over_where_forward_ones_are_blind():
    a = np.vander(np.linspace(0, 1, 50), 15)
    result = solve(lambda x: a @ x - a.sum(axis=1), np.zeros(15), False)
    assert result.success
    assert result.x == approx(np.ones(15), abs=1e-3)


@either_way
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("bend", [0.75, 0.501])
def test_saddle_of_full_rank_is_left(bend, seed, given):
    rng = np.random.default_rng(seed)
    mixing = rng.normal(size=(5, 5)) + 3 * np.eye(5)

    def residuals(x):
        z = mixing @ (x - 1)
        return np.append(z, 1 - bend * z[0] ** 2)

    result = solve(residuals, 1 + np.linalg.solve(mixing, np.append(0, rng.normal(size=4))), given)
    assert result.success
    assert result.fun == approx(1 / bend - 1 / (2 * bend) ** 2, rel=1e-12)


@pytest.mark.parametrize("jac", [None, "cs"])
@pytest.mark.parametrize("size", [1, 1e-7])
def test_bound_does_not_hold_a_variable_whose_column_vanishes_there(size, jac):
    """F comes to curve down along it, once the other has moved."""

    def residuals(x):
        z = x[0] / size
        return np.array([z**2 + z**3 + x[1], 3 * (x[1] + 0.1) + (x[1] + 0.1) ** 3])

    result = e04kcf.least_squares(residuals, [0, -9], jac=jac, bounds=[(0, size), (None, None)])
    assert result.success
    assert result.fun < 1e-24


@either_way
def test_stiff_residual_does_not_hide_a_saddle(given):
    result = solve(
        lambda x: np.array([1e12 * (x[0] - 1), x[1], 1 - 0.75 * x[1] ** 2]), [1e7, 0], given
    )
    assert result.fun == approx(8 / 9)


@either_way
@pytest.mark.parametrize(
    ("residuals", "x0"),
    [(lambda x: np.array([1 - x @ x]), [0, 0]), (lambda x: 1 + x**3, [0])],
    ids=["maximum", "inflection"],
)
def test_start_where_the_jacobian_vanishes(residuals, x0, given):
    result = solve(residuals, x0, given)
    assert result.success
    assert result.fun < 1e-24


@either_way
@pytest.mark.parametrize(
    ("residuals", "x0"),
    [
        (lambda x: np.exp(-x), 1),
        (lambda x: 1 / x, 1),
        (lambda x: np.append(np.exp(-x), 1), 1),
        (lambda x: np.append(np.exp(1000 - x), 1), 1000),
    ],
)
def test_slope_that_levels_off_is_no_success(residuals, x0, given):
    assert not solve(residuals, [x0], given).success


@either_way
def test_large_residuals(given):
    t = np.arange(1, 21) / 5

    def brown_dennis(x):
        return (x[0] + t * x[1] - np.exp(t)) ** 2 + (x[2] + x[3] * np.sin(t) - np.cos(t)) ** 2

    result = solve(brown_dennis, [25, 5, -5, -1], given)
    assert (result.ifail, result.fun) == (Ifail.SUCCESS, approx(85822.2016263563, rel=1e-12))
    assert result.nfev < 200


@either_way
def test_zero_needs_no_hessian(given):
    a = np.random.default_rng(0).normal(size=(60, 30))
    result = solve(lambda x: np.tanh(a @ (x - 0.1) / 5), np.zeros(30), given)
    assert result.ifail == Ifail.SUCCESS
    assert result.x == approx(np.full(30, 0.1), rel=1e-10)
    assert result.nfev < 30**2 / 4
    assert result.hess == approx(2 * a.T @ a / 25, abs=1e-5)


@either_way
@pytest.mark.parametrize("power", [2, 3])
def test_singular_zero_is_not_strict(power, given):
    result = solve(lambda x: (x - 1) ** power, [3], given)
    assert result.ifail == Ifail.PROBABLE_MINIMUM
    assert result.x == approx([1], abs=1e-4)


@either_way
def test_fewer_residuals_than_variables_gives_the_nearest_zero(given):
    result = solve(lambda x: np.array([x[:3].sum() - 9, x[3] - 2]), np.ones(4), given)
    assert result.ifail == Ifail.PROBABLE_MINIMUM
    assert result.x == approx([3, 3, 3, 2])
    assert "in x[0], x[1] and x[2]." in result.message


@either_way
@pytest.mark.parametrize("noise", [0, 1e-9, 1e-2])
@pytest.mark.parametrize(
    "height",
    [np.add, np.multiply, np.divide, lambda a, b: a * np.exp(b)],
    ids=["sum", "product", "ratio", "shift"],
)
def test_redundant_variables_are_named(height, noise, given):
    for seed in range(5):
        rng = np.random.default_rng(seed)
        y = 1.3 * np.exp(-0.6 * T) + noise * rng.normal(size=T.size)
        x0 = np.exp(rng.normal(size=3))
        result = solve(lambda x, y=y: height(x[0], x[1]) * np.exp(-x[2] * T) - y, x0, given)
        assert result.ifail == Ifail.PROBABLE_MINIMUM
        assert "in x[0] and x[1]." in result.message
        expected = refined(lambda x, y=y: x[0] * np.exp(-x[1] * T) - y, np.array([1.3, 0.6]))
        assert [height(*result.x[:2]), result.x[2]] == approx(expected, rel=1e-8)


@either_way
def test_merged_terms_are_no_redundancy(given):
    """Equal rates make the columns dependent, but at a saddle."""
    y = np.exp(-T) + np.exp(-4 * T)
    result = solve(
        lambda x: x[0] * np.exp(-x[1] * T) + x[2] * np.exp(-x[3] * T) - y, [1, 2, 1, 2], given
    )
    assert result.success
    assert sorted(result.x[1::2]) == approx([1, 4])


@either_way
@pytest.mark.parametrize("seed", range(8))
def test_bounds_hold_and_the_answer_is_that_of_minimize(seed, given):
    rng = np.random.default_rng(seed)
    a, b = rng.normal(size=(12, 6)), rng.normal(size=12)
    lower, upper = np.sort(rng.normal(size=(2, 6)) / 2, axis=0)
    upper[0] = lower[0]
    bounds = list(zip(lower, upper, strict=True))

    def residuals(x):
        assert np.all((lower <= x.real) & (x.real <= upper))
        return a @ (x + x**3 / 10) - b

    result = solve(residuals, 3 * rng.normal(size=6), given, bounds=bounds)
    scalar = e04kcf.minimize(lambda x: residuals(x) @ residuals(x), lower, jac="cs", bounds=bounds)
    assert result.ifail == Ifail.SUCCESS
    assert result.x == approx(scalar.x, abs=1e-8)
    assert list(result.active) == list(scalar.active)


@either_way
@pytest.mark.parametrize("beyond", [np.nan, np.inf, 1e10])
def test_wall(beyond, given):
    def walled(centre):
        return lambda x: x - centre if x.real.sum() <= 2 else 0 * x + beyond

    def run(x0, centre):
        jac = (lambda x: np.eye(2)) if given else None
        return e04kcf.least_squares(walled(centre), x0, jac=jac, errors="ignore")

    against = run([0, 0], 2)
    assert (against.ifail, against.fun) == (Ifail.NO_PROGRESS, approx(2, rel=1e-3))
    assert run([1, 1], -2).x == approx([-2, -2])


@pytest.mark.parametrize(
    ("noisy", "error"),
    [
        (lambda x: decay(x).astype(np.float32), 1e-5),
        (lambda x: decay(x) + 1e-10 * np.sin(1e15 * x.sum() * (1 + T)), 1e-5),
        (lambda x: decay(x) + 1e-7 * np.sin(1e15 * x.sum() * (1 + T)), 1e-3),
    ],
)
def test_noisy_residuals(noisy, error):
    result = solve(noisy, [1, 1, 0], False)
    assert result.success
    assert result.x == approx(BEST, rel=error)
    assert result.jacobian == approx(jacobian_of(decay)(result.x), abs=1e-2)
