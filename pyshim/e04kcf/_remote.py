"""Work for an executor, and how an exception survives the way from another process."""

import contextlib
import os
import pickle
import sys
import traceback
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, field
from typing import Any

from ._types import Function


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextlib.contextmanager
def explaining_broken_pools() -> Iterator[None]:
    """Add the likely cause to a pool's error, which says only that a worker has ended.

    Unless the pool forks, the usual cause is that the worker could not import the objective.
    """
    try:
        yield
    except BrokenProcessPool as error:
        raise BrokenProcessPool(
            f"{error} Either the objective crashed, or the worker could not import it. Define it "
            "in a module or a script, not in a notebook or at a prompt, and have a script start "
            'the pool under `if __name__ == "__main__":`.'
        ) from error


@dataclass(frozen=True)
class Afresh:
    """A wrapper that makes a function unequal to every other, so that no cache answers for it.

    Dask takes a call for pure, and answers one that it has seen before from its cache. But an
    objective may read a file or a global that has changed since.
    """

    function: Function
    token: str = field(default_factory=lambda: uuid.uuid4().hex)

    def __call__(self, work: Any) -> Any:
        return self.function(work)


@dataclass
class Raised:
    """An exception that is handed back as a value."""

    error: BaseException

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the exception. That must not fail, here or on arrival, or an executor may hang."""
        trace = "".join(traceback.format_exception(self.error))
        return _arrive, (_forms(self.error), _summary(self.error), trace)


def _summary(error: BaseException) -> str:
    return "".join(traceback.format_exception_only(error)).strip()


def _forms(error: BaseException) -> list[bytes]:
    """Pickle some recipes for the exception, the most faithful first.

    The last needs only its class.
    """
    # Where an executor uses cloudpickle, the class may have come by it, and have no other way back.
    dumps = getattr(sys.modules.get("cloudpickle"), "dumps", pickle.dumps)

    def pickled(value: object) -> bytes | None:
        with contextlib.suppress(Exception):
            return bytes(dumps(value))
        return None

    state = {name: value for name, value in vars(error).items() if pickled(value)}
    recipes: list[tuple[Any, ...]] = [(_itself, error), (_rebuild, type(error), error.args, state)]
    with contextlib.suppress(Exception):
        recipes += [(_rebuild, type(error), (str(error),), each) for each in (state, {})]
    return [form for form in map(pickled, recipes) if form]


def _itself(error: BaseException) -> BaseException:
    return error


def _rebuild(
    kind: type[BaseException], args: tuple[Any, ...], state: dict[str, Any]
) -> BaseException:
    """Make an exception without its `__init__`, which may not take what it has left in `args`."""
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(state)
    return error


def _arrive(forms: list[bytes], summary: str, trace: str) -> Raised:
    """Take the first form that says what the original said, or else the first that opens."""
    opened = []
    for form in forms:
        with contextlib.suppress(Exception):
            make: Callable[..., BaseException]
            make, *arguments = pickle.loads(form)
            opened.append(make(*arguments))
    opened.append(RuntimeError(f"the objective raised {summary}"))
    error = next((each for each in opened if _summary(each) == summary), opened[0])
    error.__cause__ = RuntimeError(f"in a worker:\n{trace}")
    return Raised(error)
