"""The checks that each fit of a compiled objective saw the data that it would have seen alone."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._protocol import Gradient, Resets
from .._solve.outcome import Outcome
from .._types import Floats
from .chunks import Chunk
from .team import Member

_SAME_VALUE = 1e-6
"""Two values of F are the same if they agree to this share. Another machine's mathematical library
rounds otherwise, but by far less."""
_ALL_ROUNDING = 1e-20
"""A sum of squares that has fallen to this share of its start has no digits left to compare."""


def solve_apart(chunk: Chunk, member: Member, outcome: Outcome) -> None:
    """Solve so that no fit is changed by what another has left in static storage.

    Mostly that is scratch, a table, or a count of calls that the caller will read, and it may be
    too large to put back each time. So the fits run on from one another, and then every answer is
    evaluated again from the storage as the batch found it. If a bit differs, they are solved again,
    with the storage put back before every fit.
    """
    storage = member.storage
    if storage is None:
        chunk.solve(outcome)
        return
    if not member.remembers:
        trial = chunk.unsolved()
        try:
            chunk.solve(trial)
        finally:
            member.remembers = not _stand_alone(chunk, member, trial)
            if not member.remembers:
                outcome.store(slice(None), trial)
    if member.remembers:
        try:
            chunk.solve(outcome, storage.resets(member.start, whole=True))
        finally:
            storage.restore(member.start)


def leaves_no_trace(chunks: Iterable[Chunk], member: Member, solved: Outcome) -> bool:
    """Say whether the answers stand even from the storage as the batch has left it.

    If they do, that storage cannot change the next batch, and may stay.
    """
    storage = member.storage
    assert storage is not None
    if not len(storage.resets(member.start)) or storage.has_gained_addresses():
        return True  # Memory that it has allocated would be lost.
    left = storage.image()
    resets = storage.resets(left, base=member.start)
    try:
        parts = ((chunk, solved.select(chunk.place)) for chunk in chunks)
        return all(_repeat(chunk, part, part.finished(), resets) for chunk, part in parts)
    finally:
        storage.restore(left)


def _stand_alone(chunk: Chunk, member: Member, trial: Outcome) -> bool:
    """Whether the finished fits owe nothing to each other. If not, the storage is put back."""
    storage, fits = member.storage, trial.finished()
    assert storage is not None
    resets, witness = storage.resets(member.start), _witness(chunk, member, fits)
    left, same = storage.image(), False
    try:
        if not (len(resets) and storage.has_gained_addresses()):
            # Backwards, since `resets` miss what one fit has set and a later one has cleared.
            same = _repeat(chunk, trial, fits[::-1], resets)
        elif not (same := agree(chunk, trial, witness, resets)):
            # Each new start would allocate again, and nothing would free it.
            raise InputError(
                f"{member.fun.__name__} keeps something from one fit that changes the next, and "
                "cannot be reset because it has allocated memory. Keep that in IUSER or RUSER."
            )
    finally:
        storage.restore(left if same else member.start)
    return same


def _witness(chunk: Chunk, member: Member, fits: NDArray[np.intp]) -> NDArray[np.intp]:
    """Return the last of these fits whose input differs from the member's very first, if any.

    That one shows whether what earlier calls have set up depends on their data.
    """
    given = chunk.starts if chunk.rows is None else chunk.rows
    inputs = np.ascontiguousarray(given).reshape(len(given), -1)
    if member.first_input is None:
        member.first_input = inputs[0]
    others = fits[np.any(inputs[fits].view(np.int64) != member.first_input.view(np.int64), axis=1)]
    return others[-1:]


def _repeat(chunk: Chunk, trial: Outcome, fits: NDArray[np.intp], resets: Resets) -> bool:
    """Whether one call at each answer gives the same bits again."""
    if not len(fits):
        return True
    try:
        again = chunk.evaluate(fits, trial.x, resets)
    except InputError:  # It has stopped, as it did not before.
        return False
    differenced = chunk.settings.fallback or chunk.objective.gradient_kind != Gradient.GIVEN
    return np.array_equal(again.f, trial.f[fits], equal_nan=True) and (
        differenced or np.array_equal(again.g, trial.g[fits], equal_nan=True)
    )


def agree(chunk: Chunk, solved: Outcome, fits: NDArray[np.intp], resets: Resets) -> bool:
    """Whether one call at each answer gives the same F, but for rounding and noise."""
    there, here = solved.f[fits], chunk.evaluate(fits, solved.x, resets).f
    if np.allclose(there, here, rtol=_SAME_VALUE, atol=0, equal_nan=True):
        return True
    is_noisy = not np.array_equal(here, chunk.evaluate(fits, solved.x, resets).f, equal_nan=True)
    floor = _ALL_ROUNDING * abs(chunk.evaluate(fits, chunk.starts, resets).f)
    return is_noisy or bool(np.all(np.maximum(abs(there), abs(here)) <= floor))


def ignores_its_rows(rows: Floats, solved: Outcome) -> bool:
    """Whether different rows all gave one answer, as when a routine keeps the first it sees."""
    fits = solved.finished()
    x, f = solved.x[fits], solved.f[fits]
    return (
        np.allclose(x, x[:1], rtol=_SAME_VALUE, atol=0)
        and np.allclose(f, f[:1], rtol=_SAME_VALUE, atol=_ALL_ROUNDING)
        and bool(np.any(rows != rows[:1]))  # Far cheaper than the next test.
        and not np.allclose(rows[fits], rows[fits[:1]], atol=0, equal_nan=True)
    )
