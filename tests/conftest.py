import os
from importlib.util import find_spec

import pytest
from hypothesis import HealthCheck, settings

from hdplugin import kernels

pytest.register_assert_rewrite("support", "ranks.like_serial")
settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


def pytest_sessionfinish(session):
    """In CI everything is installed, so a skipped test is a failure."""
    if hasattr(session.config, "workerinput"):  # a worker of a parallel run, whose results the main process gets
        return
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter.stats.get("skipped"):
        reporter.write_line("\ntests were skipped, which CI does not allow")
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(params=["fortran", "numpy"])
def each_kernel(request, monkeypatch):
    """Run the test once on each kernel, in this process and in those it starts."""
    if request.param == "fortran" and not find_spec("hdplugin.kernels._wrapped"):
        pytest.skip("the Fortran kernel is not built")
    monkeypatch.setenv("HDPLUGIN_KERNEL", request.param)
    kernels.kernel.cache_clear()
    kernels.kernel_name.cache_clear()
    yield request.param
    kernels.kernel.cache_clear()
    kernels.kernel_name.cache_clear()
