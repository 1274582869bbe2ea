"""The project's Fortran, read as text."""

import re
from graphlib import TopologicalSorter

from tools import ROOT

FORTRAN = ROOT / "fortran"
CORE = FORTRAN / "core"


def statements(text):
    """Return the statements in lower case, without comments or the contents of strings."""
    code = re.sub(r'"[^"\n]*"|!.*', "", text.lower())
    return [line.strip() for line in re.sub(r"&\s*", "", code).splitlines() if line.strip()]


def dependencies(paths):
    """For each file, those among `paths` whose modules or external routines it uses."""
    code = {path: "\n".join(statements(path.read_text())) for path in paths}
    defined = {
        path: set(re.findall(r"(?m)^(?:module|(?:recursive )?subroutine) (e04kcf_\w+)", text))
        for path, text in code.items()
    }
    used = {
        path: set(re.findall(r"(?m)^(?:use|external ::) (\w+)", text))
        for path, text in code.items()
    }
    return {a: {b for b in paths if b != a and used[a] & defined[b]} for a in paths}


def in_build_order(paths):
    return list(TopologicalSorter(dependencies(paths)).static_order())


def integers(path):
    """The integer parameters that a file defines by a literal."""
    lines = (line for line in statements(path.read_text()) if line.startswith("integer, parameter"))
    pairs = re.findall(r"(\w+) = (-?\d+)(?=,|$)", "\n".join(lines), re.MULTILINE)
    return {name: int(value) for name, value in pairs}
