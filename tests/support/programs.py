"""System programs that some tests need."""

import os
import shutil

import pytest


def require(program):
    """The program's path, or a skip that says what to install."""
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
    if path is None:
        pytest.skip(f"install {program} to run this test")
    return path
