import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data():
    """The folder of public recordings."""
    folder = os.environ.get("VITALGATE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set VITALGATE_DATA to the folder of recordings (see docs/development.md)")
    return Path(folder).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("VITALGATE_NO_SKIP"):
        report.outcome = "failed"
        report.longrepr = f"VITALGATE_NO_SKIP is set, and this test would skip: {report.longrepr}"
    return report
