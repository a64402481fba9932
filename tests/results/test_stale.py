"""NFS drops an open file once another is renamed over it. Reading must go on in the new one."""

import errno
import io
import itertools
import os
import shutil
from dataclasses import replace

import numpy as np
import pytest
from runner.jobs import TINY
from support import assert_same_results

import switchsim
from switchsim.destination import Destination
from switchsim.results import reader
from switchsim.results.writer import Writer

SWEEP = TINY | {"sweep": {"circuit.R": [3, 4, 5]}}


@pytest.fixture
def nfs(monkeypatch):
    """Mount a mock. `before_read(number)` may replace files; a handle on an old one goes stale."""

    def nfs(before_read):
        numbers = itertools.count()

        class Remote(io.FileIO):
            def readinto(self, buffer):
                before_read(next(numbers))
                if os.fstat(self.fileno()).st_nlink == 0:
                    raise OSError(errno.ESTALE, os.strerror(errno.ESTALE))
                return super().readinto(buffer)

        monkeypatch.setattr(reader, "ReadStream", type("Source", (source, Remote), {}))

    source = reader.ReadStream
    monkeypatch.setattr(reader, "_REOPEN_PAUSE_SECONDS", 0)
    monkeypatch.setattr(reader, "_BUFFER_BYTES", 256)  # or these files would need no second read
    return nfs


def checkpoint(path, source=None):
    shutil.copy(source or path, path.with_suffix(".draft"))
    path.with_suffix(".draft").replace(path)


def test_a_checkpoint_at_any_moment_of_reading_a_sweep_does_no_harm(simulate, nfs):
    expected, path = simulate(SWEEP), simulate(SWEEP).path
    reads = []
    nfs(reads.append)
    with switchsim.open_result(path) as result:
        list(result)
    for moment in [*range(6), *range(6, len(reads), len(reads) // 6)]:
        nfs(lambda number, moment=moment: number == moment and checkpoint(path))
        with switchsim.open_result(path) as result:
            assert_same_results(result, expected)


def test_a_merge_reads_on(simulate, nfs, tmp_path):
    parts = [simulate(SWEEP, shard=(index, 2)).path for index in range(2)]
    whole, replaced = simulate(SWEEP), []

    def now_and_then(number):
        if number % 150 == 2:
            replaced.extend(map(checkpoint, parts))

    nfs(now_and_then)
    fractions = []
    with switchsim.merge(parts, tmp_path / "out.h5", progress=fractions.append) as merged:
        assert_same_results(merged, whole)
    assert len(replaced) > 2
    assert fractions == sorted(fractions)
    assert fractions[-1] == 1


def test_a_file_that_is_always_stale_is_not_called_damaged(simulate, nfs):
    path = simulate(TINY).path
    nfs(lambda _: checkpoint(path))
    with pytest.raises(switchsim.InputError, match=r"keeps being replaced.*try again") as refusal:
        switchsim.analyze(path)
    assert "force" not in str(refusal.value)


def test_two_runs_are_never_mixed(simulate, nfs):
    path, other = simulate(SWEEP).path, simulate(SWEEP, {"run.seed": 4}).path
    nfs(lambda _: None)
    with switchsim.open_result(path) as result:
        result.point(0)
        checkpoint(path, other)
        for _ in range(2):
            with pytest.raises(switchsim.InputError, match="replaced by another run"):
                result.point(2)


def test_a_lazy_point_reads_on_in_the_next_checkpoint(simulate, nfs):
    expected, path = simulate(SWEEP).point(0), simulate(SWEEP).path
    nfs(lambda _: None)
    with switchsim.open_result(path) as result:
        point = result.lazy_point(0)
        for name in expected.arrays:
            checkpoint(path)
            np.testing.assert_array_equal(point[name], expected[name])


def test_a_lazy_point_does_not_read_on_in_another_state_of_itself(simulate, nfs, tmp_path):
    source = simulate(SWEEP)
    with Destination(tmp_path / "early.h5", False) as early, Writer(early) as writer:
        writer.finish(source.store.header, [replace(point, finished=False) for point in source])
    nfs(lambda _: None)
    with switchsim.open_result(source.path) as result:
        point = result.lazy_point(0)
        checkpoint(source.path, early.path)
        with pytest.raises(switchsim.InputError, match="replaced by another run"):
            dict(point.arrays)
