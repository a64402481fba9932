"""The tables that change model values: [[schedule]] over time, [sweep] between runs."""

import re
from collections.abc import Iterable, Mapping, Sequence
from decimal import Decimal, localcontext
from typing import Annotated, Any

from switchsim import limits
from switchsim.config.dotted import join_key, split_key
from switchsim.config.fields import Checked, NonNegative, Section, choice, number, unquoted, whole
from switchsim.errors import BadKey

RANGE_KEYS = ("from", "to", "count", "scale")

_SCHEDULED = re.compile(
    r"(circuit\.(kappa|gamma|R)|rates\.\w+|degenerate\.(alpha|beta|noise))(\..+)?"
    r"|(network|degenerate)\.parameters\..+"
)
_SWEPT = re.compile(
    r"(circuit|rates|degenerate|network\.(parameters|species))\..+"
    r"|schedule\.[0-9]+\.(time|set\..+)|fates\.(high|low)(\..+)?|run\.(noise|step)"
)
_TEXT = re.compile(r"circuit\.names.*|degenerate\.(phi|f|g)")


def _settings(table: object) -> dict[str, Any]:
    if not isinstance(table, Mapping):
        raise ValueError("must be a table, such as { circuit.gamma = 2 }")
    return {key: unquoted(value) for key, value in table.items()}


class Change(Section):
    time: NonNegative
    # By dotted key. The values are checked in the tables that they enter.
    set: Annotated[dict[str, Any], Checked(_settings)]


def read_sweep(table: object) -> dict[str, tuple[Any, ...]]:
    """The values of each swept key, with ranges written out."""
    if not isinstance(table, Mapping):
        raise BadKey("sweep", "must be a table, with lines like circuit.gamma = [1, 2]", table)
    axes, points = {}, 1
    for key, value in table.items():
        if not _SWEPT.fullmatch(key):
            raise BadKey(f"sweep.{key}", "cannot be swept; sweep a value of the model")
        try:
            axis = _spaced(value) if isinstance(value, dict) else value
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
            if not _SCHEDULED.fullmatch(key):
                problem = "cannot change during a run; set only rates and parameters"
                raise BadKey(f"{entry}.set.{key}", problem)
            moments.setdefault(change.time, []).append((f"{entry}.set", key))
    for changes in moments.values():
        _check_moment(changes, model)


def _check_moment(changes: Iterable[tuple[str, str]], model: str) -> None:
    written: dict[str, str] = {}
    for place, key in sorted(changes, key=lambda change: len(change[1])):
        parts = split_key(key)
        owner = "circuit" if parts[0] == "rates" else parts[0]
        if owner in ("circuit", "network", "degenerate") and owner != model:
            raise BadKey(f"{place}.{key}", f"is no part of a [{model}] model; remove it")
        for length in range(len(parts), 1, -1):
            if rival := written.get(join_key(*parts[:length])):
                raise BadKey(f"{place}.{key}", f"is set at the same time by {rival}; keep one")
        written[key] = f"{place}.{key}"


def _spaced(spec: dict[str, Any]) -> tuple[float, ...]:
    given = {key.strip().lower(): value for key, value in spec.items()}
    if len(given) < len(spec) or not set(RANGE_KEYS[:3]) <= given.keys() <= set(RANGE_KEYS):
        raise ValueError("a range takes from, to, count and optionally scale, once each")
    readers = number, number, whole(1, limits.SWEEP_POINTS), choice("linear", "log")
    read: list[Any] = []
    for key, reader in zip(RANGE_KEYS, readers, strict=True):
        try:
            read.append(reader(given.get(key, "linear")))
        except ValueError as error:
            raise ValueError(f"{key} {error}") from None
    first, last, count, scale = Decimal(repr(read[0])), Decimal(repr(read[1])), read[2], read[3]
    if scale == "log" and min(first, last) <= 0:
        raise ValueError("a log scale needs from and to greater than 0")
    if count == 1 and first != last:
        raise ValueError("one value cannot reach both ends; raise count")
    # Decimals make the middle of 0.5 to 2 exactly 1, the critical value, on every machine.
    with localcontext() as context:
        context.prec = 30
        steps = max(count - 1, 1)
        if scale == "log":
            ratio = (last / first) ** (Decimal(1) / steps)
            return tuple(float(first * ratio**k) for k in range(count))
        return tuple(float((first * (steps - k) + last * k) / steps) for k in range(count))
