"""Building the library and a program for each platform, and running that program from here."""

import os
import re
import subprocess
from dataclasses import dataclass
from pathlib import Path

from programs import Program, Run

HERE = Path(__file__).resolve().parent
SECONDS = 600


@dataclass(frozen=True)
class Platform:
    """A system to build for, named like its cross file. `triplet` begins the names of its tools."""

    name: str
    triplet: str = ""
    emulator: str = ""
    suffix: str = ""


NATIVE = Platform("native")
FOREIGN = (
    Platform("aarch64", "aarch64-linux-gnu-", "qemu-aarch64"),
    Platform("windows", "x86_64-w64-mingw32-", "wine", ".exe"),
)


class Build:
    """A folder with the library for one platform, and the programs linked with it."""

    def __init__(self, platform: Platform, folder: Path) -> None:
        self.platform, self.folder = platform, folder
        self.library = folder / "lib" / "libe04kcf.a"
        print(f"Building the library ({platform.name}).", flush=True)
        folder.mkdir(parents=True, exist_ok=True)
        options = ["-Dpython=false", f"--prefix={folder}", "--libdir=lib"]
        if platform != NATIVE:
            options.append(f"--cross-file={HERE / platform.name}.ini")
        self._tool("meson", "setup", "build", HERE.parent, *options)
        self._tool("meson", "install", "-C", "build")

    def executable(self, program: Program) -> Path:
        return self.folder / f"{program.name}{self.platform.suffix}"

    def link(self, program: Program) -> None:
        """Link a program statically, so that an emulator needs no libraries."""
        flags = "-static", "-ffp-contract=off", "-Iinclude/e04kcf", "-Iinclude/e04kcf/nag"
        compiler = f"{self.platform.triplet}gfortran"
        self._tool(compiler, *flags, *program.sources, self.library, "-o", self.executable(program))

    def routines(self, path: Path) -> set[str]:
        """The public routines in a library or a program."""
        listing = self._tool(f"{self.platform.triplet}nm", "-P", "--defined-only", path)
        return set(re.findall(r"(?m)^([ex]0\d[a-z]{3})_ T", listing))

    def transcript(self, program: Program, run: Run) -> list[str]:
        """The lines of the standard output, whatever their ends, and then the exit status."""
        emulator = self.platform.emulator.split()
        done = subprocess.run(
            [*emulator, str(self.executable(program)), *run.arguments.split()],
            cwd=self.folder,
            env=os.environ | {"WINEPREFIX": str(self.folder / "wine")},
            input=run.input,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            text=True,
            timeout=SECONDS,
            check=False,
        )
        return [*done.stdout.splitlines(), f"exit status {done.returncode}"]

    def _tool(self, *command: str | Path) -> str:
        done = subprocess.run(command, cwd=self.folder, capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"{self.platform.name}: {command[0]}:\n{done.stdout}{done.stderr}")
        return done.stdout
