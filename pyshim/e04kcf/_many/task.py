"""The work that a thread or a worker is given: one chunk, on its own copy of the objective."""

import contextlib
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._codes import SUCCESSES
from .._solve.objective import new_flag
from .._solve.outcome import Outcome
from .answer import Answer
from .audit import solve_apart
from .chunks import Chunk
from .race import check_repeated
from .team import Team


@dataclass
class Task:
    """A chunk, and for a compiled objective the team that stands in for it."""

    chunk: Chunk
    team: Team | None
    ignored: dict[str, Any]
    """The caller's settings of NumPy that ignore an error, which no thread or worker inherits."""
    may_race: bool = False
    """Whether each success must be evaluated again: see `race`."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle a compiled objective only with its team, so that a worker loads it just once."""
        chunk = self.chunk
        if self.team is not None:
            chunk = replace(chunk, objective=chunk.objective.with_fun(_carried_by_the_team))
        return _arrive, (chunk, self.team, self.ignored)


def _carried_by_the_team() -> None:
    """Hold a compiled objective's place on the way to a worker."""


def _arrive(chunk: Chunk, team: Team | None, ignored: dict[str, Any]) -> Task:
    return Task(replace(chunk, cancelled=new_flag()), team, ignored)


def perform(task: Task) -> Answer:
    """Solve the fits. An exception is returned, so that those already done are not lost."""
    chunk = task.chunk
    answer = Answer(chunk.unsolved())
    try:
        if task.team is None:
            with np.errstate(**task.ignored):
                chunk.solve(answer.outcome)
                if task.may_race:
                    _check_for_a_race(chunk, answer.outcome)
            return answer
        with task.team.borrow() as member, contextlib.ExitStack() as stack:
            lock = member.fun._lock
            if member.obstacle:
                answer.queued = not lock.acquire(blocking=False)
                if not answer.queued:
                    stack.callback(lock.release)
            stack.enter_context(lock)
            chunk = replace(chunk, objective=chunk.objective.with_fun(member.fun))
            solve_apart(chunk, member, answer.outcome)
    except BaseException as error:
        answer.error = error
    return answer


def _check_for_a_race(chunk: Chunk, solved: Outcome) -> None:
    fits = np.flatnonzero(np.isin(solved.codes, SUCCESSES))
    with np.errstate(all="ignore"):
        check_repeated(solved.f[fits], chunk.evaluate(fits, solved.x).f)
