"""The objectives of other libraries, on data that they ship. Nothing is downloaded or random."""

from typing import Any

import numpy as np
from scipy import integrate, optimize, stats

from capture import SIMPLEX, Function, Problem, capture, plain, reaches, split
from solvers import Vector
from statsmodels_fits import column, monthly_co2

# arch. Its SLSQP also gets linear constraints, which the other solvers do without. ----------------


def _sp500() -> Vector:
    from arch.data import sp500

    return 100 * sp500.load()["Adj Close"].pct_change().dropna().to_numpy()


def _arch(scale: float = 1, **model: Any) -> Problem:
    from arch import arch_model

    fit = arch_model(scale * _sp500(), rescale=False, **model).fit
    return capture(lambda: fit(disp="off"), "arch.univariate.base.minimize")


@reaches(6936.718476971884)
def garch() -> Problem:
    return _arch()


@reaches(-16227.287558548218)
def garch_unscaled() -> Problem:
    return _arch(scale=0.01)


@reaches(6729.213052327846)
def egarch_t() -> Problem:
    return _arch(vol="EGARCH", o=1, dist="t")


# scikit-learn ------------------------------------------------------------------------------------


def _sklearn(estimator: Any, name: str, rows: slice = slice(None)) -> Problem:
    from sklearn import datasets

    options = {"scaled": False} if name == "diabetes" else {}
    x, y = getattr(datasets, f"load_{name}")(return_X_y=True, **options)
    return capture(lambda: estimator.fit(x[rows], y[rows]))


@reaches(94.35384133657811)
def gp_mauna_loa() -> Problem:
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process import kernels as k

    co2 = monthly_co2().dropna().iloc[::3]
    t = (co2.index.year + co2.index.month / 12).to_numpy()[:, None]
    kernel = (
        50.0**2 * k.RBF(50.0)
        + 2.0**2 * k.RBF(100.0) * k.ExpSineSquared(1.0, 1.0, periodicity_bounds="fixed")
        + 0.5**2 * k.RationalQuadratic(1.0, 1.0)
        + 0.1**2 * k.RBF(0.1)
        + k.WhiteKernel(0.1**2, (1e-5, 1e5))
    )
    return capture(lambda: GaussianProcessRegressor(kernel).fit(t, (co2 - co2.mean()).to_numpy()))


@reaches(32.87203814463885)
def gpc_cancer() -> Problem:
    from sklearn.gaussian_process import GaussianProcessClassifier
    from sklearn.gaussian_process.kernels import RBF

    model = GaussianProcessClassifier(1.0 * RBF(100.0))
    return _sklearn(model, "breast_cancer", slice(None, None, 3))


@reaches(44905.82951497546)
def huber_diabetes() -> Problem:
    from sklearn.linear_model import HuberRegressor

    return _sklearn(HuberRegressor(), "diabetes")


@reaches(0.09454237474601622)
def logistic_cancer() -> Problem:
    from sklearn.linear_model import LogisticRegression

    return _sklearn(LogisticRegression(), "breast_cancer")


@reaches(0.062235719896775996)
def softmax_wine() -> Problem:
    from sklearn.linear_model import LogisticRegression

    return _sklearn(LogisticRegression(), "wine")


# scipy.stats -------------------------------------------------------------------------------------


def _distribution(family: Any, sample: Vector) -> Problem:
    return capture(lambda: family.fit(sample, optimizer=optimize.fmin), SIMPLEX)


@reaches(653.0307663845215)
def gev_nile() -> Problem:
    return _distribution(stats.genextreme, column("nile", "volume"))


@reaches(7421.66096092192)
def johnsonsu_sp500() -> Problem:
    return _distribution(stats.johnsonsu, _sp500())


# lmfit, lifelines and pyhf -----------------------------------------------------------------------


@reaches(1372.2505695973061)
def lmfit_sunspots() -> Problem:
    """Three solar cycles as skewed peaks, in lmfit's own variables, which hide the bounds."""
    import lmfit
    from lmfit.models import ConstantModel, SkewedGaussianModel

    year, y = (column("sunspots", c)[254:287] for c in ("YEAR", "SUNACTIVITY"))
    model = ConstantModel()
    params = model.make_params(c={"value": 5, "min": 0})
    for prefix, centre in zip("abc", (1956, 1967, 1978), strict=True):
        peak = SkewedGaussianModel(prefix=prefix)
        model += peak
        params += peak.make_params(
            amplitude=800, center=centre, gamma=2, sigma={"value": 3, "min": 0}
        )
    fitter = lmfit.Minimizer(lambda p: model.eval(p, x=year) - y, params)
    return capture(
        lambda: fitter.scalar_minimize("L-BFGS-B", max_nfev=10**9), "lmfit.minimizer.scipy_minimize"
    )


@reaches(1.5738809350395628)
def weibull_aft_rossi() -> Problem:
    from lifelines import WeibullAFTFitter, datasets

    fit = lambda: WeibullAFTFitter().fit(datasets.load_rossi(), "week", "arrest")  # noqa: E731
    return capture(fit, "lifelines.fitters.minimize", skip=2)  # Past the fit that gives the start.


@reaches(45.28421102796884)
def pyhf_counts() -> Problem:
    """pyhf ships no data, so the counts are made up."""
    import pyhf

    model = pyhf.simplemodels.uncorrelated_background([12, 11, 6, 2], [50, 52, 30, 9], [3, 7, 4, 2])
    return capture(lambda: pyhf.infer.mle.fit([51, 48, 27, 10, *model.config.auxdata], model))


# An ODE, and single precision --------------------------------------------------------------------


def _epidemic(solved_within: float, **tolerances: float) -> Problem:
    """An SIR pulse through one solar cycle."""
    y = column("sunspots", "SUNACTIVITY")[254:265]
    t = np.arange(y.size)

    def misfit(x: Vector) -> float:
        beta, gamma, size, first = x

        def slope(_: float, u: Vector) -> tuple[float, float]:
            new = beta * u[0] * u[1] / size
            return -new, new - gamma * u[1]

        path = integrate.solve_ivp(slope, (0, t[-1]), [size, first], t_eval=t, **tolerances)
        return float(np.sum((path.y[1] - y) ** 2))

    return plain(
        misfit, None, [2, 0.5, 400, 5], [(0, 10), (0, 5), (10, 5000), (0, 100)], solved_within
    )


@reaches(1016.5108926406951)
def ode_default_tol() -> Problem:
    return _epidemic(1e-3)


@reaches(1022.6570458398056)
def ode_tight_tol() -> Problem:
    return _epidemic(1e-6, rtol=1e-8, atol=1e-8)


def _float32(loss: Function, x0: Vector) -> Problem:
    import jax

    compiled = jax.jit(jax.value_and_grad(loss))
    compiled(np.array(x0, float))
    return plain(*split(compiled), x0, rtol=1e-5)


@reaches(37.758941650390625)
def jax32_logistic() -> Problem:
    import jax.numpy as jnp
    from sklearn.datasets import load_breast_cancer

    x, y = load_breast_cancer(return_X_y=True)
    x, sign = jnp.asarray(stats.zscore(x)), jnp.asarray(2.0 * y - 1)

    def loss(w: Any) -> Any:
        return jnp.logaddexp(0, -sign * (x @ w[1:] + w[0])).sum() + w[1:] @ w[1:] / 2

    return _float32(loss, np.zeros(31))
