"""Compiles every .pyx file; the rest of the build is in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Without contraction, ARM and x86 give the same bits.
FLAGS = ["-O3", "-g0", "-ffp-contract=off"]

extensions = [
    Extension(".".join(source.with_suffix("").parts), [str(source)], extra_compile_args=FLAGS)
    for package in ("dsp_ext", "firmware_protocol")
    for source in sorted(Path(package).rglob("*.pyx"))
]

setup(
    ext_modules=cythonize(extensions, build_dir="build/cython"),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
