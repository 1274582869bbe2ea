"""The command `config`, which prints what a build needs to use the Fortran library."""

import argparse
import contextlib
import shlex
import sys
import tempfile
from pathlib import Path

from .._compiled.compiler import Compiler
from .._compiled.installed import cmake_folder, include_folders, module_sources, static_library
from .._errors import CompileError, InputError


def run_config(options: argparse.Namespace) -> None:
    """Print the flags that were asked for, or CMake's folder."""
    wants_flags = options.libs or options.cflags or options.nag_library
    if options.cmake_dir and wants_flags:
        raise InputError("--cmake-dir prints a folder and not flags, so it must stand alone")
    if not (options.cmake_dir or wants_flags):
        raise InputError("config needs --cmake-dir, or some of --libs, --cflags and --nag-library")
    if options.cmake_dir or options.cflags or options.nag_library:
        with contextlib.suppress(ValueError, OSError):  # There is no compiler, or no way to try it.
            _check_modules()
    folders = include_folders() if options.cflags else []
    folders += include_folders("nag") if options.nag_library else []
    words = [f"-I{folder}" for folder in folders]
    if options.libs:
        words += [static_library(), "-lgfortran", "-lm"]
    print(cmake_folder() if options.cmake_dir else shlex.join(words))


def _check_modules() -> None:
    """Say how to rebuild our module files, if the user has a compiler that cannot read them."""
    with tempfile.TemporaryDirectory() as folder:
        compiler = Compiler(Path(folder))
        Path(folder, "user.f90").write_text("use e04kcf_interfaces\nend\n")
        try:
            compiler.run("read them", "-c", "user.f90", *(f"-I{it}" for it in include_folders()))
        except CompileError:
            command = shlex.join([compiler.program, "-c", *module_sources()])
            print(
                "e04kcf: note: your Fortran compiler cannot read our module files. If your program "
                f"uses one, rebuild them in the folder where you compile it:\n  {command}",
                file=sys.stderr,
            )
