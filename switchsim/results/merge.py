"""Joining the files of a run's shards into the file that one unsharded run would give."""

import os
import warnings
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np

from switchsim.config.schema import differences
from switchsim.destination import Destination, results_path
from switchsim.errors import InputError
from switchsim.loader import stored_config
from switchsim.results.arrays import FIELDS, ROWS, SUMS
from switchsim.results.bins import Histograms, on_fixed_bins
from switchsim.results.header import Header
from switchsim.results.point import PointResult
from switchsim.results.reader import Reader
from switchsim.results.recording import Recording
from switchsim.results.result import Result, open_result
from switchsim.results.sums import add_sums
from switchsim.results.writer import Writer
from switchsim.signals import deferred_signals, interruption

_NAMED = 8  # how many faulty parts a message lists
_OF_PAIRS = ("product_integral", "centred_product")
_SURVEY_SHARE = 0.2  # of the work


def merge(
    parts: Iterable[str | os.PathLike[str]],
    output: str | os.PathLike[str],
    *,
    partial: bool = False,
    force: bool = False,
    progress: Callable[[float], object] | None = None,
) -> Result:
    """Join shards, in any order. `partial` accepts missing or unfinished ones, and says so.

    `progress` is called with the fraction done.
    """
    report = progress or (lambda fraction: None)
    paths = [Path(part) for part in parts]
    if not paths:
        raise InputError("there are no parts to merge; name the files of the shards")
    for path in paths:
        if os.path.realpath(path) == os.path.realpath(output):
            raise InputError(f"{path}: is both a part and the output; choose another output")
    with (
        deferred_signals() as caught,
        Destination(results_path(output), force) as destination,
        Writer(destination) as writer,
    ):
        surveyed = _Steps(report, 0, _SURVEY_SHARE, len(paths))
        header, holders = _survey(_readers(paths, caught, surveyed), partial)
        joined = _Steps(report, _SURVEY_SHARE, 1, sum(map(len, holders.values())))
        settings = stored_config(header.config, f"the config in {paths[0]}").run
        assert settings
        for index in sorted(holders):
            point = _join(_pieces(index, holders[index], header, caught, joined))
            whole = np.array_equal(point["trajectory"], np.arange(settings.trajectories))
            if header.complete and not whole:
                raise InputError("cannot merge: the parts do not hold each trajectory once")
            writer.add(replace(point, finished=point.finished and whole))
        writer.finish(header)
    return open_result(output)


class _Steps:
    """Reports progress from `start` to `end`, in so many steps."""

    def __init__(self, report: Callable[[float], object], start: float, end: float, count: int):
        self._report = report
        self._fractions = iter(np.linspace(start, end, count + 1)[1:].tolist())

    def take(self) -> None:
        self._report(next(self._fractions))


def _readers(paths: Iterable[Path], caught: list[int], steps: _Steps) -> Iterator[Reader]:
    """Open one part at a time, so that any number of them will do."""
    for path in paths:
        if caught:
            raise interruption(caught[0], "nothing was written. To go on, repeat the command")
        with closing(Reader(path)) as reader:
            yield reader
        steps.take()


def _survey(readers: Iterable[Reader], partial: bool) -> tuple[Header, dict[int, list[Path]]]:
    """Check that the parts belong together, and find which of them hold each point."""
    runs: dict[tuple[object, ...], tuple[Path, Header]] = {}  # a part to stand for each
    parts = []
    for reader in readers:
        header = reader.header
        run = header.kind, header.config, header.shard[1], header.streams
        model = runs.setdefault(run, (reader.path, header))
        # Sharing the text keeps memory flat, though a config may hold megabytes of SBML.
        header = replace(header, config=model[1].config, software=model[1].software)
        parts.append((model[0], reader.path, header, reader.point_indices()))
    # The odd one out is the foreign one, wherever it was named.
    votes = Counter(model for model, *_ in parts)
    first_path, first = max(runs.values(), key=lambda x: (x[1].kind == "run", votes[x[0]]))
    reasons = {path: _why_foreign(header, first, first_path) for path, header in runs.values()}
    faults: list[str] = []
    seconds = 0.0
    shards: dict[int, tuple[Path, bool, list[int]]] = {}
    for model_path, path, header, points in parts:
        index = header.shard[0]
        if reasons[model_path]:
            faults.append(f"{path} is foreign: {reasons[model_path]}")
        elif index in shards:
            faults.append(f"shard {index} is doubled: {shards[index][0]} and {path}")
        else:
            shards[index] = path, header.complete, points
            seconds += header.seconds
    if faults:
        raise InputError(f"cannot merge: {_listed(faults)}; give each shard of one run once")
    missing = [index for index in range(first.shard[1]) if index not in shards]
    unfinished = [index for index, (_, complete, _) in sorted(shards.items()) if not complete]
    if (missing or unfinished) and not partial:
        faults = [f"{shards[index][0]} (shard {index}) is unfinished" for index in unfinished]
        if missing:
            which = "shard {} is" if len(missing) == 1 else "shards {} are"
            faults.insert(0, f"{which.format(spans(missing))} missing, of {first.shard[1]}")
        raise InputError(
            f"cannot merge: {_listed(faults)}; run them with --resume, "
            "or add --partial to merge what there is"
        )
    holders = defaultdict(list)
    for _, (path, _, points) in sorted(shards.items()):
        for point in points:
            holders[point].append(path)
    lacking = tuple(sorted(missing + unfinished))
    kind = "partial merge" if lacking else "run"
    return (
        replace(
            first, kind=kind, complete=not lacking, shard=(0, 1), missing=lacking, seconds=seconds
        ),
        holders,
    )


def _why_foreign(header: Header, first: Header, first_path: Path) -> str | None:
    if header.kind != "run":
        return f"it is no shard of a run ({header.kind})"
    if header.config != first.config:
        configs = (stored_config(side.config, "a part's config") for side in (first, header))
        if changes := differences(*configs):
            return f"against {first_path}, {changes[0]}"
    if header.shard[1] != first.shard[1]:
        return f"it is one of {header.shard[1]} shards, and {first_path} one of {first.shard[1]}"
    if header.streams != first.streams:
        return f"it and {first_path} come from releases that simulate differently"
    return None


def _listed(faults: Sequence[str]) -> str:
    more = f"; and {len(faults) - _NAMED} more" if len(faults) > _NAMED else ""
    return "; ".join(faults[:_NAMED]) + more


def spans(indices: Sequence[int]) -> str:
    """Sorted numbers as `sbatch --array` takes them: 1,4-7."""
    runs = ([n for _, n in run] for _, run in groupby(enumerate(indices), lambda x: x[1] - x[0]))
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _pieces(
    index: int, paths: Sequence[Path], merged: Header, caught: list[int], steps: _Steps
) -> Iterator[PointResult]:
    seen: list[Recording] = []  # one from each format version
    for reader in _readers(paths, caught, steps):
        piece = reader.read_point(index)
        fits = all(_can_join(piece.recording, other) for other in seen)
        if not fits or reader.header.seed != merged.seed:
            raise InputError(f"{reader.path}: records other axes than {paths[0]}; run it again")
        if all(other.centred != piece.recording.centred for other in seen):
            seen.append(piece.recording)
        yield piece


def _can_join(one: Recording, other: Recording) -> bool:
    """Adaptive bins differ between shards. Version 1 has fixed ones, and fewer default pairs."""
    older, newer = sorted((one, other), key=lambda recording: recording.centred)
    if newer.centred and not older.centred:
        newer = replace(newer, centred=False, pairs=older.pairs and newer.pairs)
        if newer.adaptive:
            newer = replace(newer, origin=(), finest=(), min_bins=0, max_bins=0, fixed_lower=False)
            newer = replace(newer, bins=older.bins, lower=older.lower, width=older.width)
    if newer.adaptive:
        newer = replace(newer, bins=older.bins, lower=older.lower, width=older.width)
    return newer == older


def _as_version_1(piece: PointResult, older: Recording) -> PointResult:
    """On the axes of a shard that an earlier release began."""
    arrays = dict(piece.arrays)
    if not older.pairs:
        arrays["joint"] = arrays["joint"][:, :0]
        for name in _OF_PAIRS:
            arrays[name] = arrays[name][..., :0]
    if piece.recording.adaptive:
        ours = Histograms(piece.recording, arrays["marginal"], arrays["joint"])
        (_, arrays["marginal"], arrays["joint"]), exact = on_fixed_bins(ours, older)
        if not exact:
            warnings.warn(
                "some shards come from an earlier release, with other bins, so the merged "
                "histograms are slightly smoothed; run those shards again to avoid that",
                stacklevel=2,
            )
    return replace(piece, recording=older, arrays=arrays)


def _join(pieces: Iterator[PointResult]) -> PointResult:
    first = next(pieces)
    recording, finished = first.recording, first.finished
    arrays = {name: first[name] for name in SUMS}
    rows = {name: [first[name]] for name in ROWS}
    for piece in pieces:
        finished &= piece.finished
        part = piece
        if piece.recording.centred and not recording.centred:
            part = _as_version_1(piece, recording)
        elif recording.centred and not piece.recording.centred:
            so_far = arrays | {name: np.concatenate(rows[name]) for name in _OF_PAIRS}
            joined = replace(first, recording=recording, arrays=so_far)
            so_far = dict(_as_version_1(joined, piece.recording).arrays)
            rows |= {name: [so_far.pop(name)] for name in _OF_PAIRS}
            recording, arrays = piece.recording, so_far
        recording = add_sums(recording, arrays, part.recording, dict(part.arrays))
        for name in ROWS:
            rows[name].append(part[name])
    kept = [ids[: len(path)] for ids, path in zip(rows["trajectory"], rows["path"], strict=True)]
    order = {
        "trajectory": np.argsort(np.concatenate(rows["trajectory"])),
        "kept": np.argsort(np.concatenate(kept)),
    }
    for name in ROWS:
        stacked = np.concatenate(rows.pop(name))
        arrays[name] = stacked[order[FIELDS[name].dimensions[0]]] if len(stacked) else stacked
    return replace(first, recording=recording, arrays=arrays, finished=finished, in_flight=None)
