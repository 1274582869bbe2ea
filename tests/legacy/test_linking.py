"""The installed library in users' builds: whole, beside other libraries, and under CMake."""

import re
import shlex

import pytest
from pytest import approx

from builds import C_PROJECT, FORTRAN_PROJECT, check_cmake_projects, configure
from routines import fixed, funct1, funct2, lay_out
from tools import EXAMPLES, SOURCES, config, link, need, numbers, run, run_python

ROUTINES = {"FUNCT1": "E04JAF", "FUNCT2": "E04KCF", "LSFUN1": "E04FDF"}
FILES = {
    "FUNCT1.f": funct1("C = 3"),
    "FUNCT2.f": funct2("C = 3"),
    "LSFUN1.f": fixed("SUBROUTINE LSFUN1(M, N, X, R)\nDOUBLE PRECISION X, R\nR = X - 3\nEND"),
    "main.f": fixed("CALL NAMED\nEND"),
    "named.f": (SOURCES / "named.f").read_text(),
}
CALLBACKS = [f"{name}.f" for name in ROUTINES]
SUPPLIED = pytest.mark.parametrize(
    "supplied", [[], ["FUNCT2"], ["FUNCT1", "FUNCT2"], ["LSFUN1"], list(ROUTINES)], ids="+".join
)


def whole():
    return "-Wl,--whole-archive", config("--libs")[0], "-Wl,--no-whole-archive"


@pytest.fixture
def gfortran(tmp_path):
    lay_out(tmp_path, FILES)
    return lambda *words, **how: run("gfortran", "-fPIC", *words, cwd=tmp_path, **how)


def check_named(printed, supplied):
    """A routine solves its problem, or else says what it lacks and leaves X alone."""
    missing = [name for name in ROUTINES if name not in supplied]
    complaints = re.findall(r"(\w+) is missing.*\n.* routine (\w+): IFAIL = +1\n", printed)
    assert complaints == [(name, ROUTINES[name]) for name in missing]
    codes = [int(name in missing) for name in ROUTINES]
    assert numbers(printed.splitlines()[-1]) == [*codes, *(7 if code else 3 for code in codes)]


@SUPPLIED
def test_program_that_takes_the_whole_archive(tmp_path, gfortran, supplied):
    gfortran("main.f", "named.f", *whole(), *(f"{name}.f" for name in supplied))
    check_named(run(tmp_path / "a.out").stdout, supplied)


@SUPPLIED
def test_shared_library_needs_no_stubs(tmp_path, gfortran, supplied):
    files = "named.f", *(f"{name}.f" for name in supplied)
    gfortran("-shared", "-Wl,-z,defs", *files, *whole(), "-o", "libours.so")
    done = run_python("import ctypes; ctypes.CDLL('./libours.so').named_()", cwd=tmp_path)
    check_named(done.stdout, supplied)


@SUPPLIED
def test_program_gives_its_callbacks_to_a_shared_library(tmp_path, gfortran, supplied):
    gfortran("-shared", *whole(), "-o", tmp_path / "libours.so")
    gfortran("main.f", "named.f", *(f"{name}.f" for name in supplied), tmp_path / "libours.so")
    check_named(run(tmp_path / "a.out").stdout, supplied)


@pytest.mark.parametrize("library", ["libmodel.a", "libmodel.so"])
def test_plain_link_finds_callbacks_in_a_later_library(tmp_path, gfortran, library):
    gfortran("-shared", *CALLBACKS, "-o", "libmodel.so")
    gfortran("-c", *CALLBACKS)
    run("ar", "rc", "libmodel.a", *(f"{name}.o" for name in ROUTINES), cwd=tmp_path)
    gfortran("main.f", "named.f", "-Wl,--as-needed", *config("--libs"), tmp_path / library)
    check_named(run(tmp_path / "a.out").stdout, ROUTINES)


def test_plain_link_fails_for_want_of_a_callback(gfortran):
    done = gfortran("main.f", "named.f", *CALLBACKS[::2], *config("--libs"), status=1)
    assert re.findall(r"undefined reference to .(\w+)", done.stderr) == ["funct2_"]


@pytest.mark.parametrize("is_one_object", [False, True])
def test_ahead_of_a_library_with_the_rest_of_nag(tmp_path, gfortran, is_one_object):
    theirs = {
        "e04kcf.f": fixed("SUBROUTINE E04KCF\nSTOP 9\nEND"),
        "s15aef.f": fixed("SUBROUTINE S15AEF\nPRINT *, 'theirs'\nEND"),
    }
    if is_one_object:
        theirs = {"all.f": "".join(theirs.values())}
    lay_out(tmp_path, {**theirs, "main.f": fixed("CALL S15AEF\nCALL NAMED\nEND")})
    gfortran("-c", *theirs)
    run("ar", "rc", "libnag.a", *tmp_path.glob("*.o"), cwd=tmp_path)
    words = "main.f", "named.f", *CALLBACKS, *config("--libs"), "libnag.a"
    if is_one_object:
        assert "multiple definition" in gfortran(*words, status=1).stderr
        words += ("-Wl,--allow-multiple-definition",)
    gfortran(*words)
    printed = run(tmp_path / "a.out").stdout
    assert printed.split()[0] == "theirs"
    check_named(printed, ROUTINES)


def test_single_precision_program_is_promoted(tmp_path):
    double = (EXAMPLES / "decay.f").read_text()
    single = re.sub(r"(?<=\d)D(?=0\b)", "E", double.replace("DOUBLE PRECISION", "REAL"))
    assert single != double
    lay_out(tmp_path, {"single.f": single})
    expected = run(link(tmp_path, EXAMPLES / "decay.f")).stdout
    assert run(link(tmp_path, tmp_path / "single.f", flags=["-freal-4-real-8"])).stdout == expected


@pytest.fixture(scope="module")
def package_option():
    return f"-De04kcf_DIR={run('e04kcf', 'config', '--cmake-dir').stdout.strip()}"


def test_cmake_finds_the_python_package(tmp_path, package_option):
    check_cmake_projects(tmp_path, package_option)


@pytest.mark.parametrize(
    ("request_", "status"), [("0.0.1", 0), ("0.1...<99", 0), ("99", 1), ("0.0.1...<0.1", 1)]
)
def test_cmake_checks_the_version(tmp_path, package_option, request_, status):
    project = C_PROJECT.replace("e04kcf REQUIRED", f"e04kcf {request_} REQUIRED")
    done = configure(tmp_path, project, package_option, status=status)
    assert ("requested version" in " ".join(done.stderr.split())) == bool(status)


def test_cmake_warns_of_integers_that_are_too_long(tmp_path, package_option):
    flags = "-DCMAKE_Fortran_FLAGS=-O1 -fdefault-integer-8"
    assert "-Dilp64=true" in configure(tmp_path, FORTRAN_PROJECT, package_option, flags).stderr


def test_compiler_that_cannot_read_the_modules_is_told_how_to_rebuild_them(tmp_path):
    flang = need("flang", "flang-new", "flang-new-19")
    done = run("e04kcf", "config", "--nag-library", env={"FC": flang})
    assert shlex.split(done.stdout) == config("--nag-library")
    run(*shlex.split(done.stderr.splitlines()[-1]), cwd=tmp_path)
    program = link(
        tmp_path, EXAMPLES / "modern.f90", flags=shlex.split(done.stdout), compiler=flang
    )
    assert numbers(run(program).stdout.split("=")[-1]) == approx([0.8, 0.64])


@pytest.mark.parametrize("compiler", ["gfortran", "no-such-compiler", "'"])
def test_other_compilers_get_no_advice(compiler):
    assert run("e04kcf", "config", "--cflags", env={"FC": compiler}).stderr == ""
