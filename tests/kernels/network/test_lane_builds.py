"""The lanes under another compiler and on another processor; see ../test_builds.py."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from kernels.test_builds import C_FOLDER, TARGETS, need

import switchsim
from switchsim.kernels.compile.lanes import tabulate_lanes
from switchsim.model.point import build_point

pytestmark = pytest.mark.slow

LAWS = {
    "0 -> A": "40 / (1 + (B / 9)^2.5) + floor(C / 3)",
    "0 -> B": "30 * (A / 13)^4 / (1 + (A / 13)^4) + exp(-A * B / 90)",
    "2 A -> C": "A * (A - 1) / 50",
    "B + C -> 0": "B * C / 9",
    "B -> 0": "min(B, sqrt(A * B)) + 1",
}
NETWORK = {
    "species": {"A": 3, "B": 0, "C": 1},
    "reactions": [{"equation": equation, "propensity": law} for equation, law in LAWS.items()],
}
SOURCE = {"network": NETWORK, "run": {"events": 4000, "trajectories": 19, "seed": 9}}


def model_header():
    network = build_point(switchsim.load_config(SOURCE)).networks[0]
    tables = tabulate_lanes(network)
    numbers = {
        "SPECIES": len(network.species),
        "EVENTS": SOURCE["run"]["events"],
        "ROWS": SOURCE["run"]["trajectories"],
        "CHANNELS": len(tables.arrays["channel"]),
        "REGISTERS": len(tables.arrays["initial"]),
        "PER_STEP": tables.per_step,
        "WITH_ONE_FACTOR": tables.with_one_factor,
    }
    pool = np.random.SeedSequence(SOURCE["run"]["seed"], spawn_key=(0,)).pool
    arrays = {**tables.arrays, "pool": pool, "first_state": network.initial_amounts}
    lines = [f"#define {name} {number}" for name, number in numbers.items()]
    for name, array in arrays.items():
        if array.size:
            listed = ", ".join(map(str, array.tobytes()))
            lines.append(f"_Alignas(8) unsigned char {name}[] = {{{listed}}};")
    return "\n".join(lines)


@pytest.mark.parametrize("target", ["clang", "aarch64"])
def test_another_build_gives_the_same_trajectories(target, tmp_path):
    compiler, emulator, _ = TARGETS[target]
    need(compiler, *emulator[:1])
    (tmp_path / "model.h").write_text(model_header())
    program = tmp_path / "standalone"
    sources = [Path(__file__).with_name("standalone.c"), *C_FOLDER.glob("network_lanes/*.c")]
    flags = ["-O3", "-ffp-contract=off", "-fno-strict-aliasing", "-static", "-Wall", "-Werror"]
    folders = [f"-I{C_FOLDER}", f"-I{tmp_path}"]
    subprocess.run([compiler, *flags, *folders, *sources, "-lm", "-o", program], check=True)
    rows = subprocess.check_output([*emulator, program], text=True).splitlines()
    point = switchsim.run(SOURCE).point()
    assert point.kernel == "network lanes"
    expected = [point["end_time"], point["integral"][:, 0, 0], point["final_state"]]
    np.testing.assert_array_equal(np.loadtxt(rows), np.column_stack(expected))
