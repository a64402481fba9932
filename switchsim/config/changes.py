"""The tables that change model values: [[schedule]] over time, [sweep] between runs."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal, localcontext
from typing import Annotated, Any, TypeVar

from switchsim import limits
from switchsim.config.dotted import join_key, split_key
from switchsim.config.fields import Checked, NonNegative, choice, number, unquoted, whole
from switchsim.config.genes import is_knockout_key, read_mutants
from switchsim.config.section import Section
from switchsim.config.tables import MODEL_TABLES, can_be_scheduled, can_be_swept, owner_of
from switchsim.errors import BadKey

T = TypeVar("T")
Sweep = dict[str, tuple[Any, ...]]  # the values of each dotted key

RANGE_KEYS = ("from", "to", "count", "scale")
_RANGE_DIGITS = 30

# What can be swept besides the values of a model.
_SWEPT_SETTINGS = re.compile(
    r"schedule\.[0-9]+\.(time|set\..+)|fates\.((high|low)(\..+)?|when\..+)|run\.(noise|step)|cells\..+"
)
# Keys whose values stay text, even if they look like numbers.
_TEXT = re.compile(r"circuit\.names.*|degenerate\.(phi|f|g)|.*genes\.(knockout|file)")


def _settings(table: object) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise ValueError("must be a table, such as { circuit.gamma = 2 }")
    return {key: unquoted(value) for key, value in table.items()}


class Change(Section):
    """One entry of the schedule."""

    time: NonNegative
    # By dotted key. The values are checked in the tables that they enter.
    set: Annotated[dict[str, Any], Checked(_settings)]


def read_sweep(table: object) -> Sweep:
    """The values of each swept key, with ranges written out."""
    if not isinstance(table, Mapping):
        raise BadKey("sweep", "must be a table, with lines like circuit.gamma = [1, 2]", table)
    axes = {}
    points = 1
    for key, value in table.items():
        if not (can_be_swept(key) or _SWEPT_SETTINGS.fullmatch(key)):
            raise BadKey(f"sweep.{key}", "cannot be swept; sweep a value of the model")
        try:
            axis = _range_values(value) if isinstance(value, dict) else value
            if is_knockout_key(key):
                axis = read_mutants(value)
            if not isinstance(axis, list | tuple) or not axis:
                raise ValueError("must be a list of values, or { from = 1, to = 2, count = 11 }")
        except ValueError as error:
            raise BadKey(f"sweep.{key}", str(error), value) from None
        points *= len(axis)
        if points > limits.SWEEP_POINTS:
            problem = f"takes the sweep to {points:,} points; the limit is {limits.SWEEP_POINTS:,}"
            raise BadKey(f"sweep.{key}", f"{problem}, so give fewer values")
        axes[key] = tuple(axis) if _TEXT.fullmatch(key) else unquoted(axis)
    return axes


def check_changes(
    schedule: Sequence[Change], sweep: Mapping[str, Any], model: str, end: float | None
) -> None:
    """Refuse a change that could have no effect, or that another would undo at once."""
    if len(schedule) > limits.STAGES:
        problem = f"has {len(schedule):,} entries; the limit is {limits.STAGES:,}, so give fewer"
        raise BadKey("schedule", problem)
    # A sweep sets its values at time 0, as far as the schedule is concerned.
    moments = {0.0: [("sweep", key) for key in sweep]}
    for index, change in enumerate(schedule):
        entry = f"schedule.{index}"
        if end is not None and change.time >= end:
            problem = f"would never happen; make it less than run.time ({end:g})"
            raise BadKey(f"{entry}.time", problem, change.time)
        for key in change.set:
            if not can_be_scheduled(key):
                problem = "cannot change during a run; set only rates and parameters"
                raise BadKey(f"{entry}.set.{key}", problem)
            moments.setdefault(change.time, []).append((f"{entry}.set", key))
    for changes in moments.values():
        _check_moment(changes, model)


def _check_moment(changes: Iterable[tuple[str, str]], model: str) -> None:
    """The changes of one time, each a place and a key, must be of the model and not overlap."""
    written: dict[str, str] = {}
    for place, key in sorted(changes, key=lambda change: len(change[1])):
        parts = split_key(key)
        owner = owner_of(parts[0])
        if owner in MODEL_TABLES and owner != model:
            raise BadKey(f"{place}.{key}", f"is no part of a [{model}] model; remove it")
        for length in range(len(parts), 1, -1):
            if rival := written.get(join_key(*parts[:length])):
                raise BadKey(f"{place}.{key}", f"is set at the same time by {rival}; keep one")
        written[key] = f"{place}.{key}"


def _range_values(table: dict[str, Any]) -> tuple[float, ...]:
    """The values that { from, to, count, scale } stands for."""
    given = {key.strip().lower(): value for key, value in table.items()}
    settings = {"scale": "linear", **given}
    if len(given) < len(table) or settings.keys() != set(RANGE_KEYS):
        raise ValueError("a range takes from, to, count and optionally scale, once each")

    def read(key: str, check: Callable[[object], T]) -> T:
        try:
            return check(settings[key])
        except ValueError as error:
            raise ValueError(f"{key} {error}") from None

    # Decimals make the middle of 0.5 to 2 exactly 1, the critical value, on every machine.
    first = Decimal(repr(read("from", number)))
    last = Decimal(repr(read("to", number)))
    count = read("count", whole(1, limits.SWEEP_POINTS))
    scale = read("scale", choice("linear", "log"))
    if scale == "log" and min(first, last) <= 0:
        raise ValueError("a log scale needs from and to greater than 0")
    if count == 1 and first != last:
        raise ValueError("one value cannot reach both ends; raise count")
    with localcontext() as context:
        context.prec = _RANGE_DIGITS
        steps = max(count - 1, 1)
        if scale == "log":
            ratio = (last / first) ** (Decimal(1) / steps)
            return tuple(float(first * ratio**k) for k in range(count))
        return tuple(float((first * (steps - k) + last * k) / steps) for k in range(count))
