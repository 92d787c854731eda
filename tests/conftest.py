import os
from pathlib import Path

import pytest
from hypothesis import settings

# The tests start the commands over a hundred times, and each would compile the project again.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """A compiled module hides its .py, so an edit would go untested."""
    for built in (session.config.rootpath / "acquisition").rglob("*.so"):
        source = built.with_name(built.name.partition(".")[0] + ".py")
        # A copy of the tree dates the two a moment apart.
        if source.exists() and source.stat().st_mtime > built.stat().st_mtime + 5:
            pytest.exit(f"{source} is newer than its build; run `make test`")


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
