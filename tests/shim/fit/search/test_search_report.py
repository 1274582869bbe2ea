"""What a search says of itself, how it is limited and stopped, and when a fit advises one."""

import pickle
import re

import numpy as np
import pytest
from pytest import approx

import e04kcf
from e04kcf import DoubtfulMinimumWarning, fit_curve
from e04kcf._fit.search import tries
from fits import X, decay, decay_data, decay_slopes, normal

Y = decay_data(0)
NOISE = np.random.default_rng(0).normal(0, 0.1, len(X))


def peak(x, height, centre):
    return height * np.exp(-(((x - centre) / 0.5) ** 2))


def wave(t, rate):
    return np.sin(rate * t)


class Counted:
    """The decay, which keeps the values of each call, and is interrupted from one call on."""

    def __init__(self, interrupted=np.inf):
        self.seen, self._interrupted = [], interrupted

    def __call__(self, t, height, lifetime, floor):
        if len(self.seen) >= self._interrupted:
            raise KeyboardInterrupt
        self.seen.append((height, lifetime, floor))
        return decay(t, height, lifetime, floor)


def counts(fit):
    return tuple(map(int, re.search(r"found it in (\d+) of (\d+) tries", fit.message).groups()))


def test_message_says_how_often_the_fit_was_found():
    fit = fit_curve(decay, X, Y)
    finds, total = counts(fit)
    assert 3 <= finds == fit.minima[0].count <= total
    assert fit.message.endswith("tries.")
    assert pickle.loads(pickle.dumps(fit)).message == fit.message


def test_wrong_model_is_searched_for_longer_and_remarked_on():
    wrong = fit_curve(decay, X, Y + np.sin(3 * X))
    assert counts(wrong)[0] > 3 * counts(fit_curve(decay, X, Y))[0]
    assert "residuals show a pattern" in wrong.message


def test_rival_that_is_nearly_as_good_is_listed():
    fit = fit_curve(peak, X, peak(X, 1, 3) + peak(X, 0.97, 7))
    assert [each.values["centre"] for each in fit.minima] == approx([3, 7], abs=1e-6)
    assert "Another minimum is nearly as good" in fit.message


def test_minimum_that_is_far_worse_is_not_listed():
    fit = fit_curve(peak, X, peak(X, 1, 3) + peak(X, 0.5, 7))
    assert [each.values["centre"] for each in fit.minima] == approx([3], abs=1e-6)


def test_fit_that_was_seldom_found_and_leaves_a_pattern_warns(monkeypatch):
    monkeypatch.setattr(tries, "_MOST_TRIES", 2)
    with pytest.warns(DoubtfulMinimumWarning, match="A better fit may well exist"):
        fit_curve(decay, X, Y + np.sin(3 * X))
    assert "may well" not in fit_curve(decay, X, Y).message


def test_seed_decides_every_call():
    models = Counted(), Counted(), Counted()
    for model, seed in zip(models, (0, 0, 1), strict=True):
        assert fit_curve(model, X, Y, seed=seed).nfev == len(model.seen)
    assert models[0].seen == models[1].seen != models[2].seen


@pytest.mark.parametrize("maxfev", [4, 10, 30, 60, 100, 150, 250, 1000])
def test_maxfev_limits_the_whole_fit(maxfev):
    model = Counted()
    fit = fit_curve(model, X, Y, maxfev=maxfev, errors="ignore")
    assert fit.nfev == len(model.seen) <= maxfev
    assert fit.result.fun == approx(np.sum((decay(X, *fit.result.x) - Y) ** 2))


def test_search_that_is_cut_short_says_so():
    with pytest.warns(DoubtfulMinimumWarning, match="cut short by maxfev"):
        assert fit_curve(decay, X, Y + np.sin(3 * X), maxfev=400).success
    with pytest.raises(e04kcf.EvaluationLimitError, match="cut short by maxfev"):
        fit_curve(decay, X, Y, maxfev=10)


@pytest.mark.parametrize("share", [0.05, 0.3, 0.6, 0.9, 0.98])
def test_ctrl_c_hands_back_the_best_so_far(share):
    whole = fit_curve(decay, X, Y)
    with pytest.raises(KeyboardInterrupt) as caught:
        fit_curve(Counted(share * whole.nfev), X, Y)
    result = caught.value.result
    assert result.ifail == e04kcf.Ifail.STOPPED
    assert result.fun == approx(np.sum((decay(X, *result.x) - Y) ** 2))
    assert "lifetime" in repr(result)
    assert share < 0.5 or result.fun == approx(whole.result.fun, rel=1e-3)


def test_error_in_the_model_is_not_hidden():
    def faulty(t, height, lifetime, floor):
        return decay(t, height, lifetime, floor) if lifetime > 0 else {}["key"]

    with pytest.raises(KeyError):
        fit_curve(faulty, X, Y)
    assert fit_curve(faulty, X, Y, catch=KeyError).success


def test_progress_shows_the_tries(capsys):
    pytest.importorskip("tqdm")
    fit = fit_curve(decay, X, Y, progress=True)
    assert f"search: {counts(fit)[1]} tries" in capsys.readouterr().err


def test_callback_follows_the_final_run():
    def stop(_):
        raise StopIteration

    fit = fit_curve(decay, X, decay(X, 5, 2, 1), callback=stop, history=True)
    assert (fit.result.ifail, len(fit.result.history)) == (e04kcf.Ifail.STOPPED, 2)
    assert fit.result.x == approx([5, 2, 1], rel=1e-2)


def test_fit_that_explains_little_names_the_search():
    poor, good = (fit_curve(wave, X, wave(X, 4) + NOISE, [start]) for start in (1, 4))
    assert poor.success
    assert "less than half of the data's variance. Pass search=True" in poor.message
    assert pickle.loads(pickle.dumps(poor)).message == poor.message
    assert "search" not in good.message


def test_variance_is_weighted_as_the_fit_is():
    y, sigma = np.where(X < 9.9, wave(X, 4) + NOISE, 1e3), np.where(X < 9.9, 0.1, 1e6)
    assert "search=True" in fit_curve(wave, X, y, [1], sigma=sigma).message
    assert "search=True" not in fit_curve(wave, X, y, [4], sigma=sigma).message


def test_variance_does_not_overflow_in_tiny_units():
    unit = 1e-200
    fit = fit_curve(lambda t, rate: unit * wave(t, rate), X, unit * wave(X, 4), [1], sigma=unit)
    assert "search=True" in fit.message


def test_fit_that_fails_names_the_search():
    with pytest.raises(e04kcf.NoProgressError, match="search=True"):
        fit_curve(lambda x, edge: x * np.nan if edge > 0 else np.log(x - edge), X, Y, [1])
    with pytest.warns(DoubtfulMinimumWarning, match="plateau.*search=True"):
        fit_curve(peak, X + 100, Y, [1, 1])


def test_search_is_not_named_where_it_would_not_help():
    wrong = fit_curve(decay, X, Y, [1] * 3, jac=lambda *a: -decay_slopes(*a), errors="ignore")
    searched = fit_curve(decay, X, Y, maxfev=10, errors="ignore")
    cost = e04kcf.fit(normal, {"mean": 0, "sigma": 1}, errordef=0.5, maxiter=1, errors="ignore")
    for each in wrong, searched, cost:
        assert not each.success
        assert "search=True" not in each.message
