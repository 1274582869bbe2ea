"""Joint regions, against closed forms."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import e04kcf
from fits import (
    LINE,
    LINE_COVARIANCE,
    LINE_DOF,
    LINE_VARIANCE,
    fit_line,
    new_axes,
    two_wells,
)

LEVEL = stats.chi2.ppf(0.6827, 2)


def fit_of(cost, **options):
    start = dict.fromkeys(cost.__code__.co_varnames[: cost.__code__.co_argcount], 0.1)
    return e04kcf.fit(cost, start, errordef=1, errors="ignore", **options)


def area(contour):
    """Positive if the points go anticlockwise."""
    a, b = contour.points.T
    return (a @ np.roll(b, -1) - b @ np.roll(a, -1)) / 2


@pytest.mark.parametrize("level", [0.1, 0.6827, 0.999])
@pytest.mark.parametrize("stiffness", [1, 1e8])
def test_ellipse_with_a_third_variable_profiled(stiffness, level):
    fit = fit_of(lambda a, b, c: a * a + stiffness * (b - a) ** 2 + (c - a * b) ** 2)
    contour, rise = fit.contour("a", "b", level), stats.chi2.ppf(level, 2)
    a, b = contour.points.T
    assert a * a + stiffness * (b - a) ** 2 == approx(rise, rel=1e-4)
    assert area(contour) == approx(np.pi * rise / stiffness**0.5, rel=3e-3)
    assert (contour.names, contour.level, contour.message) == (("a", "b"), level, "")
    assert (contour.success, contour.at_bound) == (True, False)


@pytest.mark.parametrize("pair", ["ab", "ba"])
@pytest.mark.parametrize("bend", [np.square, lambda a: np.sin(2.5 * a)], ids=["U", "S"])
def test_region_that_bends_out_of_sight_of_the_minimum(bend, pair):
    """A shear keeps the ellipse's area."""
    contour = fit_of(lambda a, b: a * a + 100 * (b - bend(a)) ** 2).contour(*pair)
    a, b = contour.points.T[:: 1 if pair == "ab" else -1]
    assert a * a + 100 * (b - bend(a)) ** 2 == approx(LEVEL, rel=1e-4)
    assert (area(contour), contour.success) == (approx(np.pi * LEVEL / 10, rel=0.02), True)


@pytest.mark.filterwarnings("ignore::e04kcf.DoubtfulMinimumWarning")
def test_curled_region_is_right_or_no_success():
    found = []
    for angle in np.linspace(0, 3, 12):

        def cost(a, b, turn=np.exp(1j * angle)):  # noqa: B008
            z = (a + 1j * b) * turn
            return z.real**2 + 40 * (z.imag - z.real**2 - 0.3 * z.real**3) ** 2

        found.append(e04kcf.fit(cost, {"a": 0, "b": 0}, errordef=1).contour("a", "b"))
    areas = [area(each) for each in found if each.success]
    assert len(areas) > 8
    assert areas == approx([np.pi * LEVEL / 40**0.5] * len(areas), rel=0.03)


def test_ring_that_cannot_be_followed_warns():
    fit = fit_of(lambda a, b: 100 * (np.hypot(a + 1, b) - 1) ** 2 + np.arctan2(b, a + 1) ** 2 / 4)
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="too curled"):
        assert not fit.contour("a", "b").success


def test_bound_cuts_off_a_segment():
    contour = fit_of(lambda a, b: a * a + b * b, bounds={"a": (-0.5, None)}).contour("a", "b")
    half = (LEVEL - 0.25) ** 0.5
    segment = LEVEL * np.arccos(0.5 / LEVEL**0.5) - 0.5 * half
    assert area(contour) == approx(np.pi * LEVEL - segment, rel=3e-3)
    cut = contour.points[contour.points[:, 0] <= -0.5]
    assert [*cut.min(axis=0), cut[:, 1].max()] == approx([-0.5, -half, half], rel=1e-5)
    assert (contour.success, contour.at_bound) == (True, True)


def test_minimum_in_a_corner_has_a_triangle():
    contour = fit_of(lambda a, b: a + 2 * b, bounds=(0, None)).contour("a", "b")
    assert (area(contour), contour.success) == (approx(LEVEL**2 / 4, rel=1e-4), True)


def test_region_that_never_closes_has_no_points_until_it_is_bounded():
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="never closes"):
        contour = fit_of(lambda a, b: (a - b) ** 2).contour("a", "b")
    assert (contour.points.shape, contour.success) == ((0, 2), False)
    strip = fit_of(lambda a, b: (a - b) ** 2, bounds={"a": (-1, 1)}).contour("a", "b")
    assert (area(strip), strip.success) == (approx(4 * LEVEL**0.5, rel=1e-4), True)


def test_wall_is_not_trusted():
    fit = fit_of(lambda a, b: a * a + b * b if a + b < 1 else np.nan)
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="stops being defined"):
        assert fit.contour("a", "b").points.sum(axis=1).max() == approx(1)


def test_lower_minimum_is_reported():
    fit = e04kcf.fit(two_wells, {"x": 1, "y": 1}, errordef=1)
    with pytest.warns(e04kcf.DoubtfulMinimumWarning, match="not the best fit"):
        assert (len(fit.contour("x", "y").points), fit.success) == (0, False)


@pytest.mark.parametrize("level", [0.3, 0.95, 0.999])
def test_region_of_a_rescaled_curve_goes_by_fishers_f(level):
    contour = fit_line().contour("a", "b", level)
    offsets, rise = contour.points - LINE, 2 * stats.f.ppf(level, 2, LINE_DOF)
    squares = np.sum(offsets @ np.linalg.inv(LINE_COVARIANCE) * offsets, axis=1)
    assert squares == approx(rise * LINE_VARIANCE, rel=1e-4)
    assert (contour.success, contour.message) == (True, "")


def test_second_request_is_free_and_unharmed_by_the_first():
    fit = fit_line(sigma=1)
    first = fit.contour("a", "b")
    points, calls = first.points.copy(), fit.nfev
    first.points[:] = 0
    assert (fit.contour("a", "b").points.tolist(), fit.nfev) == (points.tolist(), calls)


@pytest.mark.parametrize(
    ("pair", "message"), [("aa", "two variables"), ("ab", "'b' is fixed"), ("ac", "no parameter")]
)
def test_pair_that_has_no_region(pair, message):
    with pytest.raises(e04kcf.InputError, match=message):
        fit_line(fixed="b").contour(*pair)


def test_plot_shows_the_region_and_the_ellipse():
    fit, axes = fit_line(sigma=1), new_axes()
    assert fit.plot_contour("b", "a", axes=axes) is axes.figure
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("b", "a")
    for drawn in axes.lines[:2]:
        offsets = drawn.get_xydata()[:, ::-1] - LINE
        squares = np.sum(offsets @ np.linalg.inv(LINE_COVARIANCE) * offsets, axis=1)
        assert squares == approx(LEVEL, rel=1e-4)
