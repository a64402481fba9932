"""What is recorded at one sweep point: the axes of every array."""

import math
from dataclasses import dataclass, replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats, Ints
from switchsim.errors import BadKey
from switchsim.expressions.parser import parse, to_text
from switchsim.expressions.tree import Expression, is_condition, substitute
from switchsim.model.fate_rule import FateRule, dominance_rule, markers, rules_by_stage
from switchsim.model.fates import most_named, species_index
from switchsim.model.point import Point
from switchsim.model.vectors import one_each
from switchsim.results.traits import traits_of

PROMOTER_STATES = ("free", "own", "other")

_ALL_PAIRS_UP_TO = 3
_EXACT_COVARIANCE_UP_TO = 16  # its cost per event grows with the number of species
_SAMPLED_COVARIANCE_UP_TO = 1024
_MAX_COUNT_BINS = 512
CONTINUOUS_BINS = 200
_REFINEMENTS = 16  # how often the expected bins of a real value can be halved
_NARROWEST = 2.0**-300  # far from underflow, even when halved and squared
_BYTES_PER_BIN = 8
_SPARE_BYTES = 2**26  # for a worker's histograms to grow into
_FATE_PAIR_BYTES = 2**27  # for joint histograms that nobody asked for


class Extent(NamedTuple):
    """The least and greatest value of each species that a method expects."""

    lower: Floats
    upper: Floats
    whole: NDArray[np.bool_]  # which species take only whole values
    adaptive: bool  # whether the bins should follow the values, since this is only a guide


@dataclass(frozen=True)
class Recording:
    """Bin b of species s covers lower[s] + width[s] * [b, b + 1).

    Histograms have one more bin, the last, for everything outside that range. For whole counts
    the edges lie halfway between whole numbers. Where the bins are `adaptive`, `bins`, `lower` and
    `width` change as a run goes on; results/bins.py says how.
    """

    species: tuple[str, ...]
    starts: tuple[float, ...]
    time: float | None
    events: int | None
    burn_in: float
    samples: int
    keep: int
    discrete: bool
    bins: int
    lower: tuple[float, ...]
    width: tuple[float, ...]
    pairs: tuple[tuple[int, int], ...]
    covariance: str  # "exact", "sampled" or "none"
    promoters: bool
    fates: tuple[int, ...]  # the species of each fate, unless the fates are named
    high: tuple[float, ...]
    low: tuple[float, ...]
    stop: str
    # Format version 1 has none of these.
    centred: bool = False  # false if some centred sums were worked out from raw ones
    origin: tuple[float, ...] = ()
    finest: tuple[float, ...] = ()
    min_bins: int = 0
    max_bins: int = 0
    fixed_lower: bool = False  # whether adaptive bins must begin at `origin`
    # From [fates.when], with numbers for the parameters. Format version 2 has neither.
    named_fates: tuple[str, ...] = ()
    conditions: tuple[tuple[str, ...], ...] = ()  # [stage][fate]
    snapshots: tuple[float, ...] = ()  # their times, ascending; since format version 3
    drawn: tuple[str, ...] = ()  # the dotted keys that differ between cells; likewise

    @property
    def adaptive(self) -> bool:
        return self.max_bins > 0

    @property
    def working_bins(self) -> int:
        """How many bins a kernel has room for."""
        return self.max_bins or self.bins

    @property
    def fate_names(self) -> tuple[str, ...]:
        """In the order of every list over fates. It is empty if none are recorded."""
        return self.named_fates or tuple(self.species[at] for at in self.fates)

    def conditions_in(self, stage: int) -> tuple[Expression, ...]:
        """That of each named fate."""
        return tuple(substitute(parse(text), {}) for text in self.conditions[stage])

    def fate_rules(self) -> tuple[FateRule, ...]:
        """By stage."""
        if self.named_fates:
            conditions = [self.conditions_in(stage) for stage in range(len(self.starts))]
            return rules_by_stage(self.species, conditions)
        return (dominance_rule(self.species, self.fates, self.high, self.low),) * len(self.starts)

    def with_fixed_bins(self) -> "Recording":
        """The same, with bins that stay as they are now."""
        return replace(self, origin=(), finest=(), min_bins=0, max_bins=0, fixed_lower=False)

    @property
    def sample_times(self) -> Floats:
        """When the samples are taken; empty for a run limited by events."""
        if self.time is None:
            return np.empty(0)
        # Dividing last puts a sample at 0.3 on the same number as a change written as 0.3.
        times = np.arange(self.samples) * self.time / (self.samples - 1)
        times[-1] = self.time
        return times

    @property
    def sample_events(self) -> Ints:
        """After how many events the samples are taken; empty for a run limited by time."""
        if self.events is None:
            return np.empty(0, np.int64)
        # In two parts, since the product of events and a sample's number may overflow.
        intervals = self.samples - 1
        step, rest = divmod(self.events, intervals)
        numbers = np.arange(self.samples, dtype=np.int64)
        return numbers * step + numbers * rest // intervals

    def edges(self, species: int) -> Floats:
        return self.lower[species] + self.width[species] * np.arange(self.bins + 1.0)

    def centres(self, species: int) -> Floats:
        return self.lower[species] + self.width[species] * np.arange(0.5, self.bins, dtype=float)

    def sizes(self, trajectories: int, kept: int) -> dict[str, int]:
        """The length of every dimension. An array with an empty dimension is not recorded."""
        n = len(self.species)
        moment = 0 if self.covariance == "none" else n + 1
        return {
            "trajectory": trajectories,
            "kept": kept,
            "species": n,
            "stage": len(self.starts),
            "change": len(self.starts) - 1,
            "sample": self.samples,
            "time": 0 if self.time is None else self.samples,
            "snapshot": len(self.snapshots),
            "drawn_key": len(self.drawn),
            "bin": self.bins + 1,
            "bin_2": self.bins + 1,
            "pair": len(self.pairs),
            "moment": moment,
            "moment_2": moment,
            "promoter_state": len(PROMOTER_STATES) if self.promoters else 0,
            "fate": len(self.fate_names),
            "fate_2": len(self.fate_names),
        }


def plan_recording(point: Point, extent: Extent) -> Recording:
    """Choose the axes. The histograms cover the extent, unless the config says otherwise."""
    record = point.record
    run = point.run
    fates = point.fates
    if record.promoters and not (point.model.has_promoters and traits_of(run.method).discrete):
        raise BadKey("record.promoters", 'needs a [circuit] and method = "ssa"; remove it', True)
    discrete = bool(extent.whole.all())
    lower, upper = _range(point, extent)
    if discrete:
        lower = np.floor(lower) - 0.5
        span = np.ceil(upper) + 0.5 - lower
        width = np.ceil(span / (record.bins or _MAX_COUNT_BINS))
        bins = math.ceil(np.max(span / width))
    else:
        bins = record.bins or CONTINUOUS_BINS
        width = (upper - lower) / bins
    recording = Recording(
        species=point.species,
        starts=point.starts,
        time=run.time,
        events=run.events,
        burn_in=run.burn_in,
        samples=record.samples,
        keep=min(record.keep, run.trajectories),
        discrete=discrete,
        bins=bins,
        lower=tuple(map(float, lower)),
        width=tuple(map(float, width)),
        pairs=_pairs(point, bins),
        covariance=_covariance(record.covariance, len(point.species)),
        promoters=record.promoters,
        fates=fates.species if fates else (),
        high=tuple(fates.high.tolist()) if fates else (),
        low=tuple(fates.low.tolist()) if fates else (),
        stop=fates.stop if fates else "never",
        centred=True,
        named_fates=fates.names if fates and fates.conditions else (),
        conditions=tuple(tuple(map(to_text, one)) for one in fates.conditions) if fates else (),
        snapshots=record.snapshots or (),
        drawn=point.drawn,
    )
    if extent.adaptive and record.upper is None:
        return _adaptive(recording, point, extent)
    return recording


def _range(point: Point, extent: Extent) -> tuple[Floats, Floats]:
    """The least and greatest value of each species that the histograms are to cover."""
    record = point.record
    count = len(point.species)
    lower = extent.lower if record.lower is None else one_each(record.lower, count, "record.lower")
    upper = extent.upper if record.upper is None else one_each(record.upper, count, "record.upper")
    if np.any(upper <= lower):
        problem = "leaves the histograms no range; record.upper must exceed record.lower"
        if record.upper is None:
            raise BadKey("record.lower", problem, record.lower)
        raise BadKey("record.upper", problem, record.upper)
    return lower, upper


def _adaptive(fixed: Recording, point: Point, extent: Extent) -> Recording:
    """The same with bins that follow the values, as they are before anything is measured."""
    record = point.record
    start = np.zeros(len(fixed.species))
    if record.lower is not None:
        start = one_each(record.lower, len(start), "record.lower")
    origin = np.where(extent.whole, np.floor(start) - 0.5, start)
    expected = np.maximum(fixed.width, _NARROWEST)
    finest = np.where(extent.whole, 1.0, np.exp2(np.floor(np.log2(expected)) - _REFINEMENTS))

    wanted = record.bins or (_MAX_COUNT_BINS if fixed.discrete else CONTINUOUS_BINS)
    choices = np.arange(max(fixed.bins, 2), wanted + 1)
    affordable = choices[_histogram_bytes(point, choices, len(fixed.pairs)) <= _SPARE_BYTES]
    return replace(
        fixed,
        lower=tuple(origin.tolist()),
        width=tuple(finest.tolist()),
        origin=tuple(origin.tolist()),
        finest=tuple(finest.tolist()),
        min_bins=fixed.bins,
        max_bins=int(affordable.max(initial=choices[0])),
        fixed_lower=record.lower is not None,
    )


def has_room_for_counts(point: Point) -> bool:
    """Whether the bins of whole numbers follow the values, with room for as many as are wanted."""
    record = point.record
    if record.lower is not None or record.upper is not None:
        return False
    wanted = record.bins or _MAX_COUNT_BINS
    pairs = _pairs(point, bins=1)  # more bins could leave fewer
    return bool(_histogram_bytes(point, wanted, len(pairs)) <= _SPARE_BYTES)


def _histogram_bytes(point: Point, bins: Ints | int, pairs: int) -> Floats:
    side = np.asarray(bins) + 1.0
    values_per_stage = side * (len(point.species) + pairs * side)
    return np.asarray(_BYTES_PER_BIN * len(point.starts) * values_per_stage)


def _defining_species(point: Point) -> list[int]:
    """The fates' species; or, if these are true-or-false outputs, those in their formulas."""
    fates = list(dict.fromkeys(point.fates.species)) if point.fates else []
    outputs = point.models[-1].outputs
    formulas = [outputs.get(point.species[at], 0.0) for at in fates]
    if all(map(is_condition, formulas)):
        named = most_named(formulas, point.species)
        if len(named) > 1:
            return named
    return fates


def _default_pairs(point: Point, bins: int) -> tuple[tuple[int, int], ...]:
    """All pairs of a few species, or else those of the few that the fates single out."""
    n = len(point.species)
    if n <= _ALL_PAIRS_UP_TO:
        return tuple(combinations(range(n), 2))
    if not point.fates or not point.fates.conditions:
        chosen = _defining_species(point)
    elif point.model.has_promoters:
        return ()  # one pair would slow a circuit's kernel by a quarter
    else:
        chosen = markers(point.fates.conditions[-1], point.species)[:2]
    if len(chosen) == n:
        return ()
    if len(chosen) > _ALL_PAIRS_UP_TO:
        chosen = chosen[:2]
    pairs = tuple(combinations(chosen, 2))
    while pairs and _histogram_bytes(point, bins, len(pairs)) > _FATE_PAIR_BYTES:
        pairs = pairs[:-1]
    return pairs


def _pairs(point: Point, bins: int) -> tuple[tuple[int, int], ...]:
    n = len(point.species)
    if point.record.pairs is None:
        return _default_pairs(point, bins)
    pairs: dict[frozenset[int], tuple[int, int]] = {}
    for pair in point.record.pairs:
        i, j = (_pair_member(member, point) for member in pair)
        if i == j or max(i, j) >= n:
            problem = f"needs two different species, by name or by number from 1 to {n}"
            raise BadKey("record.pairs", problem, pair)
        pairs.setdefault(frozenset((i, j)), (i, j))
    return tuple(pairs.values())


def _pair_member(member: str | int, point: Point) -> int:
    """The index of a species that is given by name, or by its number from 1."""
    if isinstance(member, str):
        return species_index(member, point.species, "record.pairs")
    return member - 1


def _covariance(asked: str, species: int) -> str:
    if asked == "auto":
        if species <= _EXACT_COVARIANCE_UP_TO:
            return "exact"
        return "sampled" if species <= _SAMPLED_COVARIANCE_UP_TO else "none"
    return asked
