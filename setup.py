"""Compiles the Cython modules; the rest of the build is in pyproject.toml."""

import os
from pathlib import Path

import numpy as np
from Cython.Build import cythonize
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

FLAGS = [
    "-g0",
    "-ffp-contract=off",  # Without contraction, ARM and x86 give the same bits.
    "-fno-math-errno",
    '-DCYTHON_SMALL_CODE=__attribute__((cold, optimize("O0")))',  # What runs once, on import.
]
CORES = os.cpu_count()
OPTIONS = {
    "build_dir": "build/cython",
    "compiler_directives": {"annotation_typing": False, "auto_pickle": False, "binding": False},
    "nthreads": CORES,
}


class Build(build_ext):
    def build_extension(self, ext: Extension) -> None:
        if not Path(self.get_ext_fullpath(ext.name)).exists():
            print(f"[{self.extensions.index(ext) + 1}/{len(self.extensions)}] Compiling {ext.name}")
        super().build_extension(ext)


def extension(source: Path, *flags: str) -> Extension:
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[np.get_include()],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=[*flags, *FLAGS],
    )


def sources(package: str, suffix: str) -> list[Path]:
    return sorted(Path(package).rglob(f"*{suffix}"))


def kernels(package: str) -> list[Extension]:
    """They share one copy of Cython's memoryview code, which is most of the build."""
    shared = extension(Path(package, "_cython.c"), "-O1")
    extensions = [extension(source, "-O3") for source in sources(package, ".pyx")]
    return cythonize([shared, *extensions], shared_utility_qualified_name=shared.name, **OPTIONS)


def hot_modules() -> list[Extension]:
    """What each block passes through, mostly plain Python that a .pxd beside it gives C types.

    It runs with cold caches, so it is compiled to be small.
    """
    types = [*sources("acquisition", ".pxd"), *sources("dsp_ext", ".pxd")]
    typed = [source for each in types if (source := each.with_suffix(".py")).exists()]
    found = [*typed, *sources("acquisition", ".pyx"), *sources("streaming", ".pyx")]
    return cythonize([extension(source, "-Os", "-fno-plt") for source in found], **OPTIONS)


def modules() -> list[Extension]:
    if os.environ.get("VITALGATE_COMPILE") == "no":  # The Makefile does it while pip installs.
        return []
    return kernels("dsp_ext") + kernels("firmware_protocol") + hot_modules()


if __name__ == "__main__":
    setup(
        ext_modules=modules(),
        cmdclass={"build_ext": Build},
        options={"build_ext": {"parallel": CORES}},
    )
