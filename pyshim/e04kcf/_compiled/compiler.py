"""Running gfortran, or the compiler that FC names, in a scratch folder."""

import os
import shutil
import subprocess
from pathlib import Path

from .._errors import CompileError
from .._input.compiled.flags import split


class Compiler:
    """The compiler, and the folder that it works in."""

    def __init__(self, folder: Path) -> None:
        name, *self._options = split(os.environ.get("FC", "").strip() or "gfortran")
        found = shutil.which(name)
        if found is None:
            raise CompileError(
                f"the Fortran compiler `{name}` was not found, and Fortran source needs one. "
                "Install gfortran: `apt-get install gfortran` on Debian or Ubuntu, `dnf install "
                "gcc-gfortran` on Fedora, `brew install gcc` on macOS, or MinGW-w64 on Windows. "
                "Or name yours in the environment variable FC."
            )
        self.program, self.folder = os.path.abspath(found), folder

    def run(self, task: str, *words: str) -> bytes:
        """Run the compiler, and return what it printed.

        If it fails, the error says "cannot `task`".
        """
        return self._run(task, self.program, *self._options, *words)

    def ask(self, question: str) -> str:
        """Return what a flag such as -dumpmachine prints."""
        return os.fsdecode(self.run("run the compiler", question)).strip()

    def symbols(self, *files: str) -> list[tuple[str, str]]:
        """List each symbol's name, with nm's letter for its kind. Not every nm prints more."""
        listing = self._run("list the symbols", self.ask("-print-prog-name=nm"), "-P", *files)
        rows = (line.split() for line in os.fsdecode(listing).splitlines() if line[-1:] != ":")
        return [(row[0], row[1]) for row in rows if len(row) > 1 and not row[0].startswith(".")]

    def _run(self, task: str, *command: str) -> bytes:
        try:
            done = subprocess.run(
                command, cwd=self.folder, stdin=subprocess.DEVNULL, capture_output=True, check=False
            )
        except OSError as error:
            raise CompileError(f"cannot {task}: {command[0]}: {error.strerror}") from error
        if done.returncode:
            raise CompileError(f"cannot {task}:\n{done.stderr.decode(errors='replace').strip()}")
        return done.stdout
