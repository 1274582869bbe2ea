"""What comes back from a chunk."""

from dataclasses import dataclass
from typing import Any

from .._remote import Raised


@dataclass
class Answer:
    """The fits of one chunk, and the exception that cut them short, if any."""

    outcome: Any
    """The fits, as an `Outcome` or as curves' `Records`. Both say which have `finished`."""
    error: BaseException | None = None
    queued: bool = False
    """Whether the chunk had to wait for another thread to leave the objective."""

    def __reduce__(self) -> tuple[Any, ...]:
        if self.error is None:
            return Answer, (self.outcome, None, self.queued)
        return _arrive, (self.outcome, Raised(self.error))


def _arrive(outcome: Any, raised: Raised) -> Answer:
    return Answer(outcome, raised.error)
