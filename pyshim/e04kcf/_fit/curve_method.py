"""The options that say how a curve is fitted, and the course that they choose for it."""

from typing import Any, NamedTuple

from .._errors import InputError
from .._input.curve.curve import Posed, join
from .._input.curve.losses import Loss, read_loss
from .._input.curve.observations import Data, Observations
from .._input.options import as_choice, as_flag, as_generator
from .driver import Plan, drive, drive_search, drive_stages
from .problem.curve_problem import CurveProblem
from .problem.problem import RunOptions
from .result import Fit


class CurveMethod(NamedTuple):
    """What `fit_curve` and `fit_curve_many` do with a model and the data of one curve."""

    rescaled: bool
    omits: bool
    loss: Loss | None
    search: bool
    seed: Any
    plan: Plan
    options: RunOptions

    def problem(self, posed: Posed, given: Data, data: Observations) -> CurveProblem:
        """Return the fit as the solver sees it. `data` have been read from those `given`."""
        problem = CurveProblem(join(posed, given, data, self.loss), self.rescaled, self.options)
        if self.plan.restarts and problem.path.has_x_errors:
            raise InputError(
                "restarts cannot be combined with sigma_x, under which any curve that is steep "
                "enough has a low F: pass search=True"
            )
        return problem

    def fit(self, problem: CurveProblem) -> Fit:
        """Find the fit: by a search, by stages, or straight from its start."""
        plan = self.plan
        if self.search or problem.has_unknowns:
            return drive_search(problem, plan._replace(rng=plan.rng or as_generator(self.seed)))
        return (drive if problem.path.is_linear else drive_stages)(problem, plan)


def read_method(
    sigma: Any,
    rescale: Any,
    nan_policy: Any,
    loss: Any,
    loss_scale: Any,
    search: Any,
    seed: Any,
    plan: Plan,
    options: RunOptions,
) -> CurveMethod:
    """Read those options, under the names that `fit_curve` has for them."""
    rescaled = sigma is None if rescale is None else as_flag(rescale, "rescale")
    omits = as_choice(nan_policy, "nan_policy", ("raise", "omit")) == "omit"
    robust = read_loss(loss, loss_scale, not rescaled)
    return CurveMethod(rescaled, omits, robust, as_flag(search, "search"), seed, plan, options)
