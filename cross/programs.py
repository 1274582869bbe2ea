"""The programs that are run on each platform. Between them they call every public routine."""

from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SOURCES = {
    path.name: path for name in ("examples", "tests/fortran") for path in (ROOT / name).iterdir()
}


@dataclass(frozen=True)
class Run:
    """A command line, the standard input, and the exit status that is right."""

    arguments: str = ""
    input: str = ""
    status: int = 0
    tolerance: float = 0
    """The relative tolerance for real numbers. It is only for an objective that itself differs by
    platform."""


@dataclass(frozen=True)
class Program:
    """A program to compare, which is named after the last of its files.

    They are in examples or tests/fortran, and are listed in the order of compiling.
    """

    files: str
    runs: tuple[Run, ...] = (Run(),)

    @property
    def sources(self) -> list[Path]:
        return [SOURCES[name] for name in self.files.split()]

    @property
    def name(self) -> str:
        return self.files.split()[-1].replace(".", "_")


EVERY_CODE = tuple(Run(f"{code} -1") for code in (0, 1, 2, 3, 5, 6, 7, 8, 9, 10))
PROGRAMS = (
    Program("decay.f"),
    Program("modern.f90"),
    Program("powell.f reference.f"),
    Program("every_routine.f90 models.f90 family.f90"),
    Program("bard.f"),
    Program("habits.f"),
    Program("endings.f", (*EVERY_CODE, Run("9 0", status=1))),
    Program("bowl.f90 large.f90"),
    Program(
        "squares.f90",
        (
            # These residuals call SIN, which MinGW-w64 rounds otherwise. J is good to 8 digits.
            Run(input="e04fyf 20 5\n500 1 1\n", tolerance=1e-6),
            Run(input="e04fyf 4 2\n100 2 1\n"),
            Run(input="e04ycf 5 2\n-1 2 3\n2 1 0.6 0.8 -0.8 0.6\n"),
        ),
    ),
    Program("scalar.f", (Run(tolerance=1e-6),)),  # It too calls SIN.
    Program("family.c"),
    Program("squares.c"),
)
