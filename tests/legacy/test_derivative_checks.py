"""E04HCF and E04HDF. A false alarm stops an old program."""

import numpy as np
import pytest

from family import CHECKS, packed
from problems import noisy, powell, powell_hessian, rosenbrock, rosenbrock_hessian

POINT = [1.46, -0.82, 0.57, 1.21]
MISTAKES = [-1, 0, 2, 1.25]


@pytest.mark.parametrize("factor", [*MISTAKES, 1.01, np.nan])
@pytest.mark.parametrize("j", range(4))
def test_wrong_component_is_found_and_handed_back(call, j, factor):
    def fun(x):
        f, g = powell(x)
        g[j] *= factor
        return f, g

    out = call("e04hcf", fun, POINT)
    f, g = fun(np.array(POINT))
    assert (out.ifail, list(out.x), out.f) == (2, POINT, f)
    assert np.array_equal(out.g, g, equal_nan=True)


@pytest.mark.parametrize("factor", [*MISTAKES, np.inf])
@pytest.mark.parametrize("entry", [(0, 0), (1, 0), (1, 1), (2, 1), (2, 2), (3, 0), (3, 2), (3, 3)])
def test_wrong_entry_is_found_and_handed_back(call, entry, factor):
    def hess(x):
        h = powell_hessian(x)
        h[entry] *= factor
        return h

    out, h = call("e04hdf", powell, POINT, hess=hess), hess(np.array(POINT))
    assert (out.ifail, list(out.x), list(out.g)) == (2, POINT, list(powell(np.array(POINT))[1]))
    assert [*out.hesd, *out.hesl] == [*np.diag(h), *packed(h)]


@pytest.mark.parametrize("name", CHECKS)
@pytest.mark.parametrize("seed", range(40))
def test_no_false_alarm_in_any_units(call, name, seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(2, 9)
    units, scale = 10 ** rng.uniform(-8, 8, n), 10 ** rng.uniform(-30, 30)
    offset = rng.choice([0, 1e9])
    point = [rng.normal(size=n), np.zeros(n), np.ones(n), np.full(n, 1e4)][seed % 4]

    def fun(x):
        f, g = rosenbrock(x / units)
        return scale * (f + offset), scale * g / units

    def hess(x):
        return scale * rosenbrock_hessian(x / units) / np.outer(units, units)

    assert call(name, fun, point * units, hess=hess).ifail == 0


def test_vast_hessian_at_a_zero_of_f_is_no_mistake(call):
    out = call("e04hdf", lambda x: (1e184 * x @ x, 2e184 * x), [0], hess=lambda x: 2e184)
    assert out.ifail == 0


@pytest.mark.parametrize("name", CHECKS)
@pytest.mark.parametrize("level", [1e-12, 1e-9, 1e-6, 1e-3])
def test_noise_is_no_mistake(call, name, level):
    for seed in range(10):
        assert call(name, noisy(powell, level, seed), POINT, hess=powell_hessian).ifail == 0


@pytest.mark.parametrize("name", CHECKS)
def test_right_derivatives_take_three_calls_that_keep_the_signs(call, name):
    start = np.array([1e-5, -1e-5, 0, 0.9999])
    points = np.array(call(name, powell, start, hess=powell_hessian).log.points)
    assert np.all(points * [1, -1, 1, 1] >= abs(start))
    assert len(call(name, powell, POINT, hess=powell_hessian).log.points) == 3
