from ._protocol import Host
from ._types import Floats, Ints

def solve(
    host: Host,
    integers: Ints,
    reals: Floats,
    lower: Floats,
    upper: Floats,
    x: Floats,
    g: Floats,
    iw: Ints,
    w: Floats,
    f: Floats,
    codes: Ints,
) -> None: ...
def legacy(
    host: Host,
    n: int,
    ibound: int,
    bl: Floats,
    bu: Floats,
    x: Floats,
    f: Floats,
    g: Floats,
    iw: Ints,
    liw: int,
    w: Floats,
    lw: int,
    code: Ints,
    text: Ints,
) -> None: ...
def covariance(
    host: Host,
    integers: Ints,
    reals: Floats,
    lower: Floats,
    upper: Floats,
    errordef: float,
    code: int,
    states: Ints,
    h: Floats,
    x: Floats,
    axes: Floats,
    kinds: Ints,
    figures: Floats,
) -> None: ...
def descend(
    host: Host,
    integers: Ints,
    reals: Floats,
    lower: Floats,
    upper: Floats,
    levels: Floats,
    x: Floats,
    axes: Floats,
    f: Floats,
    confirmed: Ints,
    calls: Ints,
) -> None: ...
def cholesky(a: Floats) -> int: ...
def modified_cholesky(a: Floats) -> tuple[Ints, Floats]: ...
