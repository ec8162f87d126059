import os
import shutil
import signal
import subprocess

import pytest
from hypothesis import HealthCheck, settings

# Tests run side by side, so more threads in numpy would only fight for the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A background job ignores Ctrl-C, and the processes that tests interrupt would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)

# The quick tier leaves out tests that search for many layouts, or put processes under strain.
SLOW = (
    "tests/inference/",
    "tests/check/test_healthy.py",
    "tests/cli/test_convert.py::test_a_drivers_own_buffer_comes_back",
    "tests/cli/test_faults.py",
    "tests/reading/test_reader.py",
    "tests/v4l2/test_layout.py",
)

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
        if not hasattr(item.obj, "hypothesis") and not item.nodeid.startswith(SLOW):
            cases.setdefault(item.nodeid.partition("[")[0], []).append(item)
    kept = {item for group in cases.values() for item in (group[0], group[-1])}
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = [item for item in items if item in kept]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    return _without_skip((yield))


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report():
    return _without_skip((yield))


def _without_skip(report):
    """CI installs every optional tool, so a skip there is a fault."""
    if os.environ.get("FMTOOL_NO_SKIPS") and report.skipped and not hasattr(report, "wasxfail"):
        report.outcome = "failed"
        report.longrepr = f"FMTOOL_NO_SKIPS is set. {report.longrepr[-1]}"
    return report
