"""What a fit says of other minima: how widely they were sought, or that they should be."""

from ..._codes import Ifail
from ..._results.result import Result
from ..problem.quantiles import Scatter
from ..search.record import SearchRecord

_LITTLE = 0.5
"""A curve explains little if it leaves over this share of the F of the best constant."""
_ADVICE = "Pass search=True to look for the best fit anywhere within the bounds."


def of_restarts(minima: int) -> str:
    """Say how many minima the restarts have reached, if there are several."""
    return f"It is the lowest of {minima} minima that the restarts reached." if minima > 1 else ""


def of_search(search: SearchRecord, result: Result, minima: int) -> str:
    """Say how often a search has found the fit, and what casts doubt on its being the best."""
    tries = f"{search.tries} {'try' if search.tries == 1 else 'tries'}"
    sample = f", on a sample of {search.sample} points" if search.sample else ""
    what = "it" if result.success else "this point"
    sentences = [f"The search found {what} in {search.finds} of {tries}{sample}."]
    if search.is_cut:
        sentences.append("It was cut short by maxfev, so a better fit may well exist.")
    elif search.is_doubtful:
        sentences.append("A better fit may well exist: give bounds, or any values that you know.")
    if search.has_pattern:
        sentences.append("The residuals show a pattern: look at plot(), and check the model.")
    if minima > 1:
        others = "Another minimum is" if minima == 2 else f"{minima - 1} other minima are"
        sentences.append(f"{others} nearly as good: see minima.")
    return " ".join(sentences)


def explains_little(result: Result, scatter: Scatter) -> bool:
    """Say whether a curve is not much better than a constant."""
    return result.fun > _LITTLE * scatter.spread > 0


def advice_to_search(result: Result, scatter: Scatter | None) -> str:
    """Name the search, if a curve's fit from a given start has failed or explains little."""
    if scatter is None or result.ifail in (Ifail.STOPPED, Ifail.WRONG_GRADIENT):
        return ""
    if not result.success:
        return _ADVICE
    if explains_little(result, scatter):
        return f"The curve explains less than half of the data's variance. {_ADVICE}"
    return ""
