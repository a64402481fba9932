"""The command behaves as people expect of one, wherever it runs."""

import errno
import os
import pty
import re
import signal
import subprocess
import sys

import pytest
from support import CONFIGS

import switchsim
from switchsim.cli import COMMANDS

SWITCHSIM = [sys.executable, "-m", "switchsim"]
# The command, with no wait before it shows progress.
IMPATIENT = [
    sys.executable,
    "-c",
    "from switchsim.cli import main; from switchsim.report import progress;"
    "progress._FIRST_SHOWN_SECONDS = 0; main()",
]
NAMES = ["Müller", "[red]κ"]
SMALL = {"circuit": {"N": 2, "names": NAMES}, "run": {"time": 1e3, "trajectories": 4, "seed": 1}}


def environment(**variables):
    unset = ("NO_COLOR", "FORCE_COLOR", "TTY_COMPATIBLE", "COLUMNS")
    return {key: value for key, value in os.environ.items() if key not in unset} | variables


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    path = tmp_path_factory.mktemp("shell") / "small.h5"
    switchsim.run(switchsim.load_config(SMALL), path).close()
    return path


def on_terminal(*arguments, command=SWITCHSIM, **variables):
    """All that a command writes to a terminal."""
    ours, theirs = pty.openpty()
    env = environment(TERM="xterm-256color", **variables)
    with subprocess.Popen([*command, *arguments], stdout=theirs, stderr=theirs, env=env) as child:
        os.close(theirs)
        shown = b""
        try:
            while chunk := os.read(ours, 65536):
                shown += chunk
        except OSError as error:
            if error.errno != errno.EIO:  # which is how Linux ends a terminal's output
                raise
    os.close(ours)
    assert child.returncode == 0, shown
    return shown.decode()


def test_version(cli):
    assert cli("--version").stdout == f"switchsim {switchsim.__version__}\n"


def test_help_lists_every_command_and_loads_no_heavy_library(cli):
    done = cli("--help", env=environment(PYTHONPROFILEIMPORTTIME="1", COLUMNS="60"))
    assert re.findall(r"(?m)^  (\w+)  ", done.stdout) == list(COMMANDS)
    assert max(map(len, done.stdout.splitlines())) <= 60
    loaded = set(re.findall(r"(?m)\| +(\w+)", done.stderr))
    assert "typer" in loaded
    assert not loaded & {"h5py", "matplotlib", "numpy", "pydantic", "rich", "scipy"}


@pytest.mark.parametrize(
    "arguments", [["rnu"], ["run"], ["run", "c.toml", "--wrokers=2"], ["run", "c", "--workers=x"]]
)
def test_a_usage_error_exits_with_2(cli, arguments):
    done = cli(*arguments, expect=2)
    assert done.stdout == ""
    assert "Usage: switchsim" in done.stderr


@pytest.mark.parametrize(
    ("typed", "offered"),
    [("ana", "analyze"), ("run c.toml --dry", "--dry-run"), ("init crit", "critical")],
)
def test_completion(cli, typed, offered):
    asking = environment(
        _SWITCHSIM_COMPLETE="complete_bash",
        COMP_WORDS=f"switchsim {typed}",
        COMP_CWORD=str(len(typed.split())),
    )
    assert offered in cli(env=asking).stdout.split()


def test_no_color_and_a_narrow_terminal(tmp_path):
    colour = re.compile(r"\x1b\[(\d+;)*[349]\d[;m]")
    run = "run", CONFIGS / "critical.toml", "--set=run.trajectories=2", "-o", tmp_path / "r.h5"
    assert colour.search(on_terminal(*run, command=IMPATIENT))
    plain = on_terminal(*run, "--force", command=IMPATIENT, NO_COLOR="1")
    assert "preparing the run" in plain
    assert not colour.search(plain)
    report = on_terminal("analyze", tmp_path / "r.h5", NO_COLOR="1", COLUMNS="50")
    assert not colour.search(report)
    lines = re.sub(r"\x1b\[[\d;]*m", "", report).splitlines()
    assert 10 < max(map(len, lines)) <= 50
    assert "…" not in report


def test_an_ascii_locale(cli, tmp_path):
    plain = environment(LC_ALL="C", PYTHONUTF8="0", PYTHONCOERCECLOCALE="0")
    (tmp_path / "größe.toml").write_text("[circuit]\nN = 1\n[run]\ntime = 10")
    cli("run", "größe.toml", '--set=circuit.names=["Müller"]', env=plain)
    with switchsim.open_result(tmp_path / "größe.h5") as result:
        assert result.config.circuit.names == ("Müller",)
    assert "M\\xfcller" in cli("analyze", "größe.h5", env=plain).stdout


@pytest.mark.parametrize("command", [["analyze"], ["export", "--table=timecourse"]])
def test_a_closed_pipe_ends_a_command_quietly(results, command):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*SWITCHSIM, *command, results], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.returncode == -signal.SIGPIPE
    assert all(b" so far)" in line for line in done.stderr.splitlines())  # on a busy machine


def test_a_run_outlives_the_reader_of_its_progress(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [*SWITCHSIM, "run", CONFIGS / "critical.toml", "--set=run.trajectories=2"]
    subprocess.run(command, stdout=writer, stderr=writer, cwd=tmp_path, check=True)
    os.close(writer)
    with switchsim.open_result(tmp_path / "critical.h5") as result:
        assert result.complete


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_output_that_cannot_be_written_is_a_failure():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        done = subprocess.run([*SWITCHSIM, "init"], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (1, "error: output: No space left on device\n")


def test_init_lists_and_writes_the_examples(cli, tmp_path):
    listed = [line.split()[0] for line in cli("init").stdout.splitlines()]
    assert sorted(listed) == sorted(path.stem for path in CONFIGS.glob("*.toml"))
    written = tmp_path / "ten-gene.toml"
    written.write_text("mine")
    assert "--force" in cli("init", "ten-gene", expect=2).stderr
    assert written.read_text() == "mine"
    cli("init", "Ten_Gene.toml", "--force")
    assert written.read_bytes() == (CONFIGS / written.name).read_bytes()
    assert "did you mean critical?" in cli("init", "critcal", expect=2).stderr
