"""Joining the results of a run's shards into the one that an unsharded run would give."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from switchsim.config.schema import Config
from switchsim.destination import Destination
from switchsim.endings import output_path, results_path
from switchsim.errors import InputError
from switchsim.loader import stored_config
from switchsim.results.header import Header
from switchsim.results.join import can_join, join
from switchsim.results.memory import MemoryStore
from switchsim.results.point import PointResult
from switchsim.results.rare_point import Ending, RarePoint
from switchsim.results.reader import Reader
from switchsim.results.recording import Recording
from switchsim.results.result import Result, open_result, stored_path
from switchsim.results.store import Sink, Store
from switchsim.results.survey import Survey
from switchsim.results.writer import Writer
from switchsim.signals import deferred_signals, interruption

Part = Result | str | os.PathLike[str]

_SURVEY_SHARE = 0.2  # of the work
_MAX_OPEN_FILES = 16  # any others are opened for each point, so that any number of parts will do


class RarePiece(NamedTuple):
    """A point of `rare`, as one part has it."""

    name: str
    point: RarePoint
    streams: int  # the latest stream number of the release that wrote the part


class JoinedRare(NamedTuple):
    point: RarePoint
    mixed_streams: bool  # whether the point's kernel changed between the parts' releases


# It takes the merged header and its config too. The method that knows how is in a higher layer.
JoinRare = Callable[[Iterable[RarePiece], Header, Config], JoinedRare]


def merge(
    parts: Iterable[Part],
    output: str | os.PathLike[str] | None,
    partial: bool,
    force: bool,
    progress: Callable[[float], object] | None,
    join_rare: JoinRare,
) -> Result:
    """As `switchsim.merge`."""
    if isinstance(parts, Result | str | os.PathLike):
        parts = [parts]
    sources = [part.store if isinstance(part, Result) else stored_path(part) for part in parts]
    if not sources:
        raise InputError("there are no parts to merge; name the files of the shards")
    report = progress or (lambda fraction: None)
    if output is None:
        store = MemoryStore()
        with deferred_signals() as caught:
            _merge_into(store, _Parts(sources, caught), partial, report, join_rare)
        return Result(store)

    output = output_path(output)
    for source in sources:
        path = source if isinstance(source, Path) else source.path
        if path and os.path.realpath(path) == os.path.realpath(output):
            raise InputError(f"{path}: is both a part and the output; choose another output")
    with (
        deferred_signals() as caught,
        Destination(results_path(output), force) as destination,
        Writer(destination) as writer,
    ):
        _merge_into(writer, _Parts(sources, caught), partial, report, join_rare)
    return open_result(output)


class _Parts:
    """The parts by position. Opening one is also when a signal is answered."""

    def __init__(self, sources: Sequence[Store | Path], caught: list[int]) -> None:
        self._sources = list(sources)
        self._caught = caught
        self._stack = ExitStack()

    def __len__(self) -> int:
        return len(self._sources)

    def name(self, position: int) -> str:
        source = self._sources[position]
        path = source if isinstance(source, Path) else source.path
        return str(path) if path else f"parts[{position}]"

    @contextmanager
    def opened(self, position: int) -> Iterator[Store]:
        if self._caught:
            raise interruption(self._caught[0], "nothing was written. To go on, repeat the command")
        source = self._sources[position]
        if not isinstance(source, Path):
            yield source
        elif position < _MAX_OPEN_FILES:
            reader = self._stack.enter_context(closing(Reader(source)))
            self._sources[position] = reader
            yield reader
        else:
            with closing(Reader(source)) as reader:
                yield reader

    def close(self) -> None:
        self._stack.close()


def _merge_into(
    sink: Sink, parts: _Parts, partial: bool, report: Callable[[float], object], join_rare: JoinRare
) -> None:
    with closing(parts):
        survey = Survey()
        surveyed = _stepper(report, 0, _SURVEY_SHARE, len(parts))
        for position in range(len(parts)):
            with parts.opened(position) as store:
                survey.add(parts.name(position), store.header, store.point_indices())
            surveyed()
        header, holders = survey.verdict(partial)
        joined = _stepper(report, _SURVEY_SHARE, 1, sum(map(len, holders.values())))
        if header.rare:
            header = _add_rare_points(sink, parts, header, holders, joined, join_rare)
        else:
            header = _add_points(sink, parts, header, holders, joined, survey.spans_releases)
    sink.finish(header)


def _add_points(
    sink: Sink,
    parts: _Parts,
    header: Header,
    holders: Mapping[int, Sequence[int]],
    step: Callable[[], object],
    spans_releases: bool,
) -> Header:
    """Returns the header with what only the points can tell."""
    settings = stored_config(header.config, f"the config in {parts.name(0)}").run
    assert settings
    all_trajectories = np.arange(settings.trajectories)
    is_mixed = header.mixed_streams
    for index in sorted(holders):
        point = join(_pieces(index, parts, holders[index], header, step))
        whole = np.array_equal(point["trajectory"], all_trajectories)
        if header.complete and not whole:
            raise InputError("cannot merge: the parts do not hold each trajectory once")
        sink.add(replace(point, finished=point.finished and whole))
        is_outdated = not all(stream.is_current for stream in point.streams)
        is_mixed |= len(point.streams) > 1 or (spans_releases and is_outdated)
    return replace(header, mixed_streams=is_mixed)


def _add_rare_points(
    sink: Sink,
    parts: _Parts,
    header: Header,
    holders: Mapping[int, Sequence[int]],
    step: Callable[[], object],
    join_rare: JoinRare,
) -> Header:
    """Likewise. Whether the goal is met is judged afresh, from all the replicates."""

    def pieces(index: int) -> Iterator[RarePiece]:
        for position in holders[index]:
            with parts.opened(position) as store:
                point = store.read_rare_point(index)
                piece = RarePiece(parts.name(position), point, store.header.streams)
            yield piece
            step()

    config = stored_config(header.config, f"the config in {parts.name(0)}")
    meets_goal = len(holders) == config.point_count
    is_mixed = header.mixed_streams
    for index in sorted(holders):
        joined = join_rare(pieces(index), header, config)
        meets_goal &= joined.point.ended_by is Ending.ERROR
        is_mixed |= joined.mixed_streams
        sink.add(joined.point)
    has_ended = not header.missing
    return replace(
        header,
        complete=has_ended and meets_goal,
        short_of_goal=has_ended and not meets_goal,
        mixed_streams=is_mixed,
    )


def _stepper(
    report: Callable[[float], object], start: float, end: float, steps: int
) -> Callable[[], object]:
    """A function whose calls report progress from `start` to `end`, in so many steps."""
    fractions = iter(np.linspace(start, end, steps + 1)[1:].tolist())
    return lambda: report(next(fractions))


def _pieces(
    index: int, parts: _Parts, holders: Sequence[int], merged: Header, step: Callable[[], object]
) -> Iterator[PointResult]:
    """One point as each of its holders has it."""
    seen: dict[bool, Recording] = {}  # one from each format version
    for position in holders:
        with parts.opened(position) as store:
            piece = store.read_point(index)
            same_seed = store.header.seed == merged.seed
        if not (same_seed and all(can_join(piece.recording, other) for other in seen.values())):
            raise InputError(
                f"{parts.name(position)}: records other axes than {parts.name(holders[0])}; "
                "run it again"
            )
        seen.setdefault(piece.recording.centred, piece.recording)
        yield piece
        step()
