"""What the arguments of E04KCF's siblings mean, and that each routine runs the one core."""

import numpy as np
import pytest
from pytest import approx

from family import CHECKS, FULLS, MARK, MINIMISERS, VALUES, least_lengths, packed
from problems import (
    POWELL_START,
    powell,
    powell_hessian,
    quadratic,
    rosenbrock,
    rosenbrock_hessian,
    solve,
    sphere,
    symmetric,
)

BOX = [(1, 3), (-2, 0), (-100, 100), (1, 3)]


@pytest.fixture(params=FULLS)
def full(request, call):
    """E04KDF or E04LBF, on Rosenbrock's valley unless told otherwise."""

    def run(fun=rosenbrock, start=(-1.2, 1), hess=rosenbrock_hessian, **given):
        return call(request.param, fun, start, hess=hess, **given)

    return run


@pytest.mark.parametrize("n", [4, 30])
@pytest.mark.parametrize("name", MINIMISERS)
def test_same_bits_as_minimize(call, name, n):
    method = "adaptive" if name in (*VALUES, "e04kyf") else "classic"
    hess = rosenbrock_hessian if name in ("e04lyf", "e04lbf") else None
    fun, jac = (lambda x: rosenbrock(x)[0], None) if name in VALUES else (rosenbrock, True)
    start = 1 + np.sin(np.arange(n)) / 2
    new = solve(fun, start, (0.6, 5), method, jac=jac, hess=hess)
    old = call(name, rosenbrock, start, (0.6, 5), hess, eta=0.25)
    assert (old.ifail, old.f, list(old.x)) == (0, new.fun, list(new.x))
    if name != "e04lbf":  # That one does not check H.
        assert len(old.log.points) == new.nfev + (method == "adaptive")  # The last call, at X.


@pytest.mark.parametrize("name", FULLS)
@pytest.mark.parametrize("far", [1e9, 1e300, np.inf])
@pytest.mark.parametrize(("start", "centre"), [(1e6, 1.1e6), (2e6, 2e6), (-5e5, -3e6)])
def test_bound_beyond_a_million_leaves_room(call, name, far, start, centre):
    def fun(x):
        return (x[0] / centre - 1) ** 2, 2 * (x / centre - 1) / centre

    out = call(name, fun, [start], (-far, far), lambda x: 2 / centre**2, stepmx=1e7)
    assert (out.ifail, out.x, list(out.istate)) == (0, approx([centre]), [1])


@pytest.mark.parametrize("name", FULLS)
@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(("bound", "code"), [(1e6, 5), (3e6, 0)])
def test_bound_beyond_a_million_holds_and_a_million_is_none(call, name, sign, bound, code):
    def slope(x):
        return -sign * x[0], [-sign]

    out = call(name, slope, [1], (-bound, bound), lambda x: 0, stepmx=1e7)
    assert (out.ifail, out.x[0]) == (code, sign * bound)
    assert out.istate[0] == (1 if code else -1 if sign > 0 else -2)


@pytest.mark.parametrize("name", MINIMISERS)
@pytest.mark.parametrize(
    ("ibound", "lower", "upper"), [(1, -1e6, 1e6), (2, 0, 1e6), (3, -1, 1), (4, -1e6, 1e6)]
)
def test_ibound(call, name, ibound, lower, upper):
    centre, bounds = np.array([-2, 0.5, 3]), [(-1, 1), (np.nan, np.nan), (9, -9)]
    out = call(
        name, lambda x: sphere(x, centre), [0] * 3, bounds, lambda x: 2 * np.eye(3), ibound=ibound
    )
    if ibound == 4 and name not in FULLS:
        assert out.ifail == 1
    else:
        assert (out.ifail, list(out.bl), list(out.bu)) == (0, [lower] * 3, [upper] * 3)
        assert out.x == approx(np.clip(centre, lower, upper))


@pytest.mark.parametrize("name", [*VALUES, "e04kyf"])
def test_short_workspace_changes_nothing_but_the_hessian_in_it(call, name):
    n = 25
    h = symmetric(np.random.default_rng(0), n, convex=True)
    fun = quadratic(h, np.ones(n))
    short, long = (call(name, fun, np.ones(n), **given) for given in ({}, {"lw": n * (n + 7)}))
    front = 2 * n + 5
    assert short.ifail == long.ifail == 0
    assert [*short.x, *short.iw, *short.w[:front]] == [*long.x, *long.iw, *long.w[:front]]
    assert long.w[front : front + n * n].reshape(n, n) == approx(h, abs=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_factors_are_those_of_the_free_hessian(full, seed):
    rng, n = np.random.default_rng(seed), 7
    units = 10 ** rng.uniform(-3, 3, n)
    h = symmetric(rng, n, convex=True) / np.outer(units, units)
    bounds = np.outer(units, [-1, 1])
    bounds[2] = units[2]
    out = full(quadratic(h, rng.normal(size=n) / units), units / 2, lambda x: h, bounds=bounds)
    free = out.istate > 0
    assert (out.ifail, out.istate[2], list(out.istate[free])) == (
        0,
        -3,
        list(range(1, sum(free) + 1)),
    )
    assert np.all(out.x[out.istate == -1] == bounds[out.istate == -1, 1])
    assert np.all(out.x[out.istate == -2] == bounds[out.istate == -2, 0])
    root = np.linalg.cholesky(h[np.ix_(free, free)])
    scaled = packed(np.outer(1 / units[free], units[free]))
    assert out.hesd[: sum(free)] == approx(np.diag(root) ** 2, rel=1e-4)
    assert out.hesl[: len(scaled)] / scaled == approx(
        packed(root / np.diag(root)) / scaled, abs=1e-4
    )
    assert not any([*out.hesd[sum(free) :], *out.hesl[len(scaled) :]])


def test_factors_of_a_singular_hessian(full):
    h = np.array([[2, 4], [4, 8]])
    out = full(quadratic(h, [0, 0]), hess=lambda x: h)
    assert (out.ifail, out.hesl, out.hesd) == (3, approx([2]), approx([2, 0], abs=1e-6))
    assert out.hesd[1] >= 0


def test_run_that_is_cut_short_has_its_latest_factors(full):
    out = full(maxcal=10)
    root = np.linalg.cholesky(rosenbrock_hessian(out.log.monitored[-2].x))
    assert (out.ifail, out.hesd) == (2, approx(np.diag(root) ** 2, rel=1e-3))
    assert list(full(maxcal=1).hesd) == [0, 0]


@pytest.mark.parametrize("maxcal", range(1, 30, 3))
def test_maxcal_bounds_nf_and_niter(full, maxcal):
    out = full(maxcal=maxcal)
    last = out.log.monitored[-1]
    assert (out.ifail, last.nf) == (2, maxcal)
    assert last.niter < maxcal
    assert out.f == last.f == min(rosenbrock(x)[0] for x in out.log.points)
    assert not out.log.hessians or len(out.log.points) == maxcal


@pytest.mark.parametrize("iprint", [-1, 0, 1, 4])
def test_iprint(full, iprint):
    every, out = full(), full(iprint=iprint)
    last = every.log.monitored[-1].niter
    due = [*range(0, last, iprint), last] if iprint > 0 else [last] * (iprint == 0)
    assert [each.niter for each in out.log.monitored] in (due, [*due, last] if iprint > 0 else due)
    assert list(out.x) == list(every.x)


def test_monit_sees_each_iterate_with_its_own_curvature(full):
    out = full(start=[0.1, 1], bounds=[(-2, 0.8), (-1, 2)])
    for each in out.log.monitored:
        f, g = rosenbrock(each.x)
        held = (each.x == [0.8, 9]) & (g < 0)
        assert (each.f, list(each.g), each.gpjnrm) == (f, list(g), approx(np.linalg.norm(g[~held])))
        assert list(each.istate) == ([-1, 1] if each.x[0] == 0.8 else [1, 2])
        h = rosenbrock_hessian(each.x)[np.ix_(~held, ~held)]
        assert bool(each.posdef) == (np.linalg.eigvalsh(h)[0] > 0)
        if each.posdef:
            d = np.diag(np.linalg.cholesky(h)) ** 2
            assert each.cond == approx(d.max() / d.min(), rel=1e-3)
    first, *_, last = out.log.monitored
    assert (first.posdef, last.posdef, list(last.x)) == (0, 1, list(out.x))


def test_cond_is_zero_with_no_free_variable(full):
    last = full(bounds=[(2, 3), (-1, 0)]).log.monitored[-1]
    assert (list(last.istate), last.cond, last.gpjnrm) == ([-2, -1], 0, 0)


def test_stepmx_bounds_each_step(full):
    out = full(stepmx=0.05, maxcal=1000)
    steps = np.linalg.norm(np.diff([each.x for each in out.log.monitored], axis=0), axis=1)
    assert (out.ifail, out.x, steps.max()) == (0, approx([1, 1]), approx(0.05))


def test_smaller_eta_is_more_exact(full):
    def slope_after_one_step(eta):
        fun, hess = lambda x: (np.cosh(x[0]), np.sinh(x)), np.cosh
        return abs(full(fun, [3], hess, eta=eta).log.monitored[1].g[0])

    slopes = [slope_after_one_step(eta) for eta in (0.9, 0.1, 0.0)]
    assert slopes[0] > slopes[1] >= slopes[2]


@pytest.mark.parametrize("xtol", [1e-300, 1e-8, 1e-4, 10.0])
def test_xtol(full, xtol):
    out, default = (
        full(powell, POWELL_START, powell_hessian, bounds=BOX, xtol=t) for t in (xtol, 0.0)
    )
    assert (out.ifail, out.x) == (0, approx(default.x, rel=min(max(xtol, 1e-9), 1e-3)))
    assert xtol < 1e-4 or len(out.log.points) < len(default.log.points)


@pytest.mark.parametrize(("delta", "step"), [(0, 2**-26), (1e-30, 2**-26), (1e-5, 1e-5), (7, 1e-3)])
def test_delta_is_the_hessians_step(call, delta, step):
    out = call("e04kdf", rosenbrock, [-1.2, 1], delta=float(delta))
    start, _, first, second = out.log.points[:4]
    assert np.array([first, second]) / start - 1 == approx(step * np.eye(2), rel=1e-6)
    assert (out.ifail, out.x) == (0, approx([1, 1]))


@pytest.mark.parametrize("name", FULLS + CHECKS)
def test_iw_and_w_are_left_to_the_callbacks(call, name):
    lengths = {key: least + 9 for key, least in least_lengths(name, 4).items()}
    out = call(name, powell, POWELL_START, BOX, powell_hessian, **lengths)
    assert out.ifail == 0
    assert np.isnan([*out.w, *vars(out).get("hesl", [])[6:]]).all()
    assert set(out.iw) == {MARK}
    for x, on_entry, lh in out.log.hessians:
        assert (list(on_entry), lh) == (list(powell(x)[1]), lengths["lh"])


@pytest.mark.parametrize("factor", [1e-8, 0.5, 1.1, 3, 1e8, 1e30, 0, -1])
def test_wrong_hessian_gives_no_false_success(call, factor):
    out = call("e04lbf", rosenbrock, [-1.2, 1], hess=lambda x: factor * rosenbrock_hessian(x))
    assert out.ifail != 0 or out.x == approx([1, 1], abs=1e-5)
    assert out.f < 24.2


def test_gauss_newton_hessian_leads_e04lbf_to_the_minimum(call):
    def hess(x):
        jacobian = np.array([[-20 * x[0], 10], [-1, 0]])
        return 2 * jacobian.T @ jacobian

    out = call("e04lbf", rosenbrock, [-1.2, 1], hess=hess)
    assert (out.ifail, out.x) == (0, approx([1, 1]))
