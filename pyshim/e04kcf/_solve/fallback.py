"""Going on with differences after a derivative has proved wrong.

The core is run again from where it stopped, without that derivative and with what is left of the
limits. Its counts are then those of both runs together.
"""

from collections.abc import Callable, Iterator

from .._codes import Ifail, Reason
from .._protocol import Gradient, Host, InIW, IntegerSettings, RealSettings
from .._results.result import Result
from .outcome import Outcome
from .settings import Settings, as_settings

_OF_HESSIAN = (Reason.WRONG_HESSIAN, Reason.BAD_HESSIAN)


def fall_back(fit: Outcome, settings: Settings, bind: Callable[[], Host]) -> Iterator[Result]:
    """Finish one solved fit, yielding each result that blames a derivative before it is redone."""
    integers = IntegerSettings(*settings.integers.tolist())
    reals = RealSettings(*settings.reals.tolist())
    while True:
        failed = fit.select([0]).result(0)
        reason = failed._details[0]
        if reason in _OF_HESSIAN:
            integers = integers._replace(hessian_given=False)
        elif integers.gradient == Gradient.GIVEN and (
            failed.ifail == Ifail.WRONG_GRADIENT or reason == Reason.BAD_GRADIENT
        ):
            integers = integers._replace(gradient=Gradient.CENTRAL)
        else:
            return
        if 0 < integers.max_calls <= failed.nfev:
            return
        yield failed
        host = bind()
        left = _less(integers, failed)
        try:
            fit.solve(host, as_settings(left, reals, fallback=True))
        finally:
            fit.count(InIW.ITERATIONS)[0] += failed.nit
            fit.count(InIW.CALLS)[0] += failed.nfev


def _less(integers: IntegerSettings, spent: Result) -> IntegerSettings:
    if integers.max_calls > 0:
        integers = integers._replace(max_calls=integers.max_calls - spent.nfev)
    if integers.max_iterations >= 0:
        integers = integers._replace(max_iterations=integers.max_iterations - spent.nit)
    return integers
