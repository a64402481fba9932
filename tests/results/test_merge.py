import random
import signal
from dataclasses import replace

import pytest
from runner.jobs import STAGED, SWEPT, TINY, config, names_in
from support import assert_same_results

import switchsim
from switchsim.results.join import can_join
from switchsim.results.reader import Reader
from switchsim.results.survey import spans


@pytest.fixture
def shards(tmp_path):
    def shards(job, count, stem="part"):
        paths = [tmp_path / f"{stem}-{index}.h5" for index in range(count)]
        for index, path in enumerate(paths):
            switchsim.run(job, path, shard=(index, count), workers=1).close()
        return paths

    return shards


@pytest.mark.parametrize(
    ("source", "count"),
    [
        (STAGED, 1),
        (STAGED, 4),
        (SWEPT, 3),
        (TINY, 9),  # three of them empty
        (TINY | {"record": {"keep": 0}, "run": {"trajectories": 3, "events": 50, "seed": 0}}, 2),
        (TINY | {"sweep": {"circuit.R": [3, 4, 5]}}, 20),
    ],
)
def test_shards_in_any_order_give_the_unsharded_file(source, count, shards, simulate, tmp_path):
    parts, whole = shards(config(source), count), simulate(source)
    random.Random(1).shuffle(parts)
    with switchsim.merge(parts, tmp_path / "out.h5") as merged:
        assert_same_results(merged, whole)
        assert (merged.complete, merged.kind, merged.shard) == (True, "run", (0, 1))
        assert merged.config.to_toml() == whole.config.to_toml()
        assert all(point.finished for point in merged)


def refusal(parts, tmp_path, **options):
    before = names_in(tmp_path)
    with pytest.raises(switchsim.InputError) as error:
        switchsim.merge(parts, tmp_path / "out.h5", **options)
    assert names_in(tmp_path) == before
    return str(error.value).replace(f"{tmp_path}/", "")


def test_missing_and_doubled_parts_are_named(shards, tmp_path):
    parts = shards(config(TINY), 5)
    assert "shards 1-2,4 are missing, of 5" in refusal(parts[::3], tmp_path)
    assert "shard 2 is doubled" in refusal([*parts, parts[2]], tmp_path, partial=True)
    assert "no parts" in refusal([], tmp_path)
    assert "both a part and the output" in refusal([tmp_path / "out.h5"], tmp_path, force=True)


@pytest.mark.parametrize(
    ("job", "count", "reason"),
    [({"seed": 4}, 3, "run.seed was 3 and is now 4"), ({}, 2, "it is one of 2 shards")],
)
def test_the_foreign_part_is_named_even_when_it_comes_first(job, count, reason, shards, tmp_path):
    parts, others = shards(config(TINY), 3), shards(config(TINY, **job), count, "other")
    message = refusal([others[0], *parts[1:]], tmp_path, partial=True)
    assert "other-0.h5 is foreign" in message
    assert reason in message
    assert message.count("is foreign") == 1


def test_another_checkpoint_interval_is_not_foreign(shards, tmp_path):
    parts = shards(config(TINY), 2)[0], shards(config(TINY, checkpoint=5), 2, "other")[1]
    with switchsim.merge(parts, tmp_path / "out.h5") as merged:
        assert merged.complete


def test_an_incomplete_set_merges_only_when_asked_and_is_marked(shards, interrupt, tmp_path):
    job = config(STAGED, time=40_000, trajectories=9)
    parts = shards(job, 3)
    assert interrupt(job, parts[1], 1, shard=(1, 3), force=True, workers=1)
    assert "part-1.h5 (shard 1) is unfinished" in refusal(parts, tmp_path)
    with switchsim.merge(parts[:2], tmp_path / "some.h5", partial=True) as merged:
        assert (merged.complete, merged.kind) == (False, "partial merge")
        assert merged.missing_shards == (1, 2)
        assert not merged.point().finished
        assert {0, 1, 3, 6} <= set(merged.point()["trajectory"]) <= {0, 1, 3, 4, 6, 7}
    assert "some.h5 is foreign" in refusal([tmp_path / "some.h5", parts[2]], tmp_path)
    with pytest.raises(switchsim.InputError, match="not from a run"):
        switchsim.run(job, tmp_path / "some.h5", resume=True)


def test_a_signal_stops_a_merge_and_leaves_nothing(shards, tmp_path, monkeypatch):
    parts, read = shards(config(TINY), 3), Reader.read_point

    def signalled(*arguments):
        signal.raise_signal(signal.SIGTERM)
        return read(*arguments)

    monkeypatch.setattr(Reader, "read_point", signalled)
    with pytest.raises(switchsim.Interrupted, match="nothing was written"):
        switchsim.merge(parts, tmp_path / "out.h5")
    assert names_in(tmp_path) == [part.name for part in parts]


def test_spans_read_as_sbatch_takes_them():
    assert spans([0, 2, 3, 4, 9, 10]) == "0,2-4,9-10"


def test_shards_join_though_their_pilots_reached_unequally_far(run_network):
    network = {"species": {"A": 0}, "reactions": [{"equation": "0 -> A", "rate": 1}]}
    axes = run_network(network).recording
    assert can_join(axes, replace(axes, min_bins=axes.min_bins + 1))
    assert not can_join(axes, replace(axes, finest=(2.0,)))
