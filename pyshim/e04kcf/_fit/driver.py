"""The course of a fit: any search or stages, a run, the restarts, and the best minimum's errors."""

import contextlib
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import Any, NamedTuple

import numpy as np

from .._codes import Ifail, Reason
from .._errors import DoubtfulMinimumWarning, InputError, warn_caller
from .._extras import progress_bar
from .._input.options import as_choice, as_count, as_flag, as_generator
from .._results.failures import error_for, warn_about
from .._results.iterate import Iterate
from .._results.result import Result
from .._solve.run import ERRORS
from .._solve.watcher import Observer, Watcher, as_watcher
from .._types import Floats
from .estimate import Estimate
from .problem.curve_problem import CurveProblem
from .problem.errors import Errors, no_errors
from .problem.minima import distinct, is_judged, is_same_minimum
from .problem.problem import Problem
from .problem.restarts import restart
from .problem.stages import Stages
from .result import Fit
from .search.search import Search

_MOST_RESUMPTIONS = 3
"""The measurement of a run's errors may meet a lower point. The run is resumed from there at most
this many times."""
_CONVINCING = 0.05
"""Standard errors with this relative accuracy clear a run of doubt. The curvature is then known to
the tenth that confirms it for the solver."""


class Plan(NamedTuple):
    """The options that are not for every run."""

    errors: str
    progress: bool
    workers: int | None
    restarts: int
    rng: np.random.Generator | None
    """The generator of the search and the restarts, if there are any. It takes long to make."""
    callback: Any
    history: Any


def read_plan(
    errors: Any, progress: Any, workers: Any, restarts: Any, seed: Any, callback: Any, history: Any
) -> Plan:
    """Check the options that are not for every run. The first run checks the last two."""
    count = as_count(restarts, "restarts", 0)
    is_plain = type(seed) is int and seed >= 0
    return Plan(
        as_choice(errors, "errors", ERRORS),
        as_flag(progress, "progress"),
        None if workers is None else as_count(workers, "workers", 1),
        count,
        None if is_plain and not count else as_generator(seed),
        callback,
        history,
    )


def drive(problem: Problem, plan: Plan) -> Fit:
    """Find the fit from its start, and raise or warn as the option `errors` says."""
    watcher = as_watcher(plan.callback, plan.history, False, problem.cost.box)
    return _finish(problem, plan, [_first_run(problem, problem.start, watcher, plan.progress)])


def drive_stages(problem: CurveProblem, plan: Plan) -> Fit:
    """Lead up to a fit that has a loss or errors in x, and go on as `drive` does from there."""
    watcher = as_watcher(plan.callback, plan.history, False, problem.cost.box)
    stages = Stages(problem)
    try:
        first = _first_run(problem, stages.approach(problem.start), watcher, plan.progress)
    except BaseException as error:
        _hand_back(error, vars(error).get("result") or stages.best)
        raise
    return _finish(problem, plan, [first], stages)


def drive_search(problem: CurveProblem, plan: Plan) -> Fit:
    """Search for the best fit, and go on as `drive` does from there and from its rivals."""
    assert plan.rng is not None
    watcher = as_watcher(plan.callback, plan.history, False, problem.cost.box)
    search = Search(problem, plan.rng)
    runs: list[Result] = []
    try:
        if plan.progress:
            with progress_bar(desc="search", unit=" tries") as bar:
                leads = search.find_leads(bar.update)
        else:
            leads = search.find_leads(lambda: None)
        problem.start_from(leads[0].fit.values)
        stages = Stages(problem, search.limit)
        x = stages.approach(problem.start)
        runs.append(_first_run(problem, x, watcher, plan.progress, **search.limit()))
        for rival in leads[1:]:
            if _allows_more(runs[0]) and search.has_calls_left():
                runs.append(problem.solve(rival.fit.values, **search.limit(is_rival=True)))
    except BaseException as error:
        _hand_back(error, runs[_best(runs)] if runs else search.stopped())
        raise
    return _finish(problem, plan, runs, stages, search, [lead.finds for lead in leads[: len(runs)]])


def _finish(
    problem: Problem,
    plan: Plan,
    runs: list[Result],
    stages: Stages | None = None,
    search: Search | None = None,
    counts: Sequence[int] = (),
) -> Fit:
    """Add the restarts to the runs, make the fit, and raise or warn.

    `counts` says how many tries each of a search's runs stands for.
    """
    try:
        if plan.rng and plan.restarts and _allows_more(runs[0]):
            restart(problem, runs, plan.restarts, plan.rng, plan.workers, plan.progress)
        if stages is not None:
            runs = stages.revised(runs, runs[_best(runs)])
        found = _conclude(problem, runs, plan.progress, search, counts)
    except BaseException as error:
        _hand_back(error, runs[_best(runs)])
        raise

    result, measured = found.result, found._errors
    if plan.errors == "ignore" or result.ifail == Ifail.STOPPED:
        return found
    if not is_judged(result):
        if plan.errors == "raise":
            raise error_for(result.ifail, found.message, result, result.gradient_report)
        warn_about(result.ifail, found.message)
    elif not found.success or len(measured.flat) or measured.rough or found._may_be_off:
        warn_caller(found.message, DoubtfulMinimumWarning)
    return found


def _hand_back(error: BaseException, best: Result | None) -> None:
    """Give any exception, even Ctrl-C, the best run so far as its `result`."""
    if isinstance(error, InputError) or "result" not in vars(error):
        vars(error)["result"] = best


def _allows_more(first: Result) -> bool:
    """Say whether further runs may follow the first."""
    return first.ifail not in (Ifail.STOPPED, Ifail.WRONG_GRADIENT)


@contextlib.contextmanager
def _counter(progress: bool, **settings: Any) -> Iterator[Observer | None]:
    """Yield a watcher that shows `nit` on a bar, or None if no bar is wanted."""
    if not progress:
        yield None
        return
    with progress_bar(**settings) as bar:

        def watch(state: Iterate) -> bool:
            bar.update(state.nit - bar.n)
            return True

        yield watch


def _first_run(
    problem: Problem, x: Floats, watcher: Watcher | None, progress: bool, **changes: Any
) -> Result:
    with _counter(progress, desc="minimum", unit=" steps") as count:
        return problem.solve_first(x, watcher, count, **changes)


def _best(runs: list[Result]) -> int:
    """Return the index of the lowest success, or of the lowest run if there is no success."""
    return min(range(len(runs)), key=lambda k: (not runs[k].success, _height(runs[k])))


def _height(run: Result) -> float:
    return run.fun if math.isfinite(run.fun) else math.inf


def _conclude(
    problem: Problem,
    runs: list[Result],
    progress: bool,
    search: Search | None,
    counts: Sequence[int],
) -> Fit:
    """Measure the errors of the best run.

    That run goes on if the measurement meets a lower point.
    """
    for left in range(_MOST_RESUMPTIONS, -1, -1):
        k = _best(runs)
        if is_judged(runs[k]):
            runs[k] = problem.completed(runs[k])
        errors = _errors_of(problem, runs[k], progress)
        tolerance = problem.tolerance(errors.noise)
        if errors.lowest is None or errors.lowest[0] >= runs[k].fun - tolerance:
            if problem.errors_show_minimum:
                runs[k] = _cleared(runs[k], errors)
            break
        resumed = problem.solve(errors.lowest[1])
        if not left or not is_judged(resumed):
            runs.append(resumed)
            break
        runs[k] = resumed
    lowest = min(runs, key=_height)
    lower = lowest if lowest.fun < runs[k].fun - tolerance else None
    ends = list(zip(runs, chain(counts, repeat(1)), strict=False))
    minima = distinct((each for each in ends if each[0].success), tolerance)
    record = None
    if search is not None:
        record = search.record(runs[k], _count_at(runs[k], ends[: len(counts)], tolerance))
    return Fit(problem, runs[k], errors, minima, lower, record, progress)


def estimate_of(problem: CurveProblem, run: Result) -> Estimate:
    """Return what `drive` would make of a curve's first run, if that has been made elsewhere."""
    run = problem.completed(run) if is_judged(run) else run
    errors = _errors_of(problem, run, progress=False)
    return Estimate(problem, run, errors, [(run, 1)] if run.success else [], None, None)


def _count_at(best: Result, ends: list[tuple[Result, int]], tolerance: float) -> int:
    """Return the sum of the counts of the runs that have ended where the best one has."""
    return sum(
        count
        for run, count in ends
        if run is best or (run.success and is_same_minimum(run, best, tolerance))
    )


def _cleared(run: Result, errors: Errors) -> Result:
    """Lift the doubt that a badly conditioned Hessian has cast on a run, if it is unfounded.

    The measurement has met nothing lower. If it also found every curvature positive, and steady
    over the Newton step, then there is a minimum within that step.
    """
    doubted = run.ifail in (Ifail.LOOSE_MINIMUM, Ifail.DOUBTFUL_MINIMUM)
    if not (doubted and errors.accuracy <= _CONVINCING and not len(errors.flat)):
        return run
    return replace(run, ifail=Ifail.PROBABLE_MINIMUM, _details=(Reason.NONE, -1, run._curvature))


def _errors_of(problem: Problem, run: Result, progress: bool) -> Errors:
    problem.rescale(run)
    if not is_judged(run):
        return no_errors(len(run.x))
    if not progress:
        return problem.measure(run, None)
    free = int(np.count_nonzero(run.active == "free"))
    with _counter(progress, desc="errors", total=free, unit=" variables") as watch:
        return problem.measure(run, watch)
