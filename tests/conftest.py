import os
import shutil
import subprocess

import pytest
from hypothesis import HealthCheck, settings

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


def pytest_sessionfinish(session):
    """CI installs every optional tool, so a skip there is a fault."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("FMTOOL_NO_SKIPS") and reporter.stats.get("skipped"):
        reporter.write_line("\nFMTOOL_NO_SKIPS is set, and tests were skipped", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
