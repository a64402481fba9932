"""Choosing the file, sweep points and species that a command is about."""

import math
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from numbers import Integral
from typing import Any

from switchsim.config.dotted import matching_keys
from switchsim.config.genes import is_knockout_key, mutant_name, read_knockout
from switchsim.errors import InputError, printable, quote, suggest
from switchsim.plain import plain
from switchsim.results.result import Result, open_result

Source = Result | str | os.PathLike[str]
PointChoice = int | Mapping[str, Any] | None

# Loose enough that a value copied from a table, which shows six digits, finds its point.
_TOLERANCE = 1e-5
_MAX_LISTED = 25


@contextmanager
def opened(source: Source) -> Iterator[Result]:
    """A result that the caller opened stays open."""
    if isinstance(source, Result):
        yield source
    else:
        with open_result(source) as result:
            yield result


def refuse_for_rare(result: Result, **options: object) -> None:
    """Any of these that was given, or the user would believe that it had been heeded."""
    for name, value in options.items():
        if value is not None:
            option = "--" + name.replace("_", "-")
            raise InputError(
                f"{result.name}: is from `rare`, where {option} means nothing; remove it"
            )


def select_points(result: Result, choice: PointChoice) -> list[int]:
    """The indices of the points that have this index, or all of these values."""
    if choice is None:
        return list(result.indices)
    if isinstance(choice, Integral):
        result.parameters(int(choice))  # refuses one that is not there
        return [int(choice)]
    if not isinstance(choice, Mapping):
        raise InputError(f"point = {quote(choice)}: give an index, or a mapping of swept values")
    candidates = {index: result.parameters(index) for index in result.indices}
    for typed, wanted in choice.items():
        key = swept_key(result, typed)
        values = {index: parameters[key] for index, parameters in candidates.items()}
        candidates = {index: candidates[index] for index in _nearest(result, key, wanted, values)}
    return list(candidates)


def _nearest(result: Result, key: str, wanted: Any, values: Mapping[int, Any]) -> list[int]:
    """Among points that have these values of a key, those that have the one that is wanted."""
    as_stored = plain(wanted)
    if is_knockout_key(key):
        as_stored = _mutant(wanted, values.values())
    gaps = {index: _gap(value, as_stored) for index, value in values.items()}
    min_gap = min(gaps.values(), default=math.inf)
    if min_gap <= _TOLERANCE:
        return [index for index, gap in gaps.items() if gap == min_gap]
    there = list(dict.fromkeys(swept_name(key, value) for value in values.values()))
    if len(there) > _MAX_LISTED:
        there[_MAX_LISTED:] = ["..."]
    raise InputError(
        f"{result.name}: has no point with {printable(key)} = {quote(wanted)}; "
        f"it has {', '.join(there) or 'none'}"
    )


def _mutant(wanted: Any, knockouts: Iterable[list[str]]) -> list[str] | None:
    """The knockout with this name in the tables, or with these genes as a config gives them."""
    genes = None
    with suppress(ValueError):  # then it matches none, and the message lists those there are
        genes = set(read_knockout(wanted))
    return next((one for one in knockouts if mutant_name(one) == wanted or set(one) == genes), None)


def swept_key(result: Result, typed: str) -> str:
    """A key of the sweep, from its whole name or from an end of it that no other has."""
    keys = list(result.config.sweep)
    if typed in keys:
        return typed
    if not keys:
        raise InputError(f"{result.name}: has no sweep, so there is no {quote(typed)} to choose")
    found = matching_keys(typed, keys)
    if len(found) != 1:
        remedy = f"choose from {', '.join(found)}" if found else suggest(typed, keys)
        raise InputError(f"{result.name}: {quote(typed)} is not one swept key; {remedy}")
    return found[0]


def _gap(held: Any, wanted: Any) -> float:
    """As a share of the larger value, and infinite between values that are not both numbers."""
    if held == wanted:
        return 0.0
    if isinstance(held, list) and isinstance(wanted, list) and len(held) == len(wanted):
        return max(map(_gap, held, wanted))
    try:
        ours = float(held)
        theirs = float(wanted)
    except (TypeError, ValueError, OverflowError):
        return math.inf
    if not (math.isfinite(ours) and math.isfinite(theirs)):
        return math.inf
    return 0.0 if ours == theirs else abs(ours - theirs) / max(abs(ours), abs(theirs))


def swept_text(value: Any) -> str:
    """A swept value, as --point takes it."""
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(swept_text, value))}]"
    return f"{value:.6g}" if isinstance(value, float) else printable(str(value))


def swept_name(key: str, value: Any) -> str:
    """As `swept_text`, but a knockout is "wild type" or "no PU1"."""
    return printable(mutant_name(value)) if is_knockout_key(key) else swept_text(value)


def select_species(names: Sequence[str], wanted: Iterable[str]) -> list[int]:
    """The indices of the wanted names, each once."""
    chosen = []
    for name in wanted:
        if name not in names:
            raise InputError(f"{quote(name)} is not a species of this run; {suggest(name, names)}")
        chosen.append(names.index(name))
    return list(dict.fromkeys(chosen))
