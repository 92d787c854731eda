"""Compiles the Cython modules; the rest of the build is in pyproject.toml."""

import os
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

# Without contraction, ARM and x86 give the same bits.
FLAGS = ["-O3", "-g0", "-ffp-contract=off"]


def extension(source: Path, flags: list[str]) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=flags,
    )


def kernels(package: str) -> list[Extension]:
    """They share one copy of Cython's memoryview code, which is most of the build."""
    shared = f"{package}._cython"
    extensions = [extension(source, FLAGS) for source in sorted(Path(package).rglob("*.pyx"))]
    return cythonize(
        [Extension(shared, [f"{package}/_cython.c"], extra_compile_args=["-g0"]), *extensions],
        build_dir="build/cython",
        shared_utility_qualified_name=shared,
    )


def hot_modules(package: str) -> list[Extension]:
    """What each block passes through, mostly plain Python that a .pxd beside it gives C types.

    It runs with cold caches, so it is compiled to be small.
    """
    typed = [types.with_suffix(".py") for types in Path(package).rglob("*.pxd")]
    sources = sorted([*typed, *Path(package).rglob("*.pyx")])
    return cythonize(
        [extension(source, ["-Os", "-g0", "-fno-plt", "-ffp-contract=off"]) for source in sources],
        build_dir="build/cython",
        compiler_directives={"annotation_typing": False, "auto_pickle": False, "binding": False},
    )


setup(
    ext_modules=kernels("dsp_ext") + kernels("firmware_protocol") + hot_modules("acquisition"),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
