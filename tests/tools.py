"""Running compilers, programs and other interpreters."""

import os
import shlex
import shutil
import subprocess
import sys
import textwrap
from functools import cache
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SOURCES = Path(__file__).parent / "fortran"
EXAMPLES = ROOT / "examples"
# The interpreter's own scripts come first: e04kcf, meson, ninja, patchelf.
PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
TRAPS = ["-ffpe-trap=invalid,zero,overflow", "-finit-real=snan", "-finit-integer=-99999"]


def need(*names):
    """The first of these programs that is installed. The test is skipped if none is."""
    for name in names:
        if found := shutil.which(name, path=PATH):
            return found
    pytest.skip(f"{names[0]} is not installed")


def polars():
    """The test is skipped without it, since it has no build for free-threaded Python."""
    return pytest.importorskip("polars")


def run(*command, status=0, cwd=None, env=None):
    done = subprocess.run(
        [str(word) for word in command],
        cwd=cwd,
        env={**os.environ, "PATH": PATH, **(env or {})},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=900,
        check=False,
    )
    assert status is None or done.returncode == status, done.stdout + done.stderr
    return done


def run_under_valgrind(*command):
    options = "--error-exitcode=99", "--leak-check=full", "--errors-for-leak-kinds=definite"
    return run(need("valgrind"), *options, *command, status=None)


def run_python(code, **options):
    """Run a script in a new interpreter that can import the tests' helpers."""
    env = {"PYTHONPATH": str(Path(__file__).parent)}
    return run(sys.executable, "-c", textwrap.dedent(code), env=env, **options)


@cache
def config(flag):
    return shlex.split(run(sys.executable, "-m", "e04kcf", "config", flag).stdout)


def link(folder, *sources, flags=(), compiler="gfortran"):
    """Build a program from files in tests/fortran, against the installed library."""
    program = folder / "program"
    paths = [SOURCES / source for source in sources]
    run(compiler, "-ffp-contract=off", *flags, *paths, *config("--libs"), "-o", program, cwd=folder)
    return program


def numbers(text):
    return [float(word) for word in text.split()]
