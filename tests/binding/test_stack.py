"""No n may overflow a stack of 512 KB, which is what a thread gets on macOS."""

import pytest
from pytest import approx

from fortran_text import CORE, integers
from tools import config, link, numbers, run, run_python

ON_STACK = integers(CORE / "dispatch.f90")["largest_on_stack"]
LARGEST = integers(CORE / "state" / "settings.f90")["largest_n"]
SIZES = [ON_STACK, ON_STACK + 1, LARGEST]


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize(
    ("way", "jac"), [("adaptive", True), ("classic", True), ("adaptive", None)]
)
@pytest.mark.large
def test_python_thread(n, way, jac):
    """All but 200 variables are fixed, to save time. Vectors have their full length even so."""
    done = run_python(f"""
        import threading, numpy as np
        from concurrent.futures import ThreadPoolExecutor
        from e04kcf import minimize

        def bowl(x):
            d = x[:200] - 1
            f, g = d @ d + (d @ d) ** 2, (2 + 4 * d @ d) * (x - 1)
            return (f, g) if {jac} else f

        threading.stack_size(512 * 1024)
        options = dict(jac={jac}, method={way!r}, bounds=([(-5, 5)] * 200 + [(1, 1)] * {n})[:{n}])
        result = ThreadPoolExecutor().submit(minimize, bowl, np.full({n}, 3), **options).result()
        print(result.ifail.value, result.fun)
    """)
    assert numbers(done.stdout) == approx([0, 0])


@pytest.mark.parametrize("n", SIZES)
def test_fortran_program(tmp_path, n):
    program = link(tmp_path, "sized.f90", "bowl.f90", flags=config("--cflags"))
    assert numbers(run("sh", "-c", f"ulimit -s 512 && '{program}' {n}").stdout) == approx([0, 0])
