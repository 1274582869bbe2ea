"""What a search has done, which a fit reports and stores."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SearchRecord:
    """The evidence that a fit is the best one, which is never a proof.

    Attributes:
        finds: The number of tries that reached the fit.
        tries: The number of all tries.
        sample: The number of points on which the last were made, or 0 if that was all of them.
        is_cut: Whether `maxfev` stopped the search.
        is_doubtful: Whether the fit was seldom found, and its residuals do not look like noise.
        has_pattern: Whether they are clearly no noise.
    """

    finds: int
    tries: int
    sample: int
    is_cut: bool
    is_doubtful: bool
    has_pattern: bool

    @property
    def may_have_missed(self) -> bool:
        """Whether a better fit may well exist."""
        return self.is_cut or self.is_doubtful
