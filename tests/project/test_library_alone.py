"""The Fortran library, built and installed by meson with no Python package."""

import json
import shlex

import pytest
from pytest import approx

from builds import (
    FAMILY,
    PROGRAM,
    calls_the_whole_family,
    check_cmake_projects,
    configure,
    is_the_reference_answer,
    solves_the_reference_problem,
)
from tools import ROOT, SOURCES, TRAPS, config, link, need, numbers, run

pytestmark = pytest.mark.rebuilds

LONG = "-fdefault-integer-8"


def pkg_config(prefix, name):
    (folder,) = prefix.rglob("pkgconfig")
    env = {"PKG_CONFIG_PATH": str(folder)}
    return shlex.split(run(need("pkg-config"), "--cflags", "--libs", name, env=env).stdout)


def install(folder, *options, **how):
    """Install an unoptimised library, and return its prefix."""
    options += "-Dpython=false", "-Doptimization=0", f"--prefix={folder / 'prefix'}"
    run("meson", "setup", "build", ROOT, *options, cwd=folder, **how)
    run("meson", "install", "-C", "build", cwd=folder)
    return folder / "prefix"


@pytest.mark.parametrize("names", [["gfortran"], ["flang", "flang-new", "flang-new-19"]], ids=min)
def test_library_without_python(tmp_path, names):
    compiler, prefix = need(*names), tmp_path / "prefix"
    options = "-Dpython=false", f"--prefix={prefix}", "--libdir=lib"
    options += ("-Doptimization=0",) if names == ["gfortran"] else ()
    run("meson", "setup", "build", ROOT, *options, cwd=tmp_path, env={"FC": compiler})
    steps = json.loads((tmp_path / "build" / "compile_commands.json").read_text())
    unfused = {"-ffp-contract=off" in step["command"] for step in steps if ".f90" in step["file"]}
    assert unfused == {True}
    run("meson", "install", "-C", "build", cwd=tmp_path)
    flags = pkg_config(prefix, "e04kcf")
    assert solves_the_reference_problem(tmp_path, compiler, flags)

    headers = prefix / "include" / "e04kcf"
    assert (headers / "e04kcf.h").exists()
    interfaces = [] if names == ["gfortran"] else [headers / "e04kcf_interfaces.f90"]
    sources = *interfaces, SOURCES / "large.f90", SOURCES / "bowl.f90"
    run(compiler, *sources, *flags, "-o", "large", cwd=tmp_path)
    assert numbers(run(tmp_path / "large").stdout) == approx([j / 64 for j in range(1, 151)])

    run(compiler, *interfaces, SOURCES / "sized.f90", SOURCES / "bowl.f90", *flags, cwd=tmp_path)
    done = run("sh", "-c", "ulimit -s 512 && ./a.out 10000", cwd=tmp_path)
    assert numbers(done.stdout) == approx([0, 0])

    assert run(compiler, *FAMILY, *flags, cwd=tmp_path, status=None).returncode != 0
    flags = pkg_config(prefix, "e04kcf-nag-library")
    modules = [*interfaces, headers / "nag" / "nag_library.f90"] if interfaces else []
    assert calls_the_whole_family(tmp_path, compiler, [*modules, *FAMILY, *flags])

    project = f"""
        cmake_minimum_required(VERSION 3.10)
        project(user Fortran)
        find_package(e04kcf REQUIRED)
        add_executable(reference {PROGRAM[0]} {PROGRAM[1]})
        target_link_libraries(reference e04kcf::e04kcf)"""
    configure(tmp_path / "user", project, f"-DCMAKE_PREFIX_PATH={prefix}", env={"FC": compiler})
    run("cmake", "--build", tmp_path / "user")
    assert is_the_reference_answer(tmp_path / "user" / "reference")


def test_8_byte_integers(tmp_path):
    """Every routine prints what it does with 4-byte ones, and the installation may be moved."""
    prefix = install(tmp_path, "-Dilp64=true", "--libdir=lib/deeper")
    flags = pkg_config(prefix, "e04kcf-nag-library")
    awkward = [SOURCES / f"{name}.f90" for name in ("every_routine", "awkward", "traps")]
    programs = [[SOURCES / name] for name in ("bard.f", "habits.f", "scalar.f")]
    runs = [(sources, ()) for sources in (*programs, FAMILY)] + [(awkward, ("e04kdf", 200, 20))]
    for sources, words in runs:
        short = link(tmp_path, *sources, flags=config("--nag-library"))
        run("gfortran", LONG, *TRAPS, "-ffp-contract=off", *sources, *flags, cwd=tmp_path)
        assert run(tmp_path / "a.out", *words).stdout.split() == run(short, *words).stdout.split()
    assert "Type mismatch" in run("gfortran", *FAMILY, *flags, cwd=tmp_path, status=1).stderr

    moved = prefix.rename(tmp_path / "moved here")
    options = f"-De04kcf_DIR={moved}/lib/deeper/cmake/e04kcf", f"-DCMAKE_Fortran_FLAGS={LONG}"
    check_cmake_projects(tmp_path, *options, integer_bytes=8)


def test_8_byte_integers_are_refused_for_python(tmp_path):
    done = run("meson", "setup", "build", ROOT, "-Dilp64=true", cwd=tmp_path, status=1)
    assert "Add -Dpython=false" in done.stdout


def test_library_needs_no_c_compiler(tmp_path):
    """It then has no stand-ins, as on macOS."""
    prefix = install(tmp_path, "-Dquick=true", env={"CC": "false"})
    assert solves_the_reference_problem(tmp_path, "gfortran", pkg_config(prefix, "e04kcf"))
    assert "stand_ins" not in run("ar", "t", *prefix.rglob("libe04kcf.a")).stdout
