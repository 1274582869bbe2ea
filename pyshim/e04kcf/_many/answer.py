"""What comes back from a chunk, and how its exception survives the way from another process."""

import contextlib
import pickle
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._solve.outcome import Outcome


@dataclass
class Answer:
    """The fits of one chunk, and the exception that cut them short, if any."""

    outcome: Outcome
    error: BaseException | None = None
    queued: bool = False
    """It had to wait for another thread to leave the objective."""

    def __reduce__(self) -> tuple[Any, ...]:
        """This must not fail, here or on arrival: the executor might break or hang."""
        if self.error is None:
            return Answer, (self.outcome, None, self.queued)
        trace = "".join(traceback.format_exception(self.error))
        return _arrive, (self.outcome, _forms(self.error), _summary(self.error), trace)


def _summary(error: BaseException) -> str:
    return "".join(traceback.format_exception_only(error)).strip()


def _forms(error: BaseException) -> list[bytes]:
    """Recipes for the exception, the most faithful first. The last needs only its class."""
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
    """Without `__init__`, which may not take what it has left in `args`."""
    error = kind.__new__(kind)
    error.args = args
    vars(error).update(state)
    return error


def _arrive(outcome: Outcome, forms: list[bytes], summary: str, trace: str) -> Answer:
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
    return Answer(outcome, error)
