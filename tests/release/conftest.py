import json
import shutil
from pathlib import Path

import pytest

RELEASE = Path(__file__).with_name("e958822")


@pytest.fixture
def folder(tmp_path):
    """A copy of what a user of the release has on disk."""
    return shutil.copytree(RELEASE, tmp_path, dirs_exist_ok=True)


@pytest.fixture(scope="session")
def findings():
    return json.loads((RELEASE / "findings.json").read_text())
