"""Function pointers from other packages: their addresses, and their argument types."""

import ctypes
import re
import sys
from typing import Any

from ..._errors import InputError
from ..._text import show

_CTYPES: dict[object, str] = {
    ctypes.c_int: "int",
    ctypes.c_double: "double",
    ctypes.c_float: "float",
}


def address_of(function: "ctypes._CFuncPtr") -> int:  # type: ignore[name-defined]
    """Return a ctypes function's address.

    ctypes.cast would tie the function in a cycle, and so put off unloading its library.
    """
    return ctypes.c_void_p.from_address(ctypes.addressof(function)).value or 0


def read_pointer(pointer: Any) -> tuple[int, list[str] | None]:
    """Return the address of a foreign function, and its argument types if they are known."""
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
    """Read a capsule, whose name is its C signature by SciPy's and Cython's convention."""
    api, text = ctypes.pythonapi, ctypes.c_char_p
    name = ctypes.PYFUNCTYPE(text, ctypes.py_object)(("PyCapsule_GetName", api))(capsule)
    getter = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, text)
    address = getter(("PyCapsule_GetPointer", api))(capsule, name)
    listed = re.search(r"\((.*)\)", (name or b"").decode())
    return address, [_tidy(each) for each in listed[1].split(",")] if listed else None


def _tidy(declaration: str) -> str:
    words = declaration.replace("*", " * ").replace("int32_t", "int").split()
    return " ".join(word for word in words if word != "const")
