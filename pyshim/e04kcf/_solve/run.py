"""One run, from arguments that have been read."""

from dataclasses import replace

from .._errors import InputError
from .._results.failures import error_for, is_doubt, warn_about, warn_of_fallback
from .._results.result import Result
from .._results.tables import Names
from .._types import Box, Floats
from .fallback import fall_back
from .objective import Objective
from .outcome import Outcome, SquaresOutcome
from .settings import Settings
from .watcher import Watcher

ERRORS = ("raise", "warn", "ignore")


def run(
    objective: Objective,
    x: Floats,
    box: Box,
    settings: Settings,
    watcher: Watcher | None,
    names: Names = None,
    quiet: bool = False,
) -> Result:
    """Make one run from x, whose array becomes the result's.

    No exit code raises or warns here. A fallback on differences warns, unless the run is `quiet`.
    """
    host = objective.bind()
    if host.residuals:
        outcome: Outcome = SquaresOutcome(x[None], box, objective, host.residuals)
    else:
        outcome = Outcome(x[None], *box, objective.label)
    outcome.names = names
    report = None
    try:
        outcome.solve(host, settings)
        for failed in fall_back(outcome, settings, objective.bind) if settings.fallback else ():
            report = report if failed.gradient_report is None else failed.gradient_report
            if not quiet:
                warn_of_fallback(failed.message, failed.gradient_report)
            if watcher:
                watcher.resume(failed.nit, failed.nfev)
    except InputError as error:
        if error.result is None:
            error.result = outcome.result(0, watcher.history if watcher else None)
        raise
    result = outcome.result(0, watcher.history if watcher else None)
    return result if report is None else replace(result, gradient_report=report)


def heed_errors(result: Result, errors: str) -> Result:
    """Raise or warn, as the option `errors` says."""
    if result.ifail > 0 and errors != "ignore":
        if errors == "raise" and not is_doubt(result.ifail):
            raise error_for(result.ifail, result.message, result, result.gradient_report)
        warn_about(result.ifail, result.message)
    return result
