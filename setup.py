"""Builds the kernels. Everything else is declared in pyproject.toml."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, find_packages, setup

KERNELS = Path("switchsim/kernels")
C_FOLDER = KERNELS / "c"

# A fused multiply-add rounds differently, which would make results depend on the processor.
FLAGS = ["-O3", "-g0", "-ffp-contract=off", "-fno-fast-math", "-fno-math-errno"]
# Or a loop's speed shifts by up to a tenth with unrelated changes, as its address does.
FLAGS += ["-falign-functions=64", "-falign-loops=32"]


def extension(module: Path) -> Extension:
    """A Cython module `_name.pyx`, with any C files `c/name/*.c`."""
    c_files = sorted((C_FOLDER / module.stem.lstrip("_")).glob("*.c"))
    return Extension(
        f"switchsim.kernels.{module.stem}",
        sources=list(map(str, [module, *c_files])),
        include_dirs=[str(C_FOLDER)],
        depends=sorted(map(str, C_FOLDER.rglob("*.h"))),
        extra_compile_args=FLAGS + os.environ.get("SWITCHSIM_CFLAGS", "").split(),
    )


setup(
    packages=[*find_packages(include=["switchsim*"]), "switchsim.configs"],
    package_dir={"switchsim.configs": "configs"},
    options={"build_ext": {"parallel": min(os.cpu_count() or 1, 4)}},
    ext_modules=cythonize(
        [extension(module) for module in sorted(KERNELS.glob("*.pyx"))],
        build_dir="build",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
            "auto_pickle": False,
        },
    ),
)
