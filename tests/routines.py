"""Small Fortran objectives, written out where a test needs them."""

import textwrap

import numpy as np

from e04kcf import Compiled
from tools import run

CENTRES = np.linspace(1, 2, 64)[:, None]


def funct2(body, declarations="", use="", data=False):
    """F = (x - C)**2 in either form, where `body` sets C. Its minimum is at C."""
    lines = [
        f"SUBROUTINE FUNCT2(N, X, F, G{', IUSER, RUSER' if data else ''})",
        use,
        "IMPLICIT DOUBLE PRECISION (A-H, O-Z)",
        f"DIMENSION X(N), G(N){', IUSER(*), RUSER(*)' if data else ''}",
        declarations,
        body,
        "F = (X(1) - C)**2",
        "G(1) = 2*(X(1) - C)",
        "END",
    ]
    return fixed("\n".join(lines))


def funct1(*parts, **options):
    """Return the source of a FUNCT1, as `funct2` does that of a FUNCT2."""
    text = funct2(*parts, **options).replace("FUNCT2", "FUNCT1").replace(", G(N)", "")
    return text.replace(", G", "", 1).replace(fixed("G(1) = 2*(X(1) - C)"), "")


def fixed(text):
    """Statements, moved to column 7."""
    lines = (line.strip() for line in textwrap.dedent(text).splitlines() if line.strip())
    return "".join(f"{line}\n" if line[0] == "#" else f"      {line}\n" for line in lines)


def lay_out(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)


def from_text(folder, text, **options):
    lay_out(folder, {"model.f": text})
    return Compiled.from_source(folder / "model.f", **options)


def shared_library(folder, text, name="libhelper.so"):
    lay_out(folder, {"helper.f": text})
    run("gfortran", "-shared", "-fPIC", "helper.f", "-o", name, cwd=folder)
    return folder / name
