"""Whether some results are the shards of one run, and the header of their merge."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from switchsim.config.schema import differences
from switchsim.errors import InputError
from switchsim.loader import is_of_first_reading, misreading, stored_config
from switchsim.results.header import RARE, Header, RareRequest

_MAX_FAULTS_LISTED = 8
_SHARDED_KINDS = ("run", RARE)


class _Run(NamedTuple):
    """What the headers of one run's shards have in common."""

    kind: str
    config: str
    shard_count: int
    rare: RareRequest | None
    rare_seed: int | None  # since its config may have no place for one


class _Part(NamedTuple):
    position: int  # among the parts, as they were given
    name: str
    run: _Run
    header: Header
    points: list[int]


class Survey:
    """Takes the header of each part in turn, and then gives its verdict."""

    def __init__(self) -> None:
        self._parts: list[_Part] = []
        self._first_of_run: dict[_Run, _Part] = {}

    def add(self, name: str, header: Header, points: list[int]) -> None:
        rare_seed = header.seed if header.rare else None
        run = _Run(header.kind, header.config, header.shard[1], header.rare, rare_seed)
        if first := self._first_of_run.get(run):
            # Sharing the text keeps memory flat, though a config may hold megabytes of SBML.
            run = first.run
            header = replace(header, config=run.config, software=first.header.software)
        part = _Part(len(self._parts), name, run, header, points)
        self._parts.append(part)
        self._first_of_run.setdefault(run, part)

    @property
    def spans_releases(self) -> bool:
        """Whether some kernel differs between the releases that wrote the parts."""
        return len({part.header.streams for part in self._parts}) > 1

    def verdict(self, partial: bool) -> tuple[Header, dict[int, list[int]]]:
        """The merged header, and for each point the positions of the parts that hold it."""
        reference = self._reference()
        shards = self._by_shard(reference)
        count = reference.run.shard_count
        missing = [index for index in range(count) if index not in shards]
        unfinished = [index for index, part in shards.items() if not part.header.has_ended]
        if (missing or unfinished) and not partial:
            faults = [f"{shards[index].name} (shard {index}) is unfinished" for index in unfinished]
            if missing:
                which = "shard {} is" if len(missing) == 1 else "shards {} are"
                faults.insert(0, f"{which.format(spans(missing))} missing, of {count}")
            raise _refusal(
                faults, "run them with --resume, or add --partial to merge what there is"
            )

        holders = defaultdict(list)
        for part in shards.values():
            for point in part.points:
                holders[point].append(part.position)
        lacking = tuple(sorted(missing + unfinished))
        header = replace(
            reference.header,
            kind="partial merge" if lacking else reference.run.kind,
            complete=not lacking,
            shard=(0, 1),
            missing=lacking,
            streams=max(part.header.streams for part in shards.values()),
            mixed_streams=any(part.header.mixed_streams for part in shards.values()),
            seconds=sum(part.header.seconds for part in shards.values()),
        )
        # Shards of `rare` may have had different goals, and the merge is judged by the hardest.
        if requests := [part.header.rare for part in shards.values() if part.header.rare]:
            header = replace(header, rare=min(requests, key=lambda request: request.error))
        return header, holders

    def _reference(self) -> _Part:
        """A part of the run that has most, so that the odd one out is called foreign."""
        votes = Counter(part.run for part in self._parts)
        commonest = max(votes, key=lambda run: (run.kind in _SHARDED_KINDS, votes[run]))
        return self._first_of_run[commonest]

    def _by_shard(self, reference: _Part) -> dict[int, _Part]:
        """The parts in the order of their shards. Refuses any that is foreign or doubled."""
        reasons = {run: _why_foreign(part, reference) for run, part in self._first_of_run.items()}
        faults = []
        shards: dict[int, _Part] = {}
        for part in self._parts:
            index = part.header.shard[0]
            if reasons[part.run]:
                faults.append(f"{part.name} is foreign: {reasons[part.run]}")
            elif index in shards:
                faults.append(f"shard {index} is doubled: {shards[index].name} and {part.name}")
            else:
                shards[index] = part
        if faults:
            raise _refusal(faults, "give each shard of one run once")
        return dict(sorted(shards.items()))


def _why_foreign(part: _Part, reference: _Part) -> str | None:
    run = part.run
    wanted = reference.run
    if run.kind not in _SHARDED_KINDS:
        return f"it is no shard of a run ({run.kind})"
    if run.kind != wanted.kind:
        return f"it is from `{run.kind}`, and {reference.name} from `{wanted.kind}`"
    if run.rare and wanted.rare:
        changes = wanted.rare.differences(run.rare)
        if run.rare_seed != wanted.rare_seed:
            changes.append(f"the seed was {wanted.rare_seed} and is now {run.rare_seed}")
        if changes:
            return f"against {reference.name}, {changes[0]}"
    if run.config != wanted.config:
        texts = (wanted.config, run.config)
        configs = [stored_config(text, "a part's config") for text in texts]
        if changes := differences(*configs):
            return f"against {reference.name}, {changes[0]}"
        earlier = list(map(is_of_first_reading, texts, configs))
        if earlier.count(True) == 1:
            at = earlier.index(True)
            if fault := misreading(texts[at], configs[at]):
                return f"{(reference, part)[at].name} holds another model, since {fault}"
    if run.shard_count != wanted.shard_count:
        return (
            f"it is one of {run.shard_count} shards, "
            f"and {reference.name} one of {wanted.shard_count}"
        )
    return None


def _refusal(faults: Sequence[str], remedy: str) -> InputError:
    listed = list(faults[:_MAX_FAULTS_LISTED])
    if len(faults) > len(listed):
        listed.append(f"and {len(faults) - len(listed)} more")
    return InputError(f"cannot merge: {'; '.join(listed)}; {remedy}")


def spans(indices: Sequence[int]) -> str:
    """Sorted numbers as `sbatch --array` takes them: 1,4-7."""
    runs: list[list[int]] = []
    for index in indices:
        if runs and index == runs[-1][-1] + 1:
            runs[-1].append(index)
        else:
            runs.append([index])
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
