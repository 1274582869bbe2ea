"""A profile-likelihood interval, and what its ends mean."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ..._text import printable
from ..problem.minima import Minimum
from ..problem.quantiles import in_errors
from .crossing import Crossing, Ending
from .profile import Profile

_NOTES = {
    Ending.BOUND: "The {bound} bound of {name} cuts the interval.",
    Ending.NOTHING: "The interval never closes {way}: the data set no {bound} limit on {name}.",
    Ending.JUMP: (
        "The {end} end is where the cost jumps or stops being defined, before it has risen far "
        "enough."
    ),
    Ending.DOUBT: (
        "The {end} end is in doubt: no minimum over the other parameters was found there, so the "
        "interval may be wider."
    ),
    Ending.LOWER_POINT: "The profile of {name} goes below the minimum, so there is no interval.",
}
_WORDS = (
    {"bound": "lower", "way": "below", "end": "low"},
    {"bound": "upper", "way": "above", "end": "high"},
)


@dataclass(frozen=True)
class Interval:
    """The values of one variable that the data allow, from `Fit.interval`.

    It unpacks as ``low, high``.

    Attributes:
        name: The variable's name.
        level: The level of confidence.
        low: The lower end. It is -inf if the data set no limit that way, and NaN if the profile has
            gone below the minimum.
        high: The upper end, which is inf or NaN in the same cases.
        low_at_bound: Whether `low` is the variable's bound, and not a limit from the data.
        high_at_bound: Whether `high` is the variable's bound.
        success: Whether the ends can be believed.
        message: What cuts the interval or casts doubt on it. It is empty if there is nothing to
            add.
    """

    name: str
    level: float
    low: float
    high: float
    low_at_bound: bool
    high_at_bound: bool
    success: bool
    message: str

    def __iter__(self) -> Iterator[float]:
        return iter((self.low, self.high))


def find_interval(profile: Profile, level: float, minima: Sequence[Minimum]) -> Interval:
    """Find the values whose profile rises by less than z**2 errordef, as Wilks's theorem has it."""
    name = profile.problem.parameters.names[profile.j]
    z = in_errors(level, profile.problem.scatter)
    ends = [Crossing(profile, side, z).find() for side in (-1, 1)]
    if profile.lower is not None:
        ends = [(math.nan, Ending.LOWER_POINT)] * 2
    (low, high), endings = (value for value, _ in ends), [ending for _, ending in ends]
    notes = [
        _NOTES[ending].format(name=printable(name), **words)
        for ending, words in zip(endings, _WORDS, strict=True)
        if ending in _NOTES
    ]
    ceiling = profile.result.fun + z * z * profile.problem.errordef
    rivals = [each.x[profile.j] for each in minima if each.fun <= ceiling]
    outside = [value for value in rivals if value < low or value > high]
    if outside:
        notes.append(f"Another minimum, at {printable(name)} = {outside[0]:.6g}, is allowed too.")
    success = not {Ending.JUMP, Ending.DOUBT, Ending.LOWER_POINT} & set(endings)
    low_cut, high_cut = (ending is Ending.BOUND for ending in endings)
    message = " ".join(dict.fromkeys(notes))
    return Interval(name, level, low, high, low_cut, high_cut, success, message)
