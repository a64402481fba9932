"""Runs under a throwaway Slurm, in the test's folder: python slurm_scenario.py NAME ARGUMENT..."""

import subprocess
import sys
import time
from pathlib import Path

SCRIPTS = Path(__file__).parents[2] / "scripts"


def call(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def wait_until(condition):
    deadline = time.monotonic() + 240
    while not condition():
        assert time.monotonic() < deadline, call("squeue")
        time.sleep(0.2)


def drain():
    wait_until(lambda: not call("squeue", "--noheader"))


def straight(config, output):
    call(SCRIPTS / "slurm-submit", "--time=10", config, "3", output, "--set", "run.seed=11")
    drain()


def rare_with_pilot(config, output, pilot):
    options = "--seed", "1", "--error", "0.05", "--pilot", pilot
    call(SCRIPTS / "slurm-submit", "--rare", "--time=10", config, "3", output, *options)
    drain()


def requeued(config, output, cause, *rare_options):
    """The last task is the one to stop, since its job id is also that of the whole array."""
    mode = ["--rare"] if rare_options else []
    submit = SCRIPTS / "slurm-submit", *mode, "--time=10", config, "2", output, *rare_options
    array, _ = call(*submit).split()
    task, parts = f"{array}_1", Path(f"{output}.parts")
    wait_until(lambda: list(parts.glob("*.shard-1-of-2.h5")))
    if cause == "warning":
        call("scancel", "--batch", "--signal=USR1", task)
    else:
        call("scontrol", "requeue", task)  # as pre-emption does, with SIGTERM
    wait_until(lambda: call("squeue", "--noheader", "--format=%T", "--jobs", task) == "PENDING")
    # Slurm would wait two minutes, for the job's revoked credential to lapse. A start within the
    # same second as the revocation can be refused, and a few seconds are enough to avoid that.
    time.sleep(4)
    call("scontrol", "update", f"JobId={task}", "StartTime=now")
    drain()


def from_one(config):
    call("sbatch", "--wait", "--array=1-3", SCRIPTS / "slurm-array.sbatch", config)


def one_task_again(config):
    script = SCRIPTS / "slurm-array.sbatch"
    call("sbatch", "--wait", "--array=0-1", "--mem=200M", script, config, "3")
    call("sbatch", "--wait", "--array=2", "--mem-per-cpu=200M", script, config, "3")


def inside_srun(*command):
    """As from `srun -n 4 --pty bash`, where only the first task has the terminal."""
    first_task = 'if [[ $SLURM_PROCID == 0 ]]; then "$@"; fi'
    call("srun", "--ntasks=4", "--overcommit", "bash", "-c", first_task, "bash", *command)
    drain()


def submitted_inside_srun(config, output):
    memory = "--mem-per-cpu=200M", "--merge-mem=300M"
    inside_srun(SCRIPTS / "slurm-submit", *memory, config, "3", output)


def auto_inside_srun(config):
    inside_srun("sbatch", "--array=0-2", f"--wrap=switchsim run {config} --shard auto --workers 1")


def extended(config, output):
    straight(config, output)
    Path(output).unlink()
    more = "--set", "run.seed=11", "--set", "run.trajectories=8"
    call(SCRIPTS / "slurm-submit", config, "3", output, *more)
    drain()


def srun(config):
    run = "switchsim", "run", config, "--shard", "auto", "--workers", "1"
    call("srun", "--ntasks=3", "--overcommit", *run)


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
