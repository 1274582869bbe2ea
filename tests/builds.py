"""Users' builds, which the tests try against each kind of installation."""

import re

from pytest import approx

from problems import POWELL_F
from routines import lay_out
from tools import EXAMPLES, SOURCES, need, numbers, run

PROGRAM = SOURCES / "reference.f", EXAMPLES / "powell.f"
FAMILY = [SOURCES / f"{name}.f90" for name in ("every_routine", "models", "family")]
FORTRAN_PROJECT = f"""
cmake_minimum_required(VERSION 3.10)
project(user Fortran)
find_package(e04kcf REQUIRED)
find_package(e04kcf 0.1 REQUIRED)
add_executable(reference {PROGRAM[0]} {PROGRAM[1]})
add_executable(large {SOURCES / "large.f90"} {SOURCES / "bowl.f90"})
add_executable(modern {EXAMPLES / "modern.f90"})
target_link_libraries(reference e04kcf::e04kcf)
target_link_libraries(large e04kcf::e04kcf)
target_link_libraries(modern e04kcf::nag_library)
"""
C_PROJECT = f"""
cmake_minimum_required(VERSION 3.10)
project(user C)
find_package(e04kcf REQUIRED)
add_executable(scalar {SOURCES / "scalar.c"})
target_link_libraries(scalar e04kcf::e04kcf)
"""


def is_the_reference_answer(program):
    printed = numbers(run(program).stdout)
    return (printed[0], printed[7]) == approx((0, POWELL_F), abs=1e-14)


def solves_the_reference_problem(folder, compiler, flags):
    run(compiler, *PROGRAM, *flags, "-o", "program", cwd=folder)
    return is_the_reference_answer(folder / "program")


def calls_the_whole_family(folder, compiler, words):
    run(compiler, *words, "-o", "family", cwd=folder)
    faults = re.findall(r"(?m)^e04[jkl].* faults(.*)", run(folder / "family").stdout)
    return numbers(" ".join(faults)) == [0] * (8 * 4 * 3)


def configure(folder, project, *options, **how):
    lay_out(folder, {"CMakeLists.txt": project})
    return run(need("cmake"), "-S", folder, "-B", folder, *options, **how)


def check_cmake_projects(folder, *options, integer_bytes=4):
    """Build and run a project in Fortran, and one in C alone. The options must find the package."""
    for name, project in {"fortran": FORTRAN_PROJECT, "c": C_PROJECT}.items():
        assert "8 bytes" not in configure(folder / name, project, *options).stderr
        run("cmake", "--build", folder / name)
    assert is_the_reference_answer(folder / "fortran" / "reference")
    assert numbers(run(folder / "fortran" / "large").stdout)[63] == approx(1)
    assert run(folder / "fortran" / "modern").stdout == "IFAIL = 0, X = 0.8000 0.6400\n"
    assert numbers(run(folder / "c" / "scalar").stdout) == [integer_bytes, 0, 3]


def from_conda_forge(folder, *packages):
    """Install the packages, and return the folder of their programs."""
    channel = "--override-channels", "--channel=conda-forge"
    run(need("micromamba", "mamba", "conda"), "create", "-y", "-p", folder, *channel, *packages)
    return folder / "bin"
