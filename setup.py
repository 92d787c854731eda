"""Compiles the Cython modules; the rest of the build is in pyproject.toml."""

import os
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup

# Without contraction, ARM and x86 give the same bits.
FLAGS = ["-g0", "-ffp-contract=off"]
FAST = ["-O3", *FLAGS]
SMALL = ["-Os", "-fno-plt", *FLAGS]
OPTIONS = {
    "build_dir": "build/cython",
    "compiler_directives": {"annotation_typing": False, "auto_pickle": False, "binding": False},
}


def extension(source: Path, flags: list[str]) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=flags,
    )


def sources(package: str, suffix: str) -> list[Path]:
    return sorted(Path(package).rglob(f"*{suffix}"))


def kernels(package: str) -> list[Extension]:
    """They share one copy of Cython's memoryview code, which is most of the build."""
    shared = f"{package}._cython"
    extensions = [extension(source, FAST) for source in sources(package, ".pyx")]
    return cythonize(
        [Extension(shared, [f"{package}/_cython.c"], extra_compile_args=["-g0"]), *extensions],
        shared_utility_qualified_name=shared,
        build_dir="build/cython",
    )


def hot_modules() -> list[Extension]:
    """What each block passes through, mostly plain Python that a .pxd beside it gives C types.

    It runs with cold caches, so it is compiled to be small.
    """
    types = [*sources("acquisition", ".pxd"), *sources("dsp_ext", ".pxd")]
    typed = [source for each in types if (source := each.with_suffix(".py")).exists()]
    found = [*typed, *sources("acquisition", ".pyx")]
    return cythonize([extension(source, SMALL) for source in found], **OPTIONS)


setup(
    ext_modules=kernels("dsp_ext") + kernels("firmware_protocol") + hot_modules(),
    options={"build_ext": {"parallel": os.cpu_count()}},
)
