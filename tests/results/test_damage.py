"""A damaged file gives a message or, where the damage hit nothing that is read, the same result."""

import os
import random
from dataclasses import asdict

import h5py
import pytest
from runner.jobs import SWEPT, TINY, config

import switchsim


def contents(path):
    with switchsim.open_result(path) as result:
        found = [result.complete, result.seed, result.shard, result.config.to_toml()]
        for point in result:
            flying = None if point.in_flight is None else point.in_flight.tobytes()
            arrays = {name: values.tobytes() for name, values in point.arrays.items()}
            found += [point.parameters, point.finished, asdict(point.recording), flying, arrays]
        return found


def flip(data, at):
    return data[:at] + bytes([data[at] ^ 1 << at % 8]) + data[at + 1 :]


def blank(data, at):
    return (data[:at] + bytes(8192) + data[at + 8192 :])[: len(data)]


def truncate(data, at):
    return data[:at]


@pytest.fixture
def checkpoint(interrupt, tmp_path):
    source = SWEPT | {"sweep": {"circuit.kappa": [1, 2]}, "record": {"samples": 300, "keep": 1}}
    job = config(source, trajectories=600, time=2000)
    assert interrupt(job, tmp_path / "good.h5", 100, workers=1)
    return job, tmp_path / "good.h5"


@pytest.mark.parametrize("damage", [flip, blank, truncate])
@pytest.mark.parametrize("trials", [100, pytest.param(3000, marks=pytest.mark.slow)])
def test_damage_anywhere_never_gives_wrong_numbers(damage, trials, checkpoint, tmp_path):
    good, bad = checkpoint[1], tmp_path / "bad.h5"
    data, expected, messages = good.read_bytes(), contents(good), []
    for at in [0, 5, 9, *random.Random(trials).sample(range(len(data)), trials)]:
        bad.unlink(missing_ok=True)
        bad.write_bytes(damage(data, at))
        try:
            assert contents(bad) == expected, at
        except switchsim.InputError as error:
            messages.append(str(error))
    assert len(messages) > (trials if damage is truncate else trials // 3)
    assert all("damaged" in text or "not a switchsim" in text for text in messages)


def test_a_chunk_of_nothing_but_zeros_is_damage(simulate):
    path = simulate(TINY, {"run.trajectories": 1000}).path
    with h5py.File(path) as file:
        chunk = file["integral"].id.get_chunk_info(0)
    with path.open("r+b") as file:
        os.pwrite(file.fileno(), bytes(chunk.size), chunk.byte_offset)
    with pytest.raises(switchsim.InputError, match="damaged"):
        contents(path)


def test_resume_does_not_build_on_damage(checkpoint):
    job, path = checkpoint
    with h5py.File(path) as file:
        at = file["point_00000/joint"].id.get_chunk_info(0).byte_offset + 20
    path.write_bytes(flip(path.read_bytes(), at))
    with pytest.raises(switchsim.InputError, match="damaged"):
        switchsim.run(job, path, resume=True)


@pytest.mark.parametrize("name", ["point_00001", "point_00001/marginal"])
def test_a_deleted_part_is_damage(name, tmp_path):
    path = tmp_path / "out.h5"
    switchsim.run(config(TINY | {"sweep": {"circuit.R": [4, 5]}}), path).close()
    with h5py.File(path, "r+") as file:
        del file[name]
    with pytest.raises(switchsim.InputError, match="damaged"):
        contents(path)


def test_other_files_are_told_apart(tmp_path):
    (tmp_path / "text").write_text("[circuit]")
    os.mkfifo(tmp_path / "pipe")
    h5py.File(tmp_path / "hdf5", "w").close()
    for name in "text", "pipe", "hdf5":
        with pytest.raises(switchsim.InputError, match="not a switchsim results file"):
            switchsim.open_result(tmp_path / name)
    with pytest.raises(switchsim.InputError, match="cannot be read"):
        switchsim.open_result(tmp_path / "absent")
    switchsim.run(config(TINY), tmp_path / "later").close()
    with h5py.File(tmp_path / "later", "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(switchsim.InputError, match="upgrade switchsim"):
        switchsim.open_result(tmp_path / "later")
