"""The commands as a scheduler treats them: signalled, killed and started twice."""

import os
import random
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from runner.jobs import STAGED, SWEPT, TINY, config, lasting, names_in, start, wait_until
from support import assert_same_results

import switchsim


def save(job, folder):
    (folder / "job.toml").write_text(job.to_toml())


def events_if_any(path):
    if not path.exists():
        return 0, False
    with switchsim.open_result(path) as result:
        return sum(int(point["events"].sum()) for point in result), result.complete


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGUSR1])
def test_a_signal_saves_and_says_how_to_go_on(number, tmp_path):
    save(config(TINY, time=1e15, trajectories=1), tmp_path)
    with start(tmp_path, "run", "job.toml") as process:
        assert any(line.startswith("seed 3") for line in process.stderr)
        time.sleep(0.1)
        process.send_signal(number)
        process.send_signal(number)  # impatience changes nothing
        message = process.stderr.read()
    assert process.returncode == 128 + number
    assert f"stopped by {number.name}" in message
    assert "--resume" in message
    assert events_if_any(tmp_path / "job.h5") > (0, True)
    assert names_in(tmp_path) == ["job.h5", "job.toml"]


def test_a_signal_during_start_up_ends_it_cleanly(tmp_path):
    # Checking this many points takes long enough for the signal to find it at that.
    sweep = "[sweep]\ncircuit.gamma = { from = 1, to = 2, count = 100000 }\n"
    (tmp_path / "job.toml").write_text(config(TINY).to_toml() + sweep)
    with start(tmp_path, "run", "job.toml") as process:
        status = Path(f"/proc/{process.pid}/status")
        if not status.exists():
            process.kill()
            pytest.skip("needs /proc")
        wait_until(lambda: catches(status, signal.SIGUSR1))
        process.send_signal(signal.SIGUSR1)
        message = process.stderr.read()
    assert process.returncode == 128 + signal.SIGUSR1
    assert "nothing is lost" in message
    assert names_in(tmp_path) == ["job.toml"]


LOSING_A_SIGNAL = """
import signal
from switchsim.cli import main, run

class Finalized:
    def __del__(self):
        signal.raise_signal(signal.SIGUSR1)

load = run.load
run.load = lambda *arguments: Finalized() and load(*arguments)
main()
"""


@pytest.mark.parametrize("flags", [[], ["--dry-run"]])
def test_a_signal_whose_error_python_drops_still_stops_the_start(tmp_path, flags):
    (tmp_path / "job.toml").write_text(config(TINY).to_toml())
    command = [sys.executable, "-c", LOSING_A_SIGNAL, "run", "job.toml", *flags]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=60)
    assert done.returncode == 128 + signal.SIGUSR1
    assert "nothing is lost" in done.stderr
    assert names_in(tmp_path) == ["job.toml"]


def catches(status, number):
    mask = int(status.read_text().partition("SigCgt:")[2].split()[0], 16)
    return mask >> (number - 1) & 1


@pytest.mark.parametrize(
    ("seed", "kills"),
    [(0, 3), *(pytest.param(seed, 5, marks=pytest.mark.slow) for seed in range(1, 11))],
)
def test_kills_at_random_moments_lose_only_the_work_since_a_checkpoint(
    seed, kills, simulate, tmp_path
):
    """Checkpoints follow each other closely, so that many kills land in the middle of one."""
    chance, folder = random.Random(seed), tmp_path / "killed"
    folder.mkdir()
    job = lasting([SWEPT, STAGED][seed % 2], 0.8, checkpoint=0.01, time=40_000, seed=seed)
    save(job, folder)
    path, whole = folder / "job.h5", simulate(folder / "job.toml", {"run.checkpoint": 100})
    saved = 0
    while kills:
        workers, stale = chance.randint(1, 3), drafts(folder)
        with start(folder, "run", "job.toml", "--resume", "--workers", workers) as process:
            wait_until(lambda: drafts(folder) - stale or process.poll() is not None)  # noqa: B023
            time.sleep(chance.uniform(0, 0.5))
            process.kill()
        events, complete = events_if_any(path)
        assert events >= saved
        assert complete or process.returncode == -signal.SIGKILL
        saved, kills = events, kills - (process.returncode == -signal.SIGKILL)
        # What each kill left must itself resume; the next process goes on from the original.
        copy = tmp_path / "copy.h5"
        copy.unlink(missing_ok=True)
        if path.exists():
            copy.write_bytes(path.read_bytes())
        with switchsim.run(whole.config, copy, resume=True) as result:
            assert_same_results(result, whole)
        if complete:
            path.unlink()
            saved = 0
    with switchsim.run(whole.config, path, resume=True) as result:
        assert_same_results(result, whole)
    assert names_in(folder) == ["job.h5", "job.toml"]


def drafts(folder):
    return set(folder.glob(".*.draft"))


def test_shards_get_their_own_names_and_merge(cli, simulate, tmp_path):
    save(config(TINY), tmp_path)
    rank = {"OMPI_COMM_WORLD_RANK": "1", "OMPI_COMM_WORLD_SIZE": "2"}
    assert "wrote job.shard-0-of-2.h5" in cli("run", "job.toml", "--shard", "0/2").stderr
    done = cli("run", "job.toml", "--shard=auto", "-o", "p{shard}.h5", "-q", env=os.environ | rank)
    assert done.stderr == done.stdout == ""
    assert "shard 0 is missing" in cli("merge", "p1.h5", "-o", "all.h5", expect=2).stderr
    cli("merge", "p1.h5", "job.shard-0-of-2.h5", "-o", "all.h5")
    with switchsim.open_result(tmp_path / "all.h5") as merged:
        assert_same_results(merged, simulate(TINY))
