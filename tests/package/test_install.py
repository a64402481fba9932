"""The main job, from outside the checkout, after each way of installing.

These need a package index. They use the oldest and newest Python that we claim, found on PATH as
python3.X or named in SWITCHSIM_TEST_PYTHONS (paths, separated as in PATH).
"""

import functools
import json
import os
import re
import shutil
import subprocess
import sys

import pytest
import tomli
from support import CONFIGS, ROOT, assert_same_results

import switchsim

pytestmark = pytest.mark.slow

PROJECT = tomli.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
CLAIMED = re.findall(r"Python :: (3\.\d+)", "\n".join(PROJECT["classifiers"]))
OLDEST, NEWEST = CLAIMED[0], CLAIMED[-1]
SHORT = {"run.trajectories": 8, "run.time": 2e4}


def call(*command, cwd=None, **variables):
    env = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"} | variables
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, encoding="utf-8")
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@functools.cache
def interpreter(version):
    named = os.environ.get("SWITCHSIM_TEST_PYTHONS", "").split(os.pathsep)
    for python in filter(None, [*named, sys.executable, shutil.which(f"python{version}")]):
        said = subprocess.run([python, "--version"], capture_output=True, text=True).stdout
        if said.startswith(f"Python {version}."):
            return python
    pytest.skip(f"needs Python {version}, on PATH or in SWITCHSIM_TEST_PYTHONS")


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the checkout's files as they are now, with nothing built."""
    if not (ROOT / ".git").exists():
        pytest.skip("needs a git checkout")
    folder = tmp_path_factory.mktemp("repository")
    git = "git", "-c", "user.name=test", "-c", "user.email=", f"--git-dir={folder}/.git"
    call("git", "init", folder)
    call(*git, f"--work-tree={ROOT}", "add", "--all", cwd=ROOT)
    call(*git, f"--work-tree={ROOT}", "commit", "--message=Snapshot", cwd=ROOT)
    call("git", "checkout", ".", cwd=folder)
    return folder


@pytest.fixture(scope="module")
def sdist(repository, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sdist")
    call(sys.executable, "-m", "build", "--sdist", "--outdir", folder, repository)
    (archive,) = folder.iterdir()
    return archive


def new_environment(version, folder):
    call(interpreter(version), "-m", "venv", folder / "venv")
    return folder / "venv" / "bin"


def do_main_job(tools, folder, simulate):
    """With nothing on PATH but the environment, and so no compiler."""

    def command(*arguments):
        return call(tools / "switchsim", *arguments, cwd=folder, PATH=str(tools))

    assert command("--version").split() == ["switchsim", switchsim.__version__]
    examples = sorted(CONFIGS.glob("*.toml"))
    assert len(command("init").splitlines()) == len(examples)
    for example in examples:
        command("init", example.stem)
        assert (folder / example.name).read_bytes() == example.read_bytes()
    command("run", "critical.toml", *(f"--set={key}={value}" for key, value in SHORT.items()))
    assert json.loads(command("analyze", "critical.h5", "--json"))["complete"]
    assert "X2" in command("analyze", "critical.h5")
    command("plot", "critical.h5", "-o", "critical.png")
    assert (folder / "critical.png").read_bytes().startswith(b"\x89PNG")
    assert command("export", "critical.h5", "--table=timecourse").startswith("time,X1-mean")
    assert json.loads(command("theory", "critical.toml", "--json"))["regime"] == "critical"
    with switchsim.open_result(folder / "critical.h5") as theirs:
        assert_same_results(theirs, simulate(CONFIGS / "critical.toml", SHORT))


@pytest.mark.parametrize("way", ["wheel", "sdist", "git"])
@pytest.mark.parametrize("version", [OLDEST, NEWEST])
def test_the_main_job_after_installing(version, way, repository, sdist, tmp_path, simulate):
    tools = new_environment(version, tmp_path)
    if way == "wheel":
        call(tools / "pip", "wheel", "--no-deps", "--wheel-dir", tmp_path, sdist)
        call(tools / "pip", "install", *tmp_path.glob("*.whl"), PATH=str(tools))
    else:
        call(tools / "pip", "install", sdist if way == "sdist" else f"git+{repository.as_uri()}")
    do_main_job(tools, tmp_path, simulate)


def test_the_oldest_libraries_that_we_allow(sdist, tmp_path, simulate):
    tools = new_environment(OLDEST, tmp_path)
    oldest = [requirement.replace(">=", "==") for requirement in PROJECT["dependencies"]]
    call(tools / "pip", "install", sdist, *oldest)
    do_main_job(tools, tmp_path, simulate)


def test_quickstart_in_a_fresh_clone(repository, tmp_path):
    clone = tmp_path / "a clone"
    call("git", "clone", repository, clone)
    quickstart = clone / "scripts" / "quickstart"

    def build_dates():
        assert "critical" in call(quickstart, cwd=tmp_path, PYTHON=sys.executable)
        assert (clone / "output" / "critical.png").stat().st_size
        return {path: path.stat().st_mtime for path in clone.glob("switchsim/kernels/*.so")}

    first = build_dates()
    assert first
    assert build_dates() == first
    with (clone / "switchsim/kernels/c/common/random.h").open("a") as header:
        header.write("\n")
    assert build_dates() != first
    assert call("git", "status", "--short", cwd=clone).split()[1:] == [
        "switchsim/kernels/c/common/random.h"
    ]
