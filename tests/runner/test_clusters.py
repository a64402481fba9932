"""The shipped scripts, on a real Slurm and a real mpirun."""

import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from runner.jobs import STAGED, SWEPT, config, lasting, names_in
from splitting.cheap import COMMON, birth_death
from support import ROOT, assert_same_results, outside_file

import switchsim

CONFIG, OUTPUT = "my 'job' $(touch x) *.toml", 'ré sult "%j" `touch y`; [1] {shard}.h5'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "a folder").mkdir()
    return tmp_path / "a folder"


@pytest.fixture
def shell(folder, tmp_path):
    """Run a command in the folder, with this interpreter's switchsim and any stubs on the path."""
    (tmp_path / "bin").mkdir()

    def shell(*command, expect=0, stubs=None, **variables):
        launcher = f'exec {shlex.quote(sys.executable)} -m switchsim "$@"'
        for name, text in ({"switchsim": launcher} | (stubs or {})).items():
            (tmp_path / "bin" / name).write_text(f"#!/bin/bash\n{text}\n")
            (tmp_path / "bin" / name).chmod(0o755)
        path = f"{tmp_path / 'bin'}{os.pathsep}{os.environ['PATH']}"
        environment = os.environ | variables | {"PATH": path}
        done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
        logs = [log.read_text() for log in folder.rglob("slurm-*.out")]
        assert done.returncode == expect, (done.stderr, logs)
        return "".join([done.stderr, *logs])

    return shell


@pytest.fixture
def slurm(shell):
    launcher, scenario = outside_file("with-slurm"), Path(__file__).with_name("slurm_scenario.py")
    if not shutil.which("slurmctld") or os.geteuid():
        pytest.skip("needs Slurm's daemons, and root")
    return lambda *arguments: shell(launcher.resolve(), sys.executable, scenario, *arguments)


def check(folder, whole, logs):
    assert names_in(folder) == sorted([CONFIG, OUTPUT, f"{OUTPUT}.parts"]), logs
    assert not {"x", "y"} & set(names_in(folder / f"{OUTPUT}.parts"))
    with switchsim.open_result(folder / OUTPUT) as merged:
        assert merged.complete
        assert_same_results(merged, whole)


@pytest.mark.cluster
def test_a_slurm_array_gives_the_unsharded_result(slurm, folder, simulate):
    (folder / CONFIG).write_text(config(SWEPT).to_toml())
    logs = slurm("straight", CONFIG, OUTPUT)
    check(folder, simulate(SWEPT, {"run.seed": 11}), logs)


@pytest.mark.cluster
def test_a_study_submitted_from_inside_srun_runs_every_shard(slurm, folder, simulate):
    (folder / CONFIG).write_text(config(SWEPT).to_toml())
    logs = slurm("submitted_inside_srun", CONFIG, OUTPUT)
    check(folder, simulate(SWEPT), logs)


@pytest.mark.cluster
def test_a_study_is_submitted_again_with_more_trajectories(slurm, folder, simulate):
    (folder / CONFIG).write_text(config(SWEPT).to_toml())
    logs = slurm("extended", CONFIG, OUTPUT)
    check(folder, simulate(SWEPT, {"run.seed": 11, "run.trajectories": 8}), logs)


@pytest.mark.cluster
@pytest.mark.parametrize(("cause", "name"), [("warning", "SIGUSR1"), ("pre-emption", "SIGTERM")])
def test_a_requeued_task_goes_on_from_its_checkpoint(cause, name, slurm, folder, simulate):
    (folder / CONFIG).write_text(lasting(STAGED, 5, time=40_000, checkpoint=0.2).to_toml())
    logs = slurm("requeued", CONFIG, OUTPUT, cause)
    assert logs.count(f"stopped by {name}; the progress is saved") == 1
    assert logs.count("seed 7") == 3
    check(folder, simulate(folder / CONFIG), logs)


def check_rare(folder, source, logs, count, **options):
    assert (folder / OUTPUT).exists(), logs
    parts = [switchsim.rare(source, shard=(i, count), workers=1, **options) for i in range(count)]
    expected = switchsim.analyze(switchsim.merge(parts))["points"]
    assert switchsim.analyze(folder / OUTPUT)["points"] == expected


@pytest.mark.cluster
def test_an_array_of_rare_shares_a_pilot_and_is_merged(slurm, folder):
    (folder / CONFIG).write_text(switchsim.load_config(COMMON).to_toml())
    pilot = switchsim.rare(COMMON, seed=2, workers=1).save(folder / "my pilot.h5")
    logs = slurm("rare_with_pilot", CONFIG, OUTPUT, pilot.name)
    check_rare(folder, COMMON, logs, 3, seed=1, error=0.05, pilot=pilot)


@pytest.mark.cluster
def test_a_requeued_task_of_rare_goes_on_from_its_checkpoint(slurm, folder):
    source = {**birth_death(low=10, high=28), "run": {"time": 1, "seed": 1, "checkpoint": 1}}
    (folder / CONFIG).write_text(switchsim.load_config(source).to_toml())
    logs = slurm("requeued", CONFIG, OUTPUT, "warning", "--error=0.2")
    assert logs.count("stopped by SIGUSR1; the progress is saved") == 1
    check_rare(folder, source, logs, 2, error=0.2)


@pytest.mark.cluster
@pytest.mark.parametrize("scenario", ["from_one", "srun", "one_task_again", "auto_inside_srun"])
def test_slurm_says_which_shard(scenario, slurm, folder, simulate):
    (folder / "job.toml").write_text(config(STAGED).to_toml())
    slurm(scenario, "job.toml")
    parts = [folder / f"job.shard-{index}-of-3.h5" for index in range(3)]
    with switchsim.merge(parts, folder / "out.h5") as merged:
        assert_same_results(merged, simulate(STAGED))


@pytest.mark.cluster
@pytest.mark.skipif(not shutil.which("ompi_info"), reason="needs Open MPI")
def test_mpirun_gives_the_unsharded_result(shell, folder, simulate):
    (folder / CONFIG).write_text(config(SWEPT).to_toml())
    on_this_host = {
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "OMPI_MCA_plm": "isolated",
        "OMPI_MCA_ras": "^slurm",
        "OMPI_MCA_btl": "self,vader",
        "OMPI_MCA_oob_tcp_if_include": "lo",
    }
    logs = shell(ROOT / "scripts/mpirun-example", CONFIG, "3", OUTPUT, **on_this_host)
    check(folder, simulate(SWEPT), logs)


@pytest.mark.parametrize(
    ("run", "status", "requeued"),
    [
        ("exit 0", 0, False),
        ("exit 1", 1, False),
        ("trap 'sleep 0.1; exit 138' USR1; kill -USR1 $PPID; while :; do sleep 0.01; done", 138, 1),
        ("trap 'sleep 0.1; exit 143' TERM; kill -TERM $PPID; while :; do sleep 0.01; done", 143, 0),
        ("trap 'exit 0' USR1; kill -USR1 $PPID; while :; do sleep 0.01; done", 0, False),
    ],
)
@pytest.mark.skipif(sys.platform != "linux", reason="uses Linux's signal numbers")
def test_the_array_script_requeues_only_after_the_warning(run, status, requeued, shell):
    stubs = {"switchsim": run, "scontrol": 'echo "scontrol $*" >&2'}
    task = {"SLURM_ARRAY_JOB_ID": "40", "SLURM_ARRAY_TASK_ID": "2"}
    said = shell(ROOT / "scripts/slurm-array.sbatch", "a.toml", expect=status, stubs=stubs, **task)
    assert said == "scontrol requeue 40_2\n" * requeued


def test_a_config_without_a_seed_is_never_submitted(shell, folder):
    (folder / "job.toml").write_text("[circuit]\nN = 2\n[run]\ntime = 1\n")
    submit, stubs = ROOT / "scripts/slurm-submit", {"sbatch": "touch submitted"}
    assert "run.seed" in shell(submit, "job.toml", "4", "out.h5", expect=2, stubs=stubs)
    assert "usage" in shell(submit, "job.toml", "$(id)", "out.h5", expect=2, stubs=stubs)
    assert names_in(folder) == ["job.toml"]


def test_rare_is_checked_and_then_submitted_with_the_whole_path_of_its_pilot(shell, folder):
    stubs = {"switchsim": 'echo "$*" >&2', "sbatch": 'echo "$*" >&2; echo 40'}
    words = "--rare", "a.toml", "4", "out.h5", "--pilot", "p.h5", "--pilot=q.h5"
    _, checked, tasks, _ = shell(ROOT / "scripts/slurm-submit", *words, stubs=stubs).splitlines()
    pilots = f"--pilot {folder}/p.h5 --pilot={folder}/q.h5"
    assert checked.startswith(f"rare {folder}/a.toml {pilots} --dry-run")
    assert tasks.endswith(f"slurm-array.sbatch --rare {folder}/a.toml 4 {pilots}")


def test_tasks_run_rare_though_they_inherit_no_environment(shell):
    as_task = 'env -i PATH="$PATH" SLURM_ARRAY_TASK_ID=2 "$@"'
    sbatch = f"while [[ $1 == -* ]]; do shift; done; [[ $1 == *merge.sbatch ]] || {as_task}; echo 4"
    stubs = {"switchsim": 'printf "<%s>" "$@" >&2; echo >&2', "sbatch": sbatch}
    words = "--rare", "/a b.toml", "4", "out.h5", "--coordinate", "2 * $(X)"
    task = shell(ROOT / "scripts/slurm-submit", *words, stubs=stubs).splitlines()[-1]
    assert task.startswith("<rare></a b.toml><--coordinate><2 * $(X)><--shard><2/4>")


@pytest.mark.parametrize(("count", "shard"), [(["8"], "2/8"), ([], "auto")])
def test_the_array_script_passes_the_count_and_no_inherited_rank(count, shard, shell):
    stubs = {"switchsim": 'echo "$* ${SLURM_STEP_NUM_TASKS:-}" >&2'}
    task = {"SLURM_ARRAY_TASK_ID": "2", "SLURM_STEP_NUM_TASKS": "4", "SLURM_CPUS_PER_TASK": "1"}
    script = ROOT / "scripts/slurm-array.sbatch"
    said = shell(script, "a.toml", *count, "--seed", "5", stubs=stubs, **task)
    assert said.startswith(f"run a.toml --seed 5 --shard {shard} --resume --workers 1 ")
    assert count or said.endswith("--workers 1 \n")


@pytest.mark.parametrize(
    ("given", "tasks", "merge"),
    [
        ("", "--mem-per-cpu=1G", "--mem-per-cpu=4G"),
        ("--time=5 --mem=50M", "--time=5 --mem=50M", "--mem=4G"),
        ("-t5 --mem-per-cpu=50M", "-t5 --mem-per-cpu=50M", "--mem-per-cpu=4G"),
        ("--merge-time=9 --merge-mem=8G", "--mem-per-cpu=1G", "--merge-time=9 --merge-mem=8G"),
    ],
)
def test_the_tasks_and_the_merge_have_their_own_time_and_memory(given, tasks, merge, shell):
    stubs = {"switchsim": "true", "sbatch": 'echo "$*" >&2; echo 40'}
    options = ["--account=lab", *given.split()]
    said = shell(ROOT / "scripts/slurm-submit", *options, "a.toml", "4", "out.h5", stubs=stubs)
    submissions = [line.split() for line in said.splitlines()[1:]]
    for words, expected in zip(submissions, (tasks, merge.replace("merge-", "")), strict=True):
        assert [word for word in words if word.startswith(("--mem", "--time", "-t"))] == (
            expected.split()
        )
        assert "--account=lab" in words
        assert words[-1] == "4"
    for script in (ROOT / "scripts").glob("*.sbatch"):
        assert "#SBATCH --mem" not in script.read_text()
