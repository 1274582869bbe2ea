"""Where the package's libraries and headers are.

An editable install leaves them scattered over the source and the build folders, and only the
import system knows where.
"""

from importlib import resources
from pathlib import Path


def static_library(name: str = "e04kcf") -> str:
    """Return the path of one of our static libraries."""
    return str(resources.files("e04kcf") / "lib" / f"lib{name}.a")


def include_folders(name: str = "include") -> list[str]:
    """Return the folders of the C header and the interfaces, or for "nag" that of `nag_library`."""
    files = (resources.files("e04kcf") / name).iterdir()
    return sorted({str(Path(str(each)).parent) for each in files})


def module_sources() -> list[str]:
    """Return the paths of the two modules' sources, in the order of compiling."""
    package = resources.files("e04kcf")
    sources = package / "include" / "e04kcf_interfaces.f90", package / "nag" / "nag_library.f90"
    return [str(each) for each in sources]


def cmake_folder() -> str:
    """Return the folder of the files that CMake's `find_package` reads."""
    file = resources.files("e04kcf") / "lib" / "cmake" / "e04kcf" / "e04kcfConfig.cmake"
    return str(Path(str(file)).parent)
