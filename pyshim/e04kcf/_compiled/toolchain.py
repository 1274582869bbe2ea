"""Build a shared library from Fortran sources with gfortran."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .._errors import CompileError, InputError
from .._inputs import show
from .signatures import check_signature
from .sources import Source

_PACKAGE = Path(__file__).parent.parent
STATIC_LIBRARY = _PACKAGE / "lib" / "libe04kcf.a"
INCLUDE_DIR = _PACKAGE / "include"
_LIBRARIES = str(STATIC_LIBRARY), str(_PACKAGE / "lib" / "libstops.a")

_FLAGS = ("-O2", "-fPIC", "-ffp-contract=off", "-ffunction-sections", "-std=legacy", "-w")
_C_TYPES = {"INTEGER 4": "int", "REAL 8": "double", "REAL 4": "float"}


@dataclass(frozen=True)
class Build:
    """A shared library, and what is known of its objective."""

    binary: bytes
    symbol: str
    arity: int | None
    variables: dict[str, int]
    """The size in bytes of each COMMON block and module variable."""
    reentrant: bool
    """It has no static storage, so threads cannot disturb each other."""
    has_pointers: bool
    """Its module variables may hold addresses."""


def build(sources: Sequence[Source], flags: Sequence[str], name: str, folder: Path) -> Build:
    """Compile and link the sources in a scratch folder. `name` is the objective's routine."""
    compiler = _find_compiler()
    dump = _compile_all(compiler, sources, flags, folder)
    objects = [f"{i}.o" for i in range(len(sources))]
    symbols = _symbols(objects, folder)
    symbol = _find_routine(symbols, name, sources)
    types = _argument_types(dump, name)
    arity = None if types is None else check_signature(types, name.upper())

    link = [*compiler, "-shared", "-o", "objective.so", *objects, *flags, *_LIBRARIES]
    if sys.platform == "linux":
        # Only what the objective can reach has to be defined: the main program may call anything.
        (folder / "only.map").write_text(f"{{ global: {symbol}; local: *; }};")
        _run([*link, "-Wl,--gc-sections,-z,defs,--version-script=only.map"], folder, "link")
        (folder / "all.map").write_text("{ local: main; };")
        link.append("-Wl,--gc-sections,-Bsymbolic,-z,lazy,--version-script=all.map")
    _run(link, folder, "link")
    return Build(
        (folder / "objective.so").read_bytes(),
        symbol,
        arity,
        {
            each: size
            for each, (kind, size) in symbols.items()
            if kind in "BCD" and "_MOD___" not in each
        },
        not any(kind in "BbCDd" for kind, _ in symbols.values()),
        any(re.search("allocatable|pointer|c_ptr", each.text, re.IGNORECASE) for each in sources),
    )


def as_flags(flags: str | Sequence[str]) -> list[str]:
    """The user's flags as words. Paths become absolute, since the compiler runs elsewhere."""
    try:
        words = shlex.split(flags) if isinstance(flags, str) else list(map(os.fspath, flags))
    except (TypeError, ValueError) as error:
        raise InputError(f"flags cannot be read from {show(flags)}: {error}") from error
    for k, word in enumerate(words):
        option, path = (word[:2], word[2:]) if word.startswith(("-I", "-L")) else ("", word)
        if os.path.exists(path):
            words[k] = option + os.path.abspath(path)
    return words


def _find_compiler() -> list[str]:
    command = shlex.split(os.environ.get("FC") or "gfortran")
    if shutil.which(command[0]) is None:
        raise CompileError(
            f"the Fortran compiler `{command[0]}` was not found. Install gfortran (on Debian: "
            "`apt-get install gfortran`), or name yours in the environment variable FC."
        )
    return command


def _run(command: Sequence[str], folder: Path, task: str) -> str:
    try:
        done = subprocess.run(
            command, cwd=folder, capture_output=True, text=True, errors="replace", check=False
        )
    except OSError as error:
        raise CompileError(f"cannot {task}: {command[0]}: {error.strerror}") from error
    if done.returncode:
        raise CompileError(f"cannot {task}:\n{done.stderr.strip()}")
    return done.stdout


def _compile_all(
    compiler: list[str], sources: Sequence[Source], flags: Sequence[str], folder: Path
) -> str:
    """Compile the files in an order that suits their modules. Returns the parse trees."""
    includes = [f"-I{each.path.resolve().parent}" for each in sources]
    command = [*compiler, "-c", *_FLAGS, "-fdump-fortran-original", *includes, f"-I{INCLUDE_DIR}"]
    waiting, dump = dict(enumerate(sources)), ""
    while waiting:
        failures = []
        tried = list(waiting.items())
        for i, source in tried:
            try:
                dump += _compile(command, source, flags, folder, str(i))
                del waiting[i]
            except CompileError as error:
                failures.append(error)
        if len(failures) == len(tried):
            raise min(failures, key=lambda error: "Cannot open module file" in str(error))
    return dump


def _compile(
    command: list[str], source: Source, flags: Sequence[str], folder: Path, stem: str
) -> str:
    """Try the form that the suffix says, then the other."""
    copy = f"source-{stem}.f90"
    source.write(folder / copy)
    complaints = []
    for fixed in (source.looks_fixed, not source.looks_fixed):
        words = [*command, *source.language_flags(fixed), *flags, copy, "-o", f"{stem}.o"]
        try:
            dump = _run(words, folder, f"compile {source.path}")
        except CompileError as error:
            complaints.append(str(error).replace(copy, str(source.path)))
            continue
        if fixed:
            source.check_columns(flags)
        return dump
    if source.looks_fixed and "truncated" not in complaints[0]:
        try:
            source.check_columns(flags)
        except CompileError as error:
            complaints[0] += f"\n{error}"
    raise CompileError(complaints[0])


def _symbols(objects: Sequence[str], folder: Path) -> dict[str, tuple[str, int]]:
    """The kind and the size of each symbol that the objects define."""
    listing = _run(["nm", "-P", *objects], folder, "list the symbols")
    rows = (line.split() for line in listing.splitlines())
    return {row[0]: (row[1], int(row[3], 16)) for row in rows if len(row) == 4}


def _find_routine(symbols: dict[str, tuple[str, int]], name: str, sources: Sequence[Source]) -> str:
    routines = [each for each, (kind, _) in symbols.items() if kind == "T" and each != "main"]
    pattern = rf"(__\w+_MOD_)?{re.escape(name)}_{{0,2}}"
    for routine in routines:
        if re.fullmatch(pattern, routine, re.IGNORECASE):
            return routine
    files = ", ".join(str(each.path) for each in sources)
    raise CompileError(
        f"there is no routine {name.upper()} in {files}. The symbols defined are: "
        f"{', '.join(routines) or 'none'}"
    )


def _argument_types(dump: str, name: str) -> list[str] | None:
    """The routine's argument types, as C would write them, from gfortran's parse tree."""
    name = re.escape(name.lower().rstrip("_"))
    for scope in re.split(r"procedure name = ", dump):
        if not re.match(rf"{name}\s", scope):
            continue
        entries = {each.partition("'")[0]: each for each in scope.split("symtree: '")[1:]}
        formal = re.search(
            rf"symtree: '{name}'(?:(?!symtree).)*Formal arglist:([^\n]*)", dump, re.S
        )
        if formal and all(each in entries for each in formal[1].split()):
            return [_c_type(entries[each]) for each in formal[1].split()]
    return None


def _c_type(entry: str) -> str:
    found = re.search(r"type spec : \((\w+ \d+)", entry)
    kind = found[1] if found else "unknown"
    if "AS_ASSUMED_SHAPE" in entry or "AS_DEFERRED" in entry:
        return "an assumed-shape array"
    return _C_TYPES.get(kind, kind.replace(" ", "*")) + ("" if " VALUE" in entry else " *")
