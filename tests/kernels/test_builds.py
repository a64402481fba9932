"""The kernels under other compilers, on other processors, and under the sanitizers.

On Debian these need: clang gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from kernels.circuits import uneven
from support import ROOT

import switchsim
from switchsim.kernels.instructions import NAMES
from switchsim.model.point import build_point

pytestmark = pytest.mark.slow

C_FOLDER = ROOT / "switchsim/kernels/c"
EVENTS = 4000  # within one epoch, which is all that standalone.c runs
TARGETS = {
    "clang": ("clang", [], None),
    "aarch64": ("aarch64-linux-gnu-gcc", ["qemu-aarch64"], "portable"),
    "x86-64 without AVX": ("gcc", ["qemu-x86_64", "-cpu", "Nehalem"], "portable"),
    "x86-64 without AVX-512": ("gcc", ["qemu-x86_64", "-cpu", "Haswell"], "avx2"),
    "AVX2 that the system does not save": (
        "gcc",
        ["qemu-x86_64", "-cpu", "Haswell,-xsave"],
        "portable",
    ),
}


def need(*tools):
    for tool in tools:
        if not shutil.which(tool):
            pytest.skip(f"needs {tool}")


@pytest.fixture(scope="module", params=TARGETS)
def program(request, tmp_path_factory):
    compiler, emulator, build = TARGETS[request.param]
    need(compiler, *emulator[:1])
    path = tmp_path_factory.mktemp("build") / "standalone"
    sources = [Path(__file__).with_name("standalone.c"), *C_FOLDER.glob("circuit/*.c")]
    flags = ["-O3", "-ffp-contract=off", "-static", "-Wall", "-Werror", f"-I{C_FOLDER}"]
    subprocess.run([compiler, *flags, *sources, "-lm", "-o", path], check=True)
    return [*emulator, path], build


@pytest.mark.parametrize("kernel", ["lanes", "counted lanes", "pools", "tree"])
@pytest.mark.parametrize("genes", [3, 4])
def test_another_build_gives_the_same_trajectories(program, on_kernel, kernel, genes):
    command, build = program
    source = uneven(genes, run={"events": EVENTS, "trajectories": 3, "seed": 9})
    circuit = build_point(switchsim.load_config(source)).models[0]
    rates = ("basal", "production", "degradation", "binding", "unbinding")
    numbers = [x.hex() for name in rates for x in getattr(circuit, name).ravel()]
    pool = np.random.SeedSequence(9, spawn_key=(0,)).pool
    arguments = map(str, [kernel, genes, EVENTS, *pool, *numbers])
    number, *rows = subprocess.check_output([*command, *arguments], text=True).splitlines()
    assert build in (None, NAMES[int(number)])
    point = on_kernel(source)
    expected = np.column_stack(
        [point["end_time"], point["integral"][:, 0, 0], point["final_state"]]
    )
    np.testing.assert_array_equal(np.loadtxt(rows), expected)


def run_tests_on_a_build(folder, building, running):
    """Build a copy of the checkout, and run every test there that compares kernels with answers."""
    for name in "switchsim", "configs", "tests":
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("*.so", "*.pyc"))
    for name in "setup.py", "pyproject.toml", "README.md", "LICENSE":
        shutil.copy(ROOT / name, folder)
    build = [sys.executable, "setup.py", "-q", "build_ext", "--inplace"]
    subprocess.run(build, cwd=folder, env=os.environ | building, check=True)
    tests = [sys.executable, "-m", "pytest", "-qx", "--capture=sys", "-p", "no:cacheprovider"]
    tests += [
        "tests/kernels",
        "tests/sbml",
        "tests/simulate",
        "tests/meanfield",
        "-k",
        "not test_laws",
    ]
    environment = os.environ | running | {"PYTHONPATH": str(folder)}
    done = subprocess.run(tests, cwd=folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]


def test_the_extension_builds_with_clang(tmp_path):
    need("clang")
    run_tests_on_a_build(tmp_path, {"CC": "clang"}, {})


def test_the_sanitizers_find_nothing(tmp_path):
    need("gcc")
    # libstdc++ too, or the sanitizer cannot follow the exceptions of C++ extensions.
    libraries = [
        subprocess.check_output(["gcc", f"-print-file-name={name}"], text=True).strip()
        for name in ("libasan.so", "libstdc++.so.6")
    ]
    checks = "-fsanitize=address,undefined,float-cast-overflow"
    flags = f"{checks} -fno-sanitize-recover=all -fno-wrapv -O1 -g1"
    building = {"CC": "gcc", "SWITCHSIM_CFLAGS": flags, "LDFLAGS": checks}
    running = {"LD_PRELOAD": " ".join(libraries), "ASAN_OPTIONS": "detect_leaks=0"}
    run_tests_on_a_build(tmp_path, building, running)
