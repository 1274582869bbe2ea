"""What can be checked of Windows and macOS from Linux. Nothing that is built for them is run."""

import os
import pickle
import re
import shutil
import sys
import sysconfig
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from builds import from_conda_forge
from e04kcf import Compiled, CompileError, InputError, minimize, minimize_many
from e04kcf._compiled import toolchain
from e04kcf._input.compiled.flags import Flags
from e04kcf._input.compiled.sources import Source
from fortran_text import FORTRAN
from routines import CENTRES, from_text, funct2, lay_out, shared_library
from tools import EXAMPLES, ROOT, SOURCES, need, run

BINDING = FORTRAN / "binding"
CROSS_FILE = ROOT / "cross" / "windows.ini"
WINDOWS_CONFIG = """
#define MS_WINDOWS
#define NT_THREADS
#define Py_ENABLE_SHARED
#define HAVE_DECLSPEC_DLL
#define HAVE_SSIZE_T 1
#define SIZEOF_LONG 4
#define SIZEOF_LONG_LONG 8
#define SIZEOF_SIZE_T 8
#define SIZEOF_VOID_P 8
#define SIZEOF_WCHAR_T 2
"""
SCRATCH = funct2("D = RUSER(1)\nC = D\nIF (C .LT. 0) STOP", "COMMON /BLOCK/ D", data=True)


def mingw(tool):
    return need(f"x86_64-w64-mingw32-{tool}")


@pytest.fixture(scope="module")
def windows_libraries(tmp_path_factory):
    """A folder with the two static libraries that the package installs.

    They are only linked, so they need no optimisation. `./dev cross` builds and runs them in full.
    """
    folder = tmp_path_factory.mktemp("windows")
    mingw("gfortran")
    options = "-Dpython=false", "-Doptimization=0", f"--prefix={folder}", "--libdir=lib"
    run("meson", "setup", "build", ROOT, f"--cross-file={CROSS_FILE}", *options, cwd=folder)
    run("meson", "install", "-C", "build", cwd=folder)
    run(mingw("gcc"), "-c", BINDING / "stops.c", cwd=folder)
    run(mingw("ar"), "rc", "lib/libstops.a", "stops.o", cwd=folder)
    return folder / "lib"


@pytest.mark.rebuilds
@pytest.mark.xdist_group("windows")
def test_old_program_links_for_windows(windows_libraries, tmp_path):
    program = SOURCES / "reference.f", EXAMPLES / "powell.f"
    run(mingw("gfortran"), *program, windows_libraries / "libe04kcf.a", cwd=tmp_path)
    assert " T e04kcf_\n" in run(mingw("nm"), tmp_path / "a.exe").stdout

    program = [SOURCES / f"{name}.f90" for name in ("every_routine", "models", "family")]
    module = f"-I{windows_libraries.parent / 'include' / 'e04kcf' / 'nag'}"
    run(mingw("gfortran"), module, *program, windows_libraries / "libe04kcf.a", cwd=tmp_path)
    assert " T e04lbf_\n" in run(mingw("nm"), tmp_path / "a.exe").stdout


@pytest.mark.rebuilds
@pytest.mark.xdist_group("windows")
@pytest.mark.parametrize(
    ("text", "names"),
    [(funct2("C = 5"), set()), (SCRATCH, {"block_", "e04kcf_on_stop", "_gfortran_stop_string"})],
    ids=["plain", "with COMMON and STOP"],
)
def test_source_becomes_a_dll(windows_libraries, tmp_path, monkeypatch, text, names):
    def static_library(name="e04kcf"):
        return str(windows_libraries / f"lib{name}.a")

    monkeypatch.setenv("FC", mingw("gfortran"))
    monkeypatch.setattr(toolchain, "static_library", static_library)
    lay_out(tmp_path, {"a.f": text})
    built = toolchain.build([Source.read(tmp_path / "a.f")], Flags(), "funct2", tmp_path)
    assert (built.symbol, built.has_storage) == ("funct2_", bool(names))
    listing = run(mingw("objdump"), "-p", tmp_path / "objective.so").stdout
    exported = re.findall(r"(?m)^\s*\[ *\d+\].* (\w+)$", listing)
    assert set(exported) >= {"funct2_", *names}


def test_binding_compiles_for_windows(tmp_path):
    """Against this Python's and NumPy's headers, told the sizes of Windows."""
    shutil.copytree(sysconfig.get_path("include"), tmp_path / "include")
    lay_out(tmp_path / "include", {"pyconfig.h": WINDOWS_CONFIG})
    lay_out(tmp_path / "include", {"endian.h": "#include <sys/param.h>\n"})
    run(sys.executable, "-m", "numpy.f2py", BINDING / "_core.pyf", "--build-dir", tmp_path)
    headers = "include", np.get_include(), np.f2py.get_include()
    flags = "-c", "-DNPY_NO_DEPRECATED_API=NPY_1_7_API_VERSION", "-Werror"
    compiler = mingw("gcc"), *flags, *(f"-isystem{each}" for each in headers)
    # NumPy's headers for Linux ask for hidden symbols.
    run(*compiler, "-Wno-attributes", f"-I{BINDING}", "_coremodule.c", cwd=tmp_path)
    run(*compiler, "-Wall", "-Wextra", *BINDING.glob("*.c"), cwd=tmp_path)
    assert b'-export:"e04kcf_leave_objective"' in (tmp_path / "foreign.o").read_bytes()


def test_compiler_that_lists_symbols_as_for_macos(tmp_path, monkeypatch):
    """There each begins with an underscore that dlsym does not want, and has no size."""
    scripts = {
        "fc": f"""case $1 in
            -dumpmachine) echo arm64-apple-darwin23;;
            -print-prog-name=nm) echo {tmp_path}/nm;;
            *) exec gfortran "$@";;
        esac""",
        "nm": """nm "$@" | awk 'NF > 1 { print "_" $1, $2, 0, 0 }'""",
    }
    for name, text in scripts.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("FC", str(tmp_path / "fc"))
    fun = from_text(tmp_path, SCRATCH)
    assert minimize(fun, [0], ([5],)).x == approx([5])
    with pytest.raises(InputError, match="executed `STOP`"):
        minimize(fun, [0], ([-5],))
    in_a_module = f"module m\ncontains\n{funct2('C = 3').rstrip()} SUBROUTINE\nend module\n"
    assert minimize(from_text(tmp_path, in_a_module), [0]).x == approx([3])


@pytest.mark.parametrize(
    ("system", "tag"), [("linux", "manylinux"), ("macos", "macosx"), ("windows", "win")]
)
def test_cibuildwheel_would_build_for_each_python_that_we_claim(system, tag):
    claimed = re.findall(r"Python :: 3\.(\d+)", (ROOT / "pyproject.toml").read_text())
    listing = run(need("cibuildwheel"), "--print-build-identifiers", "--platform", system, cwd=ROOT)
    builds = [name.partition("_")[0] for name in listing.stdout.split()]
    assert sorted(builds) == sorted(f"cp3{minor}-{tag}" for minor in [*claimed, "14t"])


def test_settings_for_macos_find_a_gfortran_that_has_only_a_versioned_name(tmp_path):
    need("cibuildwheel")
    from cibuildwheel.options import CommandLineArguments, Options

    scripts = {"brew": f"echo {tmp_path}", "sw_vers": "echo 15.6.1", "gfortran-16": ""}
    for name, text in scripts.items():
        lay_out(tmp_path, {f"bin/{name}": f"#!/bin/sh\n{text}\n"})
        (tmp_path / "bin" / name).chmod(0o755)
    arguments = CommandLineArguments.defaults()
    arguments.package_dir = ROOT
    settings = Options("macos", arguments, {}).build_options("cp313-macosx_arm64").environment
    found = settings.as_dictionary({"PATH": f"{tmp_path / 'bin'}:{os.environ['PATH']}"})
    assert found["FC"] == str(tmp_path / "bin" / "gfortran-16")
    assert found["MACOSX_DEPLOYMENT_TARGET"] == "15.0"


@pytest.mark.rebuilds
def test_workflow_passes_actionlint(tmp_path):
    programs = from_conda_forge(tmp_path / "linter", "actionlint", "shellcheck")
    (workflow,) = (ROOT / ".github" / "workflows").iterdir()
    assert run(programs / "actionlint", f"-shellcheck={programs}/shellcheck", workflow).stdout == ""


@pytest.fixture
def no_dlopen(monkeypatch):
    """Then, as on Windows, ctypes does the loading, and static storage cannot be seen."""
    monkeypatch.delattr(os, "RTLD_LAZY")


@pytest.mark.usefixtures("no_dlopen")
def test_loading_without_dlopen(tmp_path, process_pool):
    text = funct2("C = RUSER(1)", data=True)
    for fun in (from_text(tmp_path, text), Compiled.from_library(shared_library(tmp_path, text))):
        assert minimize_many(fun, [0], data=CENTRES, executor=process_pool).x == approx(CENTRES)
    with pytest.raises(CompileError, match=r"cannot load .*absent\.dll"):
        Compiled.from_library(Path("absent.dll"))


@pytest.mark.usefixtures("no_dlopen")
def test_storage_that_cannot_be_seen_is_not_copied_or_shared(tmp_path):
    fun = from_text(tmp_path, SCRATCH)
    with pytest.raises(InputError, match="only on Linux"):
        pickle.dumps(fun)
    with pytest.warns(RuntimeWarning, match=r"one thread at a time.*only on Linux"):
        assert minimize_many(fun, [0], data=CENTRES, workers=2).x == approx(CENTRES)
