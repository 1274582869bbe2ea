"""SciPy's installed tests of curve_fit and least_squares, run with ours in their place."""

import sys
from xml.etree import ElementTree

import pytest

from tools import ROOT, run

SUITES = "test_least_squares", "test_minpack::TestCurveFit"
# These test SciPy's own method, and may fail. Our tests here cover the rest of what they check.
OF_ITS_OWN_METHOD = {
    "test_x_scale_options": "wants x = 0 exactly, where SciPy's first trust region happens to end",
    "test_options": "wants that same step under each loss, to 1e-15; we are within 1e-10",
    "test_wrong_parameters": "wants LSMR to refuse an option; tr_options is ignored",
    "test_gh4555": "has no minimum, and wants a covariance where SciPy stops in the valley",
    "test_gh4555b": "wants SciPy's own stopping error of 2e-6 in the covariance, to 2e-7",
}


def test_only_the_tests_of_scipys_own_method_fail(tmp_path):
    pytest.importorskip("scipy", "1.17")
    options = "-p", "swap_scipy", "--import-mode=importlib", "--junitxml=report.xml", "--pyargs"
    suites = [f"scipy.optimize.tests.{name}" for name in SUITES]
    env = {"PYTHONPATH": str(ROOT / "tests")}
    done = run(
        sys.executable, "-m", "pytest", *options, *suites, status=None, cwd=tmp_path, env=env
    )
    cases = list(ElementTree.parse(tmp_path / "report.xml").iter("testcase"))
    assert len(cases) > 150, done.stdout
    assert OF_ITS_OWN_METHOD.keys() <= {case.get("name") for case in cases}
    not_passed = {case.get("name") for case in cases if len(case)}
    assert not_passed <= OF_ITS_OWN_METHOD.keys(), done.stdout
