import os
import shutil
import subprocess

import pytest
from hypothesis import HealthCheck, is_hypothesis_test, settings

# Tests run side by side, so more threads in numpy would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

SLOW = ("tests/inference/",)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def ffmpeg():
    """Runs ffmpeg with the given arguments and returns its stdout."""
    if not shutil.which("ffmpeg"):
        pytest.skip("ffmpeg is not installed")

    def run(*args, input=None):
        command = ["ffmpeg", "-v", "error", "-y", *map(str, args)]
        return subprocess.run(command, input=input or b"", capture_output=True, check=True).stdout

    return run


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="run a sample of the tests")


def pytest_collection_modifyitems(config, items):
    """The quick tier has the first and last case of each test, and no property or slow test."""
    if not config.getoption("quick"):
        return
    cases = {}
    for item in items:
        if not is_hypothesis_test(item.obj) and not item.nodeid.startswith(SLOW):
            cases.setdefault(item.nodeid.partition("[")[0], []).append(item)
    kept = {item for group in cases.values() for item in (group[0], group[-1])}
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = [item for item in items if item in kept]


def pytest_sessionfinish(session):
    """CI installs every optional tool, so a skip there is a fault."""
    if not os.environ.get("FMTOOL_NO_SKIPS") or hasattr(session.config, "workerinput"):
        return  # an xdist worker has passed its reports on
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if reporter.stats.get("skipped"):
        reporter.write_line("\nFMTOOL_NO_SKIPS is set, and tests were skipped", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
