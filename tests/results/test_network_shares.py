"""Outputs on SMB and on mounts whose locks are local to a node, both as mocks."""

import errno
import fcntl
import os
import re
import socket
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
from runner.jobs import STAGED, SWEPT, TINY, config, names_in
from support import CONFIGS, assert_same_results

import switchsim
from switchsim import destination
from switchsim.destination import Destination
from switchsim.runner import supervisor
from switchsim.simulate import simulation

pytestmark = pytest.mark.skipif(not Path("/proc/self/fd").is_dir(), reason="needs /proc")


def is_open(path):
    for descriptor in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            if descriptor.readlink() == path:
                return True
    return False


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "share").mkdir()
    return (tmp_path / "share").resolve()


@pytest.fixture
def smb(monkeypatch):
    """A rename over an open file removes it, and fails until the file is closed."""
    rename, pending = Path.replace, set()

    def replace(source, target):
        if is_open(target):
            target.unlink()
            pending.add(target)
        if target in pending and is_open(Path(f"{target} (deleted)")):
            raise PermissionError(errno.EACCES, "Permission denied")
        return rename(source, target)

    monkeypatch.setattr(Path, "replace", replace)
    monkeypatch.setattr(destination, "_RETRY_WAITS", (0,), raising=False)


def kept_copy(error):
    return Path(re.search(r"kept as (.*?\.saved)", str(error))[1])


@pytest.mark.usefixtures("smb")
@pytest.mark.parametrize("source", [STAGED, SWEPT])
def test_resuming_closes_the_file_before_replacing_it(source, interrupt, simulate, folder):
    assert interrupt(config(source), folder / "out.h5", 8, workers=1)
    with switchsim.run(config(source), folder / "out.h5", resume=True) as result:
        assert_same_results(result, simulate(source))
    assert names_in(folder) == ["out.h5"]


@pytest.mark.usefixtures("smb")
def test_a_run_that_cannot_take_its_name_is_kept_and_found_again(interrupt, simulate, folder):
    path = folder / "out.h5"
    assert interrupt(config(STAGED), path, 1)
    with path.open("rb"), pytest.raises(switchsim.RunError, match="--resume") as failure:
        switchsim.run(config(STAGED), path, resume=True)
    kept = kept_copy(failure.value)
    with pytest.raises(switchsim.InputError, match=kept.name):
        switchsim.run(config(STAGED), path)
    with pytest.raises(switchsim.InputError, match=f"{kept.name}: cannot be resumed"):
        switchsim.run(config(STAGED, seed=8), path, resume=True)
    assert names_in(folder) == [kept.name]
    with switchsim.run(config(STAGED), path, resume=True, progress=pytest.fail) as result:
        assert_same_results(result, simulate(STAGED))
    assert names_in(folder) == ["out.h5"]


@pytest.mark.usefixtures("smb")
def test_a_reader_during_checkpoints_does_not_end_the_run(simulate, folder, monkeypatch):
    monkeypatch.setattr(simulation, "_MAX_BUDGET", 3000)
    monkeypatch.setattr(supervisor, "_TICK_SECONDS", 0.001)
    path = folder / "out.h5"
    switchsim.run(config(SWEPT, trajectories=2), path).close()

    def read_until_a_checkpoint(_):
        if list(folder.glob("*.saved")):
            reader.close()

    job = config(SWEPT, checkpoint=1e-4)
    with path.open("rb") as reader, pytest.warns(UserWarning, match="The run goes on"):
        result = switchsim.run(job, path, resume=True, progress=read_until_a_checkpoint)
    with result:
        assert_same_results(result, simulate(SWEPT))
    assert names_in(folder) == ["out.h5"]


@pytest.mark.usefixtures("smb")
def test_only_the_latest_saved_copy_is_kept(folder):
    path = folder / "out"
    path.write_text("old")
    with path.open("rb"), Destination(path, True) as output:
        for text in "first", "second":
            draft = output.draft()
            draft.write_text(text)
            with pytest.raises(switchsim.RunError):
                output.publish(draft)
    assert [file.read_text() for file in folder.iterdir()] == ["second"]


WRITERS = {
    "merged.h5": lambda run, path: switchsim.merge([run], path, force=True).close(),
    "exact.h5": lambda _, path: switchsim.exact(
        switchsim.load_config({"circuit": {"N": 1, "R": 2}}), path, force=True
    ),
    "table.csv": lambda run, path: switchsim.export(run, "final", path),
    "picture.svg": lambda run, path: switchsim.plot(run, path, kind="timecourse"),
    "model.toml": lambda _, path: switchsim.convert(CONFIGS / "toggle.toml", path, force=True),
}


@pytest.mark.usefixtures("smb")
@pytest.mark.parametrize("name", WRITERS)
def test_no_command_removes_the_last_copy(name, simulate, folder):
    run, path = simulate(TINY).path, folder / name
    path.write_text("old")
    with path.open("rb"), pytest.raises(switchsim.RunError) as failure:
        WRITERS[name](run, path)
    kept = kept_copy(failure.value)
    assert names_in(folder) == [kept.name]
    size = kept.stat().st_size
    WRITERS[name](run, path)
    assert names_in(folder) == [name]
    assert path.stat().st_size == pytest.approx(size, rel=0.05)


def test_a_run_is_kept_though_every_rename_fails(simulate, folder, monkeypatch):
    def fail(*_):
        raise OSError(errno.EIO, "Input/output error")

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", fail)
        patch.setattr(destination, "_RETRY_WAITS", (), raising=False)
        with pytest.raises(switchsim.RunError, match="kept as"):
            switchsim.run(config(TINY), folder / "out.h5")
    with switchsim.run(config(TINY), folder / "out.h5", resume=True, progress=pytest.fail) as found:
        assert_same_results(found, simulate(TINY))


def test_a_rename_whose_reply_was_lost_counts_as_done(folder, monkeypatch):
    rename = Path.replace

    def lose_reply(source, target):
        rename(source, target)
        raise FileNotFoundError(errno.ENOENT, "No such file or directory")

    monkeypatch.setattr(Path, "replace", lose_reply)
    switchsim.run(config(TINY), folder / "out.h5").close()
    assert names_in(folder) == ["out.h5"]


@pytest.fixture
def on_node(monkeypatch):
    """Within this, the machine has another name, and sees no other node's locks."""

    @contextmanager
    def on_node(name):
        with monkeypatch.context() as patch:
            patch.setattr(socket, "gethostname", lambda: name)
            patch.setattr(fcntl, "flock", lambda *_: None)
            yield

    return on_node


@pytest.mark.parametrize("node", ["node-2.cluster.example", "é/" * 40])
def test_a_writer_on_another_node_leaves_a_live_draft_and_its_lock(node, on_node, folder):
    path = folder / ("x" * 200)
    with Destination(path, True) as first:
        draft = first.draft()
        draft.write_text("first")
        with on_node(node), Destination(path, True) as second:
            second.draft().write_text("second")
        with pytest.raises(switchsim.InputError, match="another"), Destination(path, True):
            pass
        first.publish(draft)
    assert (names_in(folder), path.read_text()) == ([path.name], "first")


def test_a_dead_writers_draft_goes_at_once_on_its_node_and_in_a_day_elsewhere(on_node, folder):
    path, drafts = folder / "out.h5", {}
    for node in "here", "elsewhere", "long-gone":
        with on_node(node):
            drafts[node] = Destination(path, True).draft()
        assert node in drafts[node].name
        drafts[node].touch()
    os.utime(drafts["long-gone"], (1, 1))
    with on_node("here"), Destination(path, True):
        assert list(folder.glob(".*.draft")) == [drafts["elsewhere"]]


def test_a_refusal_names_the_lock_file(folder):
    path, lock = folder / "out.h5", folder / ".out.h5.lock"
    with Destination(path, True), pytest.raises(switchsim.InputError, match=re.escape(str(lock))):
        switchsim.run(config(TINY), path)
    lock.mkdir()  # cannot be opened, like one that another user left
    with pytest.raises(switchsim.InputError, match=re.escape(str(lock))):
        switchsim.run(config(TINY), path)
