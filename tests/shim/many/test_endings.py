"""However a batch is cut short, it says why, and keeps the fits that were finished."""

import multiprocessing
import threading
import time
from concurrent.futures import CancelledError, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

from e04kcf import Compiled, CompileError, InputError, minimize_many
from routines import CENTRES, from_text, funct2, shared_library
from tools import run_python

pytestmark = pytest.mark.timeout(60)
BAD = 42


class TwoArguments(Exception):
    def __init__(self, row, reason):
        super().__init__(f"row {row} is {reason}")
        self.reason = reason


class Decorates(Exception):
    """It unpickles, but to another message."""

    def __init__(self, row, reason="missing"):
        super().__init__(f"row {row} is {reason}")


class HoldsALock(TwoArguments):
    def __init__(self, row, reason):
        super().__init__(row, reason)
        self.lock = threading.Lock()


class RefusesToOpen:
    def __reduce__(self):
        return int, ("not a number",)


class HoldsWhatWillNotOpen(TwoArguments):
    def __init__(self, row, reason):
        super().__init__(row, reason)
        self.context = RefusesToOpen()


def distance(x, row, kind):
    if row == CENTRES[BAD]:
        raise kind(BAD, "bad")
    return (x[0] - row[0]) ** 2


def local_error(row, reason):
    class Local(Exception):
        pass

    return Local(f"row {row} is {reason}")


def slow_distance(x, row):
    time.sleep(0.002)
    return (x[0] - row[0]) ** 2, 2 * (x - row)


def check_partial(partial):
    assert partial.success[BAD - 2 : BAD].all()  # They are in the same chunk.
    assert partial.ifail[BAD] == -1
    assert partial.x[partial.success] == approx(CENTRES[partial.success])


@pytest.mark.parametrize("kind", [TwoArguments, Decorates, HoldsALock, HoldsWhatWillNotOpen])
def test_exception_that_does_not_survive_pickling(remote, kind):
    with pytest.raises(kind, match=rf"^row {BAD} is bad$") as caught:
        minimize_many(distance, [0], data=CENTRES, args=(kind,), executor=remote, workers=1)
    check_partial(caught.value.partial)
    assert "in distance" in str(caught.value.__cause__)
    if kind in (TwoArguments, HoldsALock):
        assert caught.value.reason == "bad"


def test_exception_whose_class_cannot_be_named(remote):
    with pytest.raises(Exception, match=f"row {BAD} is bad") as caught:
        minimize_many(distance, [0], data=CENTRES, args=(local_error,), executor=remote, workers=1)
    check_partial(caught.value.partial)


def test_pause_in_a_worker(tmp_path, executor):
    fun = from_text(tmp_path, funct2("C = RUSER(1)\nIF (NINT(63*C) .EQ. 105) PAUSE", data=True))
    with pytest.raises(InputError, match="executed `PAUSE`") as caught:
        minimize_many(fun, [0], data=CENTRES, executor=executor, workers=1)
    check_partial(caught.value.partial)


def test_objective_that_a_worker_cannot_load(tmp_path, remote):
    path = shared_library(tmp_path, funct2("C = 1"))
    fun = Compiled.from_library(path)
    path.unlink()
    with pytest.raises(CompileError, match="No such file") as caught:
        minimize_many(fun, CENTRES, executor=remote)
    assert not caught.value.partial.success.any()


@pytest.mark.parametrize("call", ["minimize(bowl, [1] * 4", "minimize_many(bowl, [[1]]"])
def test_objective_from_a_prompt_and_a_pool_that_does_not_fork(call):
    done = run_python(f"""
        from concurrent.futures.process import BrokenProcessPool, ProcessPoolExecutor
        from multiprocessing import get_context
        from e04kcf import *

        def bowl(x):
            return x @ x

        try:
            {call}, executor=ProcessPoolExecutor(2, get_context("spawn")))
        except BrokenProcessPool as error:
            print(error)
    """)
    assert "could not import it. Define it in a module" in done.stdout


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_executor_that_is_shut_down(kind):
    class Closing(ThreadPoolExecutor if kind == "threads" else ProcessPoolExecutor):
        """It has all 16 chunks, and is shut down once the first is done."""

        def submit(self, *arguments):
            futures.append(super().submit(*arguments))
            if len(futures) == 16:
                closer.start()
            return futures[-1]

    def close():
        futures[0].result()
        pool.shutdown(cancel_futures=True)

    futures, closer = [], threading.Thread(target=close)
    pool = Closing(1) if kind == "threads" else Closing(1, multiprocessing.get_context("spawn"))
    with pytest.raises(CancelledError, match="executor cancelled") as caught:
        minimize_many(slow_distance, [0], data=CENTRES, jac=True, executor=pool, workers=1)
    closer.join()
    partial = caught.value.partial
    assert partial.x[:4] == approx(CENTRES[:4])
    assert (partial.success[0], partial.ifail[-1]) == (True, -1)


def test_dask_client_that_is_closed(dask_client):
    client = type(dask_client)(dask_client.scheduler.address, set_as_default=False)
    rows, closer = np.tile(CENTRES, (100, 1)), threading.Timer(1, client.close)
    closer.start()
    with pytest.raises(Exception, match=r"(?i)cancel|closed") as caught:
        minimize_many(slow_distance, [0], data=rows, jac=True, executor=client, workers=8)
    closer.join()
    assert not caught.value.partial.success.all()
