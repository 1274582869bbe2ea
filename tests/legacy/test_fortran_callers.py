"""Programs in Fortran and C, linked against the installed library."""

import re

import numpy as np
import pytest
from pytest import approx

import e04kcf
from family import ARGUMENTS
from problems import POWELL_BOUNDS, POWELL_F, POWELL_START, POWELL_X, powell, solve
from tools import EXAMPLES, SOURCES, TRAPS, config, link, numbers, run, run_under_valgrind

CODES = [0, 1, 2, 3, 5, 6, 7, 8, 9, 10]
PROGRAMS = {
    "reference": ["reference.f", EXAMPLES / "powell.f"],
    "habits": ["habits.f"],
    "guards": ["guards.f90", "bowl.f90"],
    "nested": ["nested.f90"],
}


@pytest.fixture(params=[[], TRAPS], ids=["plain", "trapping"])
def output(request, tmp_path):
    def build_and_run(*sources, flags=()):
        done = run(link(tmp_path, *sources, flags=[*request.param, *config("--cflags"), *flags]))
        assert done.stderr == ""
        return done.stdout

    return build_and_run


@pytest.fixture(scope="module")
def endings(tmp_path_factory):
    return link(tmp_path_factory.mktemp("endings"), "endings.f", flags=TRAPS)


def test_reference_problem_has_the_same_bits_by_every_route(output):
    ifail, *iw, f = (values := numbers(output("reference.f", EXAMPLES / "powell.f")))[:8]
    x, g = values[8:12], values[12:]
    assert (ifail, iw[:4]) == (0, [-2, 1, 2, -2])
    assert f == approx(POWELL_F, abs=1e-14)
    assert x == approx(POWELL_X, abs=1e-8)
    assert [g[0], g[3]] == approx([0.2953, 5.907], rel=2e-4)

    for fun in (powell, e04kcf.Compiled.from_source(EXAMPLES / "powell.f")):
        old = e04kcf.legacy.e04kcf(fun, POWELL_START, 0, [1, -2, -1e6, 1], [3, 0, 1e6, 3])
        assert (old.f, list(old.x), list(old.g), list(old.iw)) == (f, x, g, iw)
        new = solve(fun, POWELL_START, POWELL_BOUNDS, "classic")
        assert (new.fun, list(new.x), list(new.jac), [new.nit, new.nfev]) == (f, x, g, iw[4:])


def test_habits_of_old_programs(output):
    lines = (line.split(maxsplit=1) for line in output("habits.f").splitlines())
    seen = {name: numbers(rest) for name, rest in lines}
    assert seen["units"] == [-1, 7]
    assert seen["unset"] == approx([0, 0.25, -2, 3])
    assert seen["zero"] == approx([0, 0.25, -2, 3])
    assert seen["unset-bounds"] == [-1e6] * 3 + [1e6] * 3
    assert seen["positive"] == approx([0, 0.25, 0, 3])
    assert seen["positive-bounds"] == [0] * 3 + [1e6] * 3
    assert seen["alike"] == approx([0, 0.25, -1, 1])
    assert seen["alike-bounds"] == [-1] * 3 + [1] * 3
    assert seen["pinned"] == approx([0, 0.25, 0.5, 3])
    assert seen["logarithm"] == approx([0, 0.25, 1e-3, 3])
    for name in ("singular", "again"):
        assert (seen[name][0], sum(seen[name][1:])) == approx((5, 6))


def test_smallest_workspace_is_enough(output):
    n, ifail, changed, error, calls, counted = np.reshape(
        numbers(output("guards.f90", "bowl.f90")), (-1, 6)
    ).T
    assert list(n) == list(range(1, 31))
    assert not ifail.any()
    assert not changed.any()
    assert error.max() < 1e-9
    assert list(calls) == list(counted)


def test_openmp_threads_get_the_serial_bits(output):
    assert numbers(output("threads.f90", "bowl.f90", flags=["-fopenmp"])) == approx(
        [4, 0, 0], abs=1e-9
    )


def test_nested_calls(output):
    assert numbers(output("nested.f90")) == approx([2, 3])


def test_a_program_keeps_its_own_names(tmp_path):
    done = run(link(tmp_path, "namesakes.f", "bowl.f90"))
    assert numbers(done.stdout) == approx([4, 8])
    assert " ** ABNORMAL EXIT from routine E04KZF: IFAIL =     1" in done.stderr


def test_every_internal_symbol_has_the_prefix():
    listing = run("nm", "-P", "--extern-only", "--defined-only", config("--libs")[0]).stdout
    names = {line.split()[0] for line in listing.splitlines() if not line.endswith(":")}
    others = "e04abf", "e04fdf", "e04fyf", "e04ycf", "x02ajf", "x04aaf", "x04abf"
    others += "funct1", "funct2", "lsfun1"  # Only a link of the whole archive takes these.
    public = {f"{name}_" for name in (*ARGUMENTS, *others)} - {"e04kcf_"}
    assert {name for name in names if not name.lstrip("_").startswith("e04kcf_")} == public


def test_caller_in_c(tmp_path):
    run("gfortran", "-c", "-ffp-contract=off", EXAMPLES / "powell.f", cwd=tmp_path)
    flags = ["-Wall", "-Werror", *config("--cflags")]
    program = link(tmp_path, "reference.c", tmp_path / "powell.o", flags=flags, compiler="cc")
    result = solve(powell, POWELL_START, POWELL_BOUNDS, "classic")
    assert numbers(run(program).stdout) == [0, result.nfev, result.fun, result.x[2]] * 2 + [6]


def test_interfaces_catch_a_wrong_call(tmp_path):
    source = tmp_path / "wrong.f90"
    source.write_text((SOURCES / "guards.f90").read_text().replace("dp = kind(1.0d0)", "dp = 4"))
    done = run("gfortran", "-fsyntax-only", *config("--cflags"), source, status=1)
    assert "Type mismatch in argument" in done.stderr


@pytest.mark.parametrize("code", CODES)
def test_ifail_1_returns_silently(endings, code):
    assert run(endings, code, 1).stdout.split() == ["returned", str(code)]


@pytest.mark.parametrize("code", CODES[1:])
def test_ifail_minus_1_prints_and_returns(endings, code):
    explanation, verdict, last = run(endings, code, -1).stdout.splitlines()
    assert re.fullmatch(r" \*\* \S.{10,74}\.", explanation)
    assert "NAG" not in explanation
    assert verdict == f" ** ABNORMAL EXIT from routine E04KCF: IFAIL ={code:6}"
    assert last.split() == ["returned", str(code)]


@pytest.mark.parametrize("code", CODES[1:])
def test_ifail_0_prints_and_stops(endings, code):
    assert run(endings, code, 0, status=1).stdout.endswith(f"IFAIL ={code:6}\n")


@pytest.mark.parametrize("ifail", [0, -1])
def test_success_is_silent(endings, ifail):
    assert run(endings, 0, ifail).stdout.split() == ["returned", "0"]


def test_messages_follow_the_unit(endings, tmp_path):
    assert run(endings, 9, -1, -1).stdout.split() == ["returned", "9"]
    assert run(endings, 9, 0, -1, status=1).stdout == ""
    assert run(endings, 10, -1, 20, cwd=tmp_path).stdout.split() == ["returned", "10"]
    assert "GC(2)" in (tmp_path / "fort.20").read_text()


@pytest.mark.parametrize("name", PROGRAMS)
def test_valgrind_finds_nothing(tmp_path, name):
    done = run_under_valgrind(link(tmp_path, *PROGRAMS[name], flags=["-g", *config("--cflags")]))
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("code", CODES)
def test_valgrind_finds_nothing_in_a_failure(endings, code):
    done = run_under_valgrind(endings, code, -1)
    assert done.returncode == 0, done.stderr
