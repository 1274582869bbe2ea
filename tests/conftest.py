"""The tests run against the installed package, and use it as a user would.

The exception is the fixture `parts`, which reaches inside the core.
"""

import pytest
from hypothesis import settings

from parts import Parts, build

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail where a tool is missing")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report


@pytest.fixture(params=["adaptive", "classic"])
def method(request):
    return request.param


@pytest.fixture(params=[False, True], ids=["values", "gradient"])
def exact(request):
    """Whether the solver is given the gradient, as for `solve_value`."""
    return request.param


@pytest.fixture(scope="session")
def parts(tmp_path_factory):
    return Parts(build(tmp_path_factory.mktemp("parts")))
