"""The configs and processes that the engine's tests share."""

import subprocess
import sys
import time

import switchsim

# Everything that a checkpoint must carry: stages, fates, occupancy, samples and a burn-in.
STAGED = {
    "circuit": {"N": 2, "R": 20},
    "run": {"trajectories": 21, "time": 4000, "burn_in": 100, "seed": 7},
    "record": {"samples": 41, "keep": 5, "promoters": True},
    "fates": {"high": 16, "low": 4},
    "schedule": [{"time": 1500, "set": {"circuit.gamma": 1.5}}],
}
SWEPT = STAGED | {
    "run": STAGED["run"] | {"trajectories": 5},
    "sweep": {"circuit.N": [2, 3, 6], "circuit.kappa": [1, 2]},
}
TINY = {
    "circuit": {"N": 2, "R": 5},
    "run": {"trajectories": 6, "time": 50, "seed": 3},
    "record": {"samples": 5, "keep": 2},
}


def config(source, **run):
    return switchsim.load_config(source, {f"run.{key}": value for key, value in run.items()})


def lasting(source, seconds, **run):
    """The config with as many trajectories as keep one core of this machine busy that long."""
    trial = config(source, **run, trajectories=64)
    each = switchsim.estimate(trial, workers=1)["core_seconds"] / 64
    return config(source, **run, trajectories=max(round(seconds / each), 8))


def start(folder, *arguments, **options):
    command = [sys.executable, "-m", "switchsim", *map(str, arguments)]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True, **options)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())
