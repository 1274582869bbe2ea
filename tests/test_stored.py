"""What a release has pickled must open in every later one. Never rewrite a file in stored/."""

import pickle
from pathlib import Path

import numpy as np
from pytest import approx

import e04kcf
from problems import POWELL_F, POWELL_X

STORED = Path(__file__).parent / "stored"


def test_pickles_of_version_0_1():
    stored = pickle.loads((STORED / "0.1.pickle").read_bytes())

    result = stored["result"]
    assert [*result.x, result.fun] == approx([*POWELL_X, POWELL_F])
    assert result.ifail is e04kcf.Ifail.SUCCESS
    assert list(result.active) == ["lower", "free", "free", "lower"]
    assert 1 / result.hess_inv[2, 2] == approx(47.380, rel=1e-4)
    assert result.history[0].fun == 215
    assert "Result for powell: success" in repr(result)

    assert stored["batch"].x == approx(np.array([[1], [2]]))
    assert stored["batch"][1].success
    assert stored["legacy"].f == approx(POWELL_F)
    assert stored["comparison"]["start"].verdict == "no"

    error = stored["error"]
    assert isinstance(error, e04kcf.GradientError)
    assert error.report.hints == ("the sign is flipped",)
    assert "g[0]" in error.result.message
