"""The product's commands, run as a user runs them."""

import subprocess
import sys
from pathlib import Path

BIN = Path(sys.executable).parent


def vitalgate(*arguments, **options):
    command = [BIN / "vitalgate", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False, **options)
