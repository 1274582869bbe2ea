"""Which folder may use which. Each uses only those before it, and nothing goes in a circle."""

import ast
import re
from graphlib import CycleError, TopologicalSorter
from importlib.util import resolve_name

import pytest

from fortran_text import FORTRAN, dependencies
from tools import ROOT

PACKAGE = ROOT / "pyshim" / "e04kcf"
CORE_FOLDERS = (
    "base algebra model state objective values hessian step verdict trust squares covariance"
)
FORTRAN_ORDER = [f"core/{name}" for name in CORE_FOLDERS.split()]
FORTRAN_ORDER += ["core", "legacy", "nag", "binding"]
SHIM_FOLDERS = (
    ". _input _input/compiled _input/curve _results _compiled _solve _many "
    "_fit/problem _fit/search _fit/profile _fit/derived _fit/report _fit "
    "_curves _compat public _cli"
)
SHIM_ORDER = SHIM_FOLDERS.split()
# Files at the package's top that are not among what all share.
ABOVE = dict.fromkeys(["__init__.py", "compat.py", "legacy.py"], "public") | {"__main__.py": "_cli"}


def fortran_graph():
    return dependencies(sorted(FORTRAN.rglob("*.f90")))


def fortran_rank(path):
    return FORTRAN_ORDER.index(path.parent.relative_to(FORTRAN).as_posix())


def shim_rank(path):
    folder = path.parent.relative_to(PACKAGE).as_posix()
    return SHIM_ORDER.index(ABOVE.get(path.name, folder) if folder == "." else folder)


def shim_graph(package=PACKAGE):
    """Every import counts: inside a function, or for the type checker alone."""
    files = {
        ".".join(path.relative_to(package.parent).with_suffix("").parts): path
        for path in package.rglob("*.py*")
        if path.suffix in (".py", ".pyi")
    }
    modules = {name.removesuffix(".__init__"): path for name, path in files.items()}
    graph = {}
    for name, path in files.items():
        used = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                used |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
                members = (f"{base}.{alias.name}" for alias in node.names)
                used |= {member if member in modules else base for member in members}
        graph[path] = {modules[each] for each in used if each in modules}
    return graph


LANGUAGES = pytest.mark.parametrize(
    ("read", "rank"), [(fortran_graph, fortran_rank), (shim_graph, shim_rank)], ids=["f90", "py"]
)


@LANGUAGES
def test_no_folder_uses_a_later_one(read, rank):
    uses = [(user, used) for user, files in read().items() for used in files]
    assert any(rank(used) < rank(user) for user, used in uses)
    assert [f"{user} uses {used}" for user, used in uses if rank(used) > rank(user)] == []


@LANGUAGES
def test_no_files_use_each_other_in_a_circle(read, rank):
    graph = read()
    assert set(TopologicalSorter(graph).static_order()) == set(graph)


@pytest.mark.parametrize(
    "back",
    ["from ..a import x", "from .. import a", "import p.a", "def f():\n    from p.a import x"],
)
def test_circle_is_seen_however_it_is_written(tmp_path, back):
    (tmp_path / "p" / "sub").mkdir(parents=True)
    (tmp_path / "p" / "a.py").write_text("from .sub.b import y")
    (tmp_path / "p" / "sub" / "b.py").write_text(back)
    with pytest.raises(CycleError):
        TopologicalSorter(shim_graph(tmp_path / "p")).prepare()


def test_map_lists_the_folders_in_their_order():
    page = (ROOT / "docs" / "contributing.md").read_text()
    listed = re.findall(r"(?m)^\| `((?:fortran|pyshim)[\w/]*)` \|", page)
    shim = [PACKAGE / name for name in SHIM_ORDER if name != "public"]
    assert [ROOT / name for name in listed] == [*(FORTRAN / name for name in FORTRAN_ORDER), *shim]
