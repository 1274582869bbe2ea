"""Programs in Fortran and C that call each routine of the family."""

import re

import numpy as np
import pytest
from pytest import approx

from family import ARGUMENTS, CHECKS, FULLS, MINIMISERS, VALUES
from problems import POWELL_F, POWELL_X
from routines import lay_out
from tools import SOURCES, TRAPS, config, link, need, numbers, run, run_under_valgrind


def program(folder, *names, flags=TRAPS):
    sources = (f"{name}.f90" for name in ("every_routine", *names))
    return link(folder, *sources, flags=["-g", *flags, *config("--nag-library")])


@pytest.fixture(scope="module")
def printed(tmp_path_factory):
    done = run(program(tmp_path_factory.mktemp("family"), "models", "family"))
    assert done.stderr == ""
    lines = map(str.split, done.stdout.splitlines())
    return {(name, int(n), what): numbers(" ".join(rest)) for name, n, what, *rest in lines}


@pytest.fixture(scope="module")
def traps(tmp_path_factory):
    return program(tmp_path_factory.mktemp("traps"), "awkward", "traps")


@pytest.mark.parametrize("name", MINIMISERS)
def test_reference_problem_gives_the_published_values(printed, name):
    assert printed[name, 4, "faults"] == [0, 0, 0]
    assert printed[name, 4, "f"] == approx([POWELL_F], abs=1e-13)
    assert printed[name, 4, "x"] == approx(POWELL_X, abs=1e-8)
    assert printed[name, 4, "states"] == [-2, 1, 2, -2]
    if name not in VALUES:
        assert [f"{each:.4g}" for each in printed[name, 4, "g"][::3]] == ["0.2953", "5.907"]
    if name in FULLS:
        assert [f"{each:.4g}" for each in printed[name, 4, "hesd"][:2]] == ["209.8", "47.38"]


@pytest.mark.parametrize("n", [1, 2, 30])
@pytest.mark.parametrize("name", MINIMISERS)
def test_chain_in_the_least_workspace(printed, name, n):
    assert printed[name, n, "faults"] == [0, 0, 0]
    assert printed[name, n, "x"] == approx([0.5] * n, abs=1e-7)
    assert printed[name, n, "states"] == [j - j // 5 if j % 5 else -2 for j in range(1, n + 1)]


def test_checks_give_the_published_values(printed):
    def rounded(name, what):
        return [float(f"{each:.4g}") for each in printed[name, 4, what]]

    for name in CHECKS:
        assert [printed[name, n, "faults"] for n in (1, 2, 4, 30)] == [[0, 0, 0]] * 4
        assert printed[name, 4, "x"] == [1.46, -0.82, 0.57, 1.21]
        assert rounded(name, "g") == [-12.85, -164.9, 53.84, 5.775]
    assert rounded("e04hdf", "hesd") == [9.5, 246.1, 194.4, 17.5]
    assert rounded("e04hdf", "hesl") == [20, 0, -92.2, -7.5, 0, -10]


def test_threads_and_nested_calls(tmp_path):
    done = run(program(tmp_path, "models", "family_at_once", flags=[*TRAPS, "-fopenmp"]))
    seen = {line.split()[0]: numbers(line[7:]) for line in done.stdout.splitlines()}
    start = 3 + np.sin(1)
    assert seen == {
        name: approx([4, 0, 0, 0, start if name in CHECKS else 2]) for name in ARGUMENTS
    }


@pytest.mark.parametrize("name", [name for name in ARGUMENTS if name not in ("e04jaf", "e04kzf")])
@pytest.mark.parametrize(("runs", "largest"), [(15000, 6), (300, 40)])
def test_no_exception_is_raised(traps, name, runs, largest):
    """The two left out differ from E04JYF and E04KCF only in how they find the callback."""
    *tally, changed, outside, _ = numbers(run(traps, name, runs, largest).stdout)
    assert (sum(tally), changed) == (runs, 0)
    assert name in CHECKS or outside == 0
    codes = {"e04hcf": [0, 2], "e04hdf": [0, 2], "e04kdf": [0, 2, 3, 5], "e04lbf": [0, 2, 3, 5]}
    assert all(tally[code] > runs // 200 for code in codes.get(name, [0, 3, 5, 7, 9]))


def test_valgrind_finds_nothing(tmp_path):
    done = run_under_valgrind(program(tmp_path, "models", "family", flags=[]))
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("name", ["e04jyf", "e04kcf", "e04kyf", "e04lyf", "e04lbf", "e04hdf"])
def test_valgrind_finds_nothing_in_awkward_problems(traps, name):
    done = run_under_valgrind(traps, name, 150, 9)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(("compiler", "language"), [("cc", "c"), ("c++", "c++")])
def test_caller_in_c(tmp_path, compiler, language):
    flags = "-Wall", "-Werror", *config("--cflags")
    run(need(compiler), "-c", "-x", language, *flags, SOURCES / "family.c", cwd=tmp_path)
    ifail, x = np.reshape(numbers(run(link(tmp_path, tmp_path / "family.o")).stdout), (-1, 2)).T
    assert not ifail.any()
    assert x == approx([3] * 6 + [9] * 2 + [5] * 6 + [9] * 2)


def linked_names(folder, name):
    """What a program gets by calling that routine: the names defined, and those left for it."""
    run("ld", "-r", "-u", f"{name}_", config("--libs")[0], "-o", "part.o", cwd=folder)
    return set(re.findall(r"(?m)^\S+", run("nm", "-P", "-g", folder / "part.o").stdout))


@pytest.mark.parametrize("name", ARGUMENTS)
def test_routine_pulls_in_no_name_of_another(tmp_path, name):
    found = {each for each in linked_names(tmp_path, name) if re.fullmatch(r"[a-z]\w{5}_", each)}
    callback = {"e04jaf": {"funct1_"}, "e04kcf": {"funct2_"}}.get(name, set())
    assert found == {f"{name}_", "x04aaf_", *callback}


@pytest.mark.parametrize(("name", "allocates"), [("e04kcf", False), ("e04kyf", True)])
@pytest.mark.copies
def test_e04kcf_allocates_nothing(tmp_path, name, allocates):
    repeat = link(tmp_path, "repeat.f90", "bowl.f90")
    summaries = (run_under_valgrind(repeat, name, runs).stderr for runs in (1, 3))
    few, more = (int(re.search(r"(\d+) allocs", text)[1]) for text in summaries)
    assert (more > few) == allocates


@pytest.mark.copies
def test_no_path_through_the_core_allocates():
    """PACK, array constructors and WHERE can each hide an allocation on a path that is rare."""
    listing = run("nm", "-A", "-P", "-u", config("--libs")[0]).stdout
    needs = re.findall(r"\[(\S+)\.f90\.o\]: (\w+)", listing)
    heap = re.compile(r"(m|c|re)alloc|_gfortran_(pack|unpack|spread|reshape|[ce]o?shift).*")
    users = {file for file, name in needs if heap.fullmatch(name)}
    assert "legacy_allocation" in users
    assert not {file for file in users if file.startswith("core_")}  # Those outside the copies.
    copies = {file.partition("e04kcf_")[2] for file, _ in needs if file.endswith("_core")}
    assert copies == {"core", "vec_core", "heap_core", "hvec_core"}
    on_heap = {file.partition("e04kcf_")[2] for file in users if file.endswith("_core")}
    assert on_heap == {"heap_core", "hvec_core"}


def test_nag_library_is_off_by_default(tmp_path):
    lay_out(tmp_path, {"a.f90": "use nag_library\nprint *, nag_wp\nend\n"})
    done = run("gfortran", "a.f90", *config("--cflags"), *config("--libs"), cwd=tmp_path, status=1)
    assert "nag_library.mod" in done.stderr
    assert numbers(
        run(link(tmp_path, tmp_path / "a.f90", flags=config("--nag-library"))).stdout
    ) == [8]
