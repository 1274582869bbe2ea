"""The objectives that statsmodels hands to SciPy, on the data sets that it ships."""

import dataclasses
import importlib
from typing import Any

import numpy as np
import statsmodels.api as sm

from capture import BFGS, LBFGS, SIMPLEX, Problem, capture, plain, reaches
from solvers import Vector


def _data(name: str) -> Any:
    return importlib.import_module(f"statsmodels.datasets.{name}.data").load_pandas()


def column(name: str, heading: str) -> Vector:
    return _data(name).data[heading].to_numpy(float)


def monthly_co2() -> Any:
    return _data("co2").data["co2"].resample("MS").mean()


def _growth(heading: str) -> Vector:
    return 100 * np.diff(np.log(column("macrodata", heading)))


def _randhie(every: int = 4) -> tuple[Vector, Vector]:
    data = _data("randhie")
    return data.endog.to_numpy()[::every], sm.add_constant(data.exog.to_numpy()[::every])


@reaches(0.22389868739182223)
def sarimax_co2() -> Problem:
    y = monthly_co2().to_numpy()[-240:]
    return capture(sm.tsa.SARIMAX(y, order=(1, 1, 1), seasonal_order=(0, 1, 1, 12)).fit, LBFGS)


@reaches(5.127726120311617)
def sarimax_exog() -> Problem:
    y, x = column("macrodata", "realcons"), sm.add_constant(column("macrodata", "m1"))
    return capture(sm.tsa.SARIMAX(y, x, order=(1, 0, 1)).fit, LBFGS)


@reaches(6.298581908490077)
def ucm_nile() -> Problem:
    return capture(sm.tsa.UnobservedComponents(column("nile", "volume"), "lltrend").fit, LBFGS)


def _variances_on_bounds(model: Any) -> Problem:
    """The variances themselves, held at or above 0, in place of the library's square roots."""
    return plain(
        lambda x: -model.loglike(x), None, model.start_params, [(0, None)] * model.k_params
    )


@reaches(629.8581908490079)
def ucm_nile_box() -> Problem:
    return _variances_on_bounds(sm.tsa.UnobservedComponents(column("nile", "volume"), "lltrend"))


@reaches(-3.281431117940263)
def ucm_gdp_cycle() -> Problem:
    y = np.log(column("macrodata", "realgdp"))
    cycle = {"cycle": True, "damped_cycle": True, "stochastic_cycle": True}
    return capture(sm.tsa.UnobservedComponents(y, "lltrend", **cycle).fit, LBFGS)


def _ets(model: Any) -> Problem:
    problem = capture(lambda: model.fit(disp=False), LBFGS)
    model.loglike = model._loglike_internal  # As it is during fit.
    return problem


@reaches(2.4485124728983196)
def ets_elec() -> Problem:
    y = _data("elec_equip").data.iloc[:, 0].to_numpy()
    return _ets(sm.tsa.ETSModel(y, "add", "add", True, "add", seasonal_periods=12))


@reaches(1924.5778828041402)
def holt_winters_elec() -> Problem:
    y = _data("elec_equip").data.iloc[:, 0].to_numpy()
    model = sm.tsa.ExponentialSmoothing(y, trend="add", seasonal="mul", seasonal_periods=12)
    return capture(model.fit, "statsmodels.tsa.holtwinters.model.minimize")


@reaches(1.2078104261151545)
def markov_ar_gdp() -> Problem:
    """The best F from this start is at infinity. Another start finds 1.1928439."""
    model = sm.tsa.MarkovAutoregression(_growth("realgdp"), 2, order=2, switching_ar=False)
    return capture(model.fit, BFGS)


@reaches(2.149423803436621)
def negbin_randhie() -> Problem:
    return capture(lambda: sm.NegativeBinomial(*_randhie()).fit(disp=False), BFGS)


@reaches(2.7085159133055394)
def zip_randhie() -> Problem:
    y, x = _randhie()
    return capture(lambda: sm.ZeroInflatedPoisson(y, x, x[:, :4]).fit(disp=False), BFGS)


@reaches(5.295942008114598)
def mixedlm_grunfeld() -> Problem:
    """The library's gradient is wrong here, so the best F is found without it."""
    data = _data("grunfeld").data
    model = sm.MixedLM.from_formula(
        "invest ~ value + capital", data, groups="firm", re_formula="~capital"
    )
    return capture(model.fit, BFGS)


@reaches(1.5905619380627523)
def ordered_anes96() -> Problem:
    from statsmodels.miscmodels.ordinal_model import OrderedModel

    data = _data("anes96").data
    model = OrderedModel(data["PID"], data[["selfLR", "age", "educ", "income"]], distr="logit")
    problem = capture(lambda: model.fit(disp=False), SIMPLEX)
    return dataclasses.replace(problem, jac=lambda x: -model.score(x) / len(data))
