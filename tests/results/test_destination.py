import errno
import fcntl
import os
import resource
import signal
from contextlib import contextmanager

import pytest
from runner.jobs import STAGED, SWEPT, TINY, config, names_in
from support import assert_same_results

import switchsim
from switchsim.destination import Destination, replacing
from switchsim.results.streams import WriteStream


def write(destination, text):
    draft = destination.draft()
    draft.write_text(text)
    destination.publish(draft)


@pytest.fixture
def no_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)


@contextmanager
def room_for(size):
    """Writes past this size fail, as on a full disk."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    former = signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, former)


@pytest.mark.parametrize("name", ["missing/out.h5", ".", "file/out.h5", "x" * 300])
@pytest.mark.parametrize("resume", [False, True])
def test_an_unwritable_output_is_found_before_simulating(name, resume, tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(switchsim.InputError):
        switchsim.run(config(TINY), tmp_path / name, resume=resume, progress=pytest.fail)
    with pytest.raises(switchsim.InputError):
        Destination(tmp_path / name, replace=True).check()
    assert names_in(tmp_path) == ["file"]


def test_a_file_is_replaced_only_by_force(tmp_path):
    path = tmp_path / "out.h5"
    path.write_text("precious")
    with pytest.raises(switchsim.InputError, match="--force"):
        switchsim.run(config(TINY), path)
    assert path.read_text() == "precious"
    with switchsim.run(config(TINY), path, force=True) as result:
        assert result.complete


def test_a_failed_write_leaves_the_old_file(tmp_path):
    path = tmp_path / "out"
    path.write_text("old")

    def fail_halfway():
        with replacing(path, force=True) as draft:
            draft.write_text("half")
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        fail_halfway()
    assert (names_in(tmp_path), path.read_text()) == (["out"], "old")


def test_a_link_is_written_through(tmp_path):
    (tmp_path / "link").symlink_to("real")
    with replacing(tmp_path / "link", force=False) as draft:
        draft.write_text("new")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "real").read_text() == "new"


def test_a_second_writer_is_refused_and_disturbs_nothing(tmp_path):
    path = tmp_path / "out.h5"
    with Destination(path, replace=False) as first:
        draft = first.draft()
        draft.write_text("first")
        for options in {}, {"force": True}, {"resume": True}:
            with pytest.raises(switchsim.InputError, match="another switchsim is writing"):
                switchsim.run(config(TINY), path, **options)
        first.publish(draft)
    assert (names_in(tmp_path), path.read_text()) == (["out.h5"], "first")


def test_long_names_that_differ_at_the_end_have_their_own_locks(tmp_path):
    one, other = (tmp_path / ("é" * 120 + end) for end in "12")
    with Destination(one, False) as first, Destination(other, False) as second:
        write(first, "1")
        write(second, "2")
    assert one.read_text() + other.read_text() == "12"


@pytest.mark.usefixtures("no_locks")
def test_without_locks_the_slower_of_two_writers_gives_way(tmp_path):
    path = tmp_path / "out"
    with Destination(path, True) as first, Destination(path, True) as second:
        write(first, "checkpoint")
        with pytest.raises(switchsim.InputError, match="has written it meanwhile"):
            write(second, "rival")
        os.utime(path, (1, 1))  # a mere touch is no rival
        write(first, "complete")
    assert (names_in(tmp_path), path.read_text()) == (["out"], "complete")


@pytest.mark.usefixtures("no_locks")
def test_without_locks_runs_resume_and_only_old_drafts_go(interrupt, simulate, tmp_path):
    old, recent = tmp_path / ".out.h5.1.draft", tmp_path / ".out.h5.2.draft"
    old.touch()
    recent.touch()
    os.utime(old, (1, 1))
    assert interrupt(config(STAGED), tmp_path / "out.h5", 1)
    assert names_in(tmp_path) == [recent.name, "out.h5"]
    with switchsim.run(config(STAGED), tmp_path / "out.h5", resume=True) as result:
        assert_same_results(result, simulate(STAGED))


@pytest.mark.parametrize("source", [STAGED, SWEPT])
def test_a_full_disk_leaves_the_last_checkpoint(source, interrupt, simulate, tmp_path):
    whole, folder = simulate(source), tmp_path / "full"
    folder.mkdir()
    path, size = folder / "out.h5", whole.path.stat().st_size
    assert interrupt(config(source), path, 8, workers=1)
    before = path.read_bytes()
    for room in 0, 100, 3000, size // 3, size * 4 // 5:
        with pytest.raises(switchsim.RunError, match="intact; free some space"), room_for(room):
            switchsim.run(config(source), path, resume=True)
        assert (names_in(folder), path.read_bytes()) == (["out.h5"], before)
    with switchsim.run(config(source), path, resume=True) as result:
        assert_same_results(result, whole)


def test_what_a_full_disk_refused_can_be_read_back_until_the_file_is_closed(tmp_path):
    with WriteStream(tmp_path / "draft", "x+") as stream:
        with room_for(4):
            stream.write(b"abcdefgh")
            stream.seek(2)
            stream.write(b"XYZ")
        stream.seek(1)
        stream.readinto(found := bytearray(b"?" * 9))
    assert (found, stream.failure.errno) == (b"bXYZfgh\0\0", errno.EFBIG)


def test_a_full_disk_that_shows_only_on_syncing_publishes_nothing(tmp_path, monkeypatch):
    def over_quota(_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    monkeypatch.setattr(os, "fsync", over_quota)
    with pytest.raises(switchsim.RunError, match="quota"):
        switchsim.run(config(TINY), tmp_path / "out.h5")
    assert not names_in(tmp_path)


def test_results_never_replace_a_model(tmp_path):
    path, part = tmp_path / "mine.toml", tmp_path / "part.h5"
    text = "[circuit]\nN = 1\nR = 2\n[run]\ntime = 1\n"
    path.write_text(text)
    mine = switchsim.load_config(path)
    switchsim.run(mine, part).close()
    for command, source in (
        (switchsim.run, mine),
        (switchsim.exact, mine),
        (switchsim.merge, [part]),
    ):
        with pytest.raises(switchsim.InputError, match="a name for a model"):
            command(source, path, force=True)
    assert path.read_text() == text
