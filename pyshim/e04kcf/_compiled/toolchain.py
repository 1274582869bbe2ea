"""Build a shared library from Fortran sources, and find out what its objective may share."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .._input.compiled.choice import choose
from .._input.compiled.flags import Flags
from .._input.compiled.sources import Source
from .compiler import Compiler
from .installed import static_library
from .objects import compile_all

_STORAGE_KINDS = "BbCDdGgSsVv"
"""nm's letters for anything that may be writable."""
_RUNTIME_STATE = re.compile(r"_+gfortran_(st_(open|read|rewind)|[si]?rand|random_seed)")


@dataclass(frozen=True)
class Build:
    """A shared library, and what is known of its objective. Its fields are a stored format."""

    binary: bytes
    symbol: str
    types: list[str] | None
    has_storage: bool
    """Whether it has COMMON, SAVE or module variables."""
    uses_runtime: bool
    """Whether it keeps a file or a seed in libgfortran, which the whole process shares."""
    uses_libraries: bool
    """Whether it is linked with code that may have storage of its own."""
    has_gradient: bool = True


def build(
    sources: Sequence[Source],
    flags: Flags,
    name: str | None,
    folder: Path,
    gradient: bool | None = None,
) -> Build:
    """Compile and link the sources in a scratch folder. `name` is the objective's routine."""
    compiler = Compiler(folder)
    trees = compile_all(compiler, sources, flags)
    symbols = compiler.symbols(*trees, *flags.objects)
    routines = [each for each, kind in symbols if kind == "T" and each not in ("main", "_main")]
    files = ", ".join(str(each.path) for each in sources)
    symbol, types, gradient = choose(routines, "".join(trees.values()), files, name, gradient)

    libraries = static_library(), static_library("stops")
    link = ["-shared", "-fPIC", "-o", "objective.so", *trees, *flags.link, *libraries]
    reached = symbols
    if "linux" in compiler.ask("-dumpmachine"):
        for word in flags.link:  # What was linked must be found again when it is loaded.
            if word.startswith("-L") or re.fullmatch(r"/.*\.so[.\d]*", word):
                place = word[2:] if word.startswith("-L") else os.path.dirname(word)
                link += ["-Xlinker", f"-rpath={place}"]
        # Only what the objective can reach has to be defined: the main program may call anything.
        (folder / "only.map").write_text(f"{{ global: {symbol}; local: *; }};")
        only = f"-Wl,--gc-sections,-z,defs,--version-script=only.map,-u,{symbol}"
        compiler.run("link", *link, only)
        reached = compiler.symbols("-D", "objective.so")
        (folder / "all.map").write_text("{ local: main; };")
        link.append(f"-Wl,--gc-sections,-Bsymbolic,-z,lazy,--version-script=all.map,-u,{symbol}")
    compiler.run("link", *link)
    return Build(
        (folder / "objective.so").read_bytes(),
        symbol,
        types,
        has_storage=any(kind in _STORAGE_KINDS for _, kind in symbols),
        uses_runtime=any(_RUNTIME_STATE.match(each) for each, _ in reached),
        uses_libraries=flags.uses_libraries,
        has_gradient=gradient,
    )
