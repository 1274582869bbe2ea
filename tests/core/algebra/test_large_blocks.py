"""Which code factors large blocks, in builds with and without LAPACK."""

import os
import sys

import numpy as np
import pytest

import e04kcf
from tools import SOURCES, config, link, numbers, run

pytestmark = pytest.mark.large

WITH_LAPACK = os.environ.get("BUILD") == "lapack"  # as ./dev was told


def test_classic_has_the_static_librarys_bits(tmp_path):
    x = numbers(run(link(tmp_path, "large.f90", "bowl.f90", flags=config("--cflags"))).stdout)
    fun = e04kcf.Compiled.from_source(SOURCES / "bowl.f90", symbol="bowl", flags="-O0")
    centre = np.arange(1, 151) / 64
    assert list(e04kcf.minimize(fun, np.full(150, 3), (centre,), method="classic").x) == x
    assert x == pytest.approx(centre)


def test_link_line_needs_only_the_compilers_libraries():
    assert config("--libs")[1:] == ["-lgfortran", "-lm"]


@pytest.mark.parametrize(
    ("method", "n", "calls_lapack"),
    [("adaptive", 128, False), ("classic", 200, False), ("adaptive", 200, WITH_LAPACK)],
)
def test_lapack_serves_only_large_adaptive_solves(tmp_path, method, n, calls_lapack):
    run("cc", "-shared", "-fPIC", SOURCES / "dpotrf.c", "-o", tmp_path / "trap.so")
    call = f"minimize(lambda x: (x @ x, 2 * x), [1] * {n}, jac=True, method={method!r})"
    env = {"LD_PRELOAD": str(tmp_path / "trap.so")}
    done = run(sys.executable, "-c", f"from e04kcf import *; {call}", env=env, status=None)
    assert done.returncode == (42 if calls_lapack else 0)
