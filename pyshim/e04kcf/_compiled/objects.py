"""Compile Fortran sources to object files, with the meaning that plain gfortran gives them."""

import contextlib
import re
import warnings
from collections.abc import Sequence
from pathlib import Path

from .._errors import CompileError
from .._input.compiled.columns import check_columns
from .._input.compiled.flags import Flags
from .._input.compiled.sources import Source
from .compiler import Compiler
from .installed import include_folders

_FLAGS = ("-O2", "-fPIC", "-ffp-contract=off", "-ffunction-sections", "-std=legacy", "-w")
_HABITS = (
    "-fwrapv",  # Random number generators overflow on purpose.
    "-funconstrained-commons",  # A(1) may stand for an array of any length ...
    "-fno-aggressive-loop-optimizations",
    "-fno-strict-aliasing",  # ... and a work array for one of any type.
    "-fno-frontend-optimize",  # A function may have side effects.
)
"""These flags keep old programs working. They do what the standard forbids, and get away with it
only if nothing is optimised."""
_NAG_ADVICE = (
    "For our module of that name, add the flags that `e04kcf config --nag-library` prints."
)


def compile_all(compiler: Compiler, sources: Sequence[Source], flags: Flags) -> dict[str, str]:
    """Compile the sources, and return the name of each one's object file with its parse tree.

    The files may come in any order, so one may be compiled against an old module file before the
    source of that module has had its turn. If that may have happened, all are compiled again, with
    an unreadable file standing in for each such module until it is made.
    """
    for source in sources:
        if source.has_directives and not (source.looks_preprocessed or flags.last("-(no)?cpp")):
            warnings.warn(
                f"{source.path} has preprocessor directives, which plain gfortran would skip in a "
                "file of that suffix. They are obeyed: pass the flag -cpp to say so, or -nocpp.",
                RuntimeWarning,
                stacklevel=4,
            )
    jobs = [_Job(compiler, each, sources, flags, f"{k}.o") for k, each in enumerate(sources)]
    folders = {folder for job in jobs for folder in job.folders}
    at_hand = _module_files(Path())  # gfortran looks in the working folder first.
    shadowed: set[str] = set()
    while True:
        for name in _module_files(compiler.folder):
            (compiler.folder / name).unlink()
        for name in at_hand.keys() - shadowed:
            (compiler.folder / name).write_bytes(at_hand[name])
        trees, failures = _in_any_order(jobs, [compiler.folder / name for name in shadowed])
        stale = {
            name
            for name, made in _module_files(compiler.folder).items()
            if at_hand.get(name) != made
            and (name in at_hand or any(Path(folder, name).exists() for folder in folders))
        }
        if stale <= shadowed:
            break
        shadowed |= stale
    if failures:
        raise min(failures, key=lambda error: "module file" in str(error))
    return {job.target: trees[job] for job in jobs}


def _module_files(folder: Path) -> dict[str, bytes]:
    found = {}
    for path in (*folder.glob("*.mod"), *folder.glob("*.smod")):
        with contextlib.suppress(OSError):
            found[path.name] = path.read_bytes()
    return found


def _in_any_order(
    jobs: Sequence["_Job"], stand_ins: Sequence[Path]
) -> tuple[dict["_Job", str], list[CompileError]]:
    """Try the jobs again and again, until all have compiled or no more will."""
    trees: dict[_Job, str] = {}
    while True:
        waiting, failures = [job for job in jobs if job not in trees], []
        for job in waiting:
            try:
                trees[job] = job.run(stand_ins)
            except CompileError as error:
                failures.append(error)
        if len(failures) in (0, len(waiting)):
            return trees, failures


class _Job:
    """The compilation of one file."""

    def __init__(
        self,
        compiler: Compiler,
        source: Source,
        others: Sequence[Source],
        flags: Flags,
        target: str,
    ) -> None:
        self._compiler, self._source, self._flags, self.target = compiler, source, flags, target
        given = [word[2:] for word in flags.compile if word.startswith("-I")]
        last_resorts = [*(each.folder for each in others), *include_folders()]
        self.folders = list(dict.fromkeys([source.folder, *given, *last_resorts]))
        if choice := flags.last("-(no)?cpp|-x.*"):
            self._preprocessed = choice == "-cpp" or choice.endswith("cpp-input")
        else:
            self._preprocessed = source.looks_preprocessed or source.has_directives

    def run(self, stand_ins: Sequence[Path]) -> str:
        """Try the file as it is and in the form that its suffix says, and then the other ways."""
        form = self._flags.last("-f(fixed|free)-form")
        expected = form == "-ffixed-form" if form else self._source.looks_fixed
        forms = [expected] if form else [expected, not expected]
        variants = dict.fromkeys([self._source, self._source.with_plain_spaces()])
        complaints = []
        for source, fixed in ((source, fixed) for fixed in forms for source in variants):
            for path in stand_ins:  # A failure deletes the files of the modules that it was in.
                path.touch()
            try:
                tree = self._call(source, fixed, "-c", "-fdump-fortran-original", "-o", self.target)
            except CompileError as error:
                complaints.append(str(error))
                continue
            if fixed:
                self._check_columns(source)
            return tree.decode("latin-1")
        if expected and "truncated" not in complaints[0]:
            try:
                self._check_columns(self._source)
            except CompileError as error:
                complaints[0] += "" if str(error) in complaints[0] else f"\n{error}"
        if re.search(r"open module file .nag_library\.mod", complaints[0]):
            complaints[0] += f"\n{_NAG_ADVICE}"
        raise CompileError(complaints[0])

    def _check_columns(self, source: Source) -> None:
        if not self._flags.last("-ffixed-line-length.*"):
            text = self._call(source, True, "-E") if self._preprocessed else source.text
            check_columns(text, str(source.path), self.folders)

    def _call(self, source: Source, fixed: bool, *action: str) -> bytes:
        return self._compiler.run(
            f"compile {source.path}",
            *_FLAGS,
            *_HABITS,
            *(f"-I{folder}" for folder in self.folders),
            "-xf95-cpp-input" if self._preprocessed else "-xf95",
            *(["-ffixed-form"] if fixed else ["-ffree-form", "-ffree-line-length-none"]),
            *self._flags.compile,
            "-fno-lto",  # It changes no meaning, and would hide the symbols.
            *action,
            source.for_compiler(self._compiler.folder / f"{self.target}.f90"),
        )
