"""A routine's argument types, from what gfortran's -fdump-fortran-original prints."""

import re

_C_TYPES = {"INTEGER 4": "int", "REAL 8": "double", "REAL 4": "float"}


def argument_types(dump: str, name: str) -> list[str] | None:
    """Return a routine's argument types as C would write them, or None if they cannot be read."""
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
