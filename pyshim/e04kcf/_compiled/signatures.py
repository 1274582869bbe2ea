"""Function pointers from other packages, and the check of an objective's signature."""

import ctypes
import re
import sys
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from .._errors import InputError
from .._inputs import show
from .system import address_of

SINGLE_PRECISION = (
    "It is single precision, and the solver works in double. Compile it with -freal-4-real-8, "
    "which promotes every REAL and REAL*4, or with -fdefault-real-8 -fdefault-double-8."
)

TYPES = ("int *", "double *", "double *", "double *", "int *", "double *")
"""Those of FUNCT2."""
_CTYPES: dict[object, str] = {
    ctypes.c_int: "int",
    ctypes.c_double: "double",
    ctypes.c_float: "float",
}


class _Form(NamedTuple):
    """A callback's two signatures: with IUSER and RUSER, and without."""

    title: str
    names: tuple[str, ...]

    @property
    def gradient(self) -> bool:
        return "GC" in self.names

    @property
    def counts(self) -> tuple[int, int]:
        return len(self.names) - 2, len(self.names)

    def __str__(self) -> str:
        short, whole = (", ".join(self.names[:count]) for count in self.counts)
        return f"{self.title}'s signature is ({short}) or ({whole})"


_FORMS = (
    _Form("FUNCT2", ("N", "XC", "FC", "GC", "IUSER", "RUSER")),
    _Form("FUNCT1", ("N", "XC", "FC", "IUSER", "RUSER")),
)
_TYPES = dict(zip(_FORMS[0].names, TYPES, strict=True))


def check_signature(types: Sequence[str], subject: str, gradient: bool | None) -> bool:
    """Check a routine's argument types, written as in C, and say whether it has a gradient.

    If `gradient` is None, the number of arguments decides.
    """
    forms = [each for each in _FORMS if gradient in (None, each.gradient)]
    form = next((each for each in forms if len(types) in each.counts), None)
    if form is None:
        raise InputError(
            f"{subject} has {len(types)} arguments, but {', and '.join(map(str, forms))}"
        )
    for name, found in zip(form.names, types, strict=False):
        wanted = _TYPES[name]
        # Programs often declare an unused IUSER loosely: see `check_iuser`.
        if found in (wanted, "void *") or (name == "IUSER" and found.endswith("*")):
            continue
        problem = (
            f"{subject} takes {name} as `{found}`, but {form.title}'s signature has `{wanted}`."
        )
        single = (found, wanted) == ("float *", "double *")
        raise InputError(f"{problem} {SINGLE_PRECISION}" if single else problem)
    return form.gradient


def check_takes_data(types: Sequence[str], subject: str) -> None:
    """Check that the routine has IUSER and RUSER."""
    for form in _FORMS:
        if len(types) == form.counts[0]:
            raise InputError(
                f"{subject} takes ({', '.join(form.names[:-2])}) and so no args or data: add "
                "IUSER and RUSER to it, or use COMMON"
            )


def usual_names(gradient: bool | None) -> dict[str, bool | None]:
    """The names to look for, in order, and whether each has a gradient."""
    return {
        each.title.lower(): each.gradient for each in _FORMS if gradient in (None, each.gradient)
    }


def gradient_by_name(symbol: str) -> bool:
    """For a routine whose types cannot be read. One named FUNCT1 may have either signature."""
    if symbol.lower().strip("_") == "funct1":
        warnings.warn(
            f"the arguments of {symbol} cannot be read, so it is called as FUNCT2, with GC. Pass "
            "gradient=False if it has FUNCT1's signature, or gradient=True if that is right.",
            RuntimeWarning,
            stacklevel=3,
        )
    return True


def check_iuser(types: Sequence[str], subject: str) -> None:
    """Check that the routine would read an IUSER of 32-bit integers as such."""
    found = types[-2]
    if re.search(r"double|float|long|short|16|64|\*[128] ", found):
        raise InputError(f"{subject} takes IUSER as `{found}`, but iuser is passed as `int *`")


def read_pointer(pointer: Any) -> tuple[int, list[str] | None]:
    """The address of a foreign function, and its argument types if they are known."""
    if isinstance(pointer, tuple) and hasattr(pointer, "signature"):  # SciPy's LowLevelCallable
        if pointer.user_data is not None:  # type: ignore[attr-defined]
            raise InputError("a LowLevelCallable's user_data is not passed on: use args=(ruser,)")
        pointer = pointer.function  # type: ignore[attr-defined]
    pointer = getattr(pointer, "ctypes", pointer) if hasattr(pointer, "address") else pointer
    owner = getattr(pointer, "__self__", None)
    if type(owner).__module__ == "_cffi_backend" and type(owner).__name__ == "Lib":  # API mode
        pointer = sys.modules["_cffi_backend"].FFI().addressof(owner, pointer.__name__)

    address: int | None
    types: list[str] | None = None
    if isinstance(pointer, ctypes._CFuncPtr):  # type: ignore[attr-defined]
        address = address_of(pointer)
        if pointer.argtypes is not None:
            types = [_ctypes_name(each) for each in pointer.argtypes]
    elif type(pointer).__module__ == "_cffi_backend":
        address, types = _read_cffi(pointer)
    elif type(pointer).__name__ == "PyCapsule":
        address, types = _read_capsule(pointer)
    elif isinstance(pointer, ctypes.c_void_p):
        address = pointer.value
    else:
        raise InputError(
            "pointer must be a ctypes or cffi function, a numba cfunc or a LowLevelCallable, but "
            f"is {show(pointer)}. Wrap a bare address in ctypes.c_void_p."
        )
    if not address:
        raise InputError("pointer is null")
    return address, types


def _ctypes_name(kind: Any) -> str:
    if hasattr(kind, "_dtype_"):  # numpy.ctypeslib.ndpointer
        return "void *" if kind._dtype_ is None else f"{_c_name(kind._dtype_.name)} *"
    if kind is ctypes.c_void_p:
        return "void *"
    if issubclass(kind, ctypes._Pointer):
        return f"{_ctypes_name(kind._type_)} *"
    return _CTYPES.get(kind, kind.__name__)


def _c_name(name: str) -> str:
    return {"float64": "double", "float32": "float", "int32": "int"}.get(name, name)


def _read_cffi(pointer: Any) -> tuple[int, list[str] | None]:
    import cffi

    ffi = cffi.FFI()
    kind = ffi.typeof(pointer)
    if kind.kind != "function":
        raise InputError(f"pointer must be a function, but is {show(pointer)}")
    return int(ffi.cast("uintptr_t", pointer)), [_tidy(each.cname) for each in kind.args]


def _read_capsule(capsule: object) -> tuple[int, list[str] | None]:
    """A capsule's name, by SciPy's and Cython's convention, is its C signature."""
    api, text = ctypes.pythonapi, ctypes.c_char_p
    name = ctypes.PYFUNCTYPE(text, ctypes.py_object)(("PyCapsule_GetName", api))(capsule)
    getter = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, text)
    address = getter(("PyCapsule_GetPointer", api))(capsule, name)
    listed = re.search(r"\((.*)\)", (name or b"").decode())
    return address, [_tidy(each) for each in listed[1].split(",")] if listed else None


def _tidy(declaration: str) -> str:
    words = declaration.replace("*", " * ").replace("int32_t", "int").split()
    return " ".join(word for word in words if word != "const")
