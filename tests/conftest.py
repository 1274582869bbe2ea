"""The tests run against the installed package, and use it as a user would.

The exception is the fixture `parts`, which reaches inside the core.
"""

import multiprocessing
import os
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
from hypothesis import settings

import family
from e04kcf._solve.outcome import Outcome
from fortran_text import CORE, integers
from parts import Parts, build

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

LARGE_ORDER = integers(CORE / "algebra" / "cholesky.f90")["large_order"]


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail where a tool is missing")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
    return report


def pytest_runtest_setup(item):
    if item.get_closest_marker("copies") and os.environ.get("BUILD") == "quick":
        pytest.skip("the quick build has only one copy of the core")


@pytest.fixture(autouse=True)
def large_solves_are_marked(request):
    """The build with LAPACK runs only the tests that are marked `large`, so none may lack the mark.

    Solves in other processes are not seen.
    """
    sizes, begin = [0], Outcome.__init__

    def noting(self, starts, *rest):
        sizes[0] = max(sizes[0], starts.shape[1])
        begin(self, starts, *rest)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Outcome, "__init__", noting)
        yield
    is_marked = request.node.get_closest_marker("large")
    assert is_marked or sizes[0] <= LARGE_ORDER, "mark this test with @pytest.mark.large"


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


@pytest.fixture(scope="session")
def call(tmp_path_factory):
    """Calls any of the Fortran routines."""
    return family.Family(family.build(tmp_path_factory.mktemp("family")))


@pytest.fixture(scope="session")
def dask_client():
    """A local cluster, whose workers have two threads each."""
    from distributed import Client, LocalCluster

    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 2}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="session")
def process_pool():
    """Its workers are spawned, so they have nothing but what is sent to them."""
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(params=["processes", "dask"])
def remote(request):
    return request.getfixturevalue("dask_client" if request.param == "dask" else "process_pool")


@pytest.fixture(params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "threads":
        with ThreadPoolExecutor(2) as pool:
            yield pool
    elif request.param == "processes":
        yield request.getfixturevalue("process_pool")
    else:
        yield request.getfixturevalue("dask_client").get_executor()
