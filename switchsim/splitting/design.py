"""What the pilot settles about a sweep point. It is frozen before any replicate runs."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from switchsim.arrays import Floats, Ints

LEVELS = 40  # of every route
FROM_START = -1  # in place of a basin: the cells come from the initial state
ANY_FATE = -1  # in place of a target

Stored = dict[str, NDArray[Any]]
_Part = TypeVar("_Part", "Basin", "Fit", "Route")


@dataclass(frozen=True, eq=False)
class Basin:
    """Fates that cells seldom leave, and between which they switch often. Most have just one."""

    fates: Ints
    slots: Ints  # [cell, word]: settled cells, whole, as the point's kernel holds them
    relaxation: float  # the time in which a cell there forgets its state
    mixing: float  # the same, or the time in which it forgets which fate or slow state it had


@dataclass(frozen=True, eq=False)
class Fit:
    """The coefficients of a learnt coordinate. Without any, the first guess is the coordinate."""

    columns: Ints  # the state variables that it reads
    least: Floats  # of each one's root, in the pilot
    most: Floats
    knots: Floats  # values of the first guess
    coefficients: Floats


@dataclass(frozen=True, eq=False)
class Route:
    """One weighted ensemble: from a basin, or from the initial state, to a fate seldom reached."""

    basin: int
    target: int
    step: float  # the time between resamplings
    sign: float  # by which the user's expression rises towards the target
    fit: Fit
    levels: Floats  # [LEVELS], ascending values of the coordinate
    least_weight: Floats  # [LEVELS + 1]: below the first level, and from each on
    walkers: int  # about so many pass each level
    followed: int  # arrivals that are followed until they settle


@dataclass(frozen=True)
class SlowReaction:
    """One that replicates seldom or never fire, and whose effect they may therefore miss."""

    label: str
    basin: int  # or FROM_START
    target: int  # or ANY_FATE
    added: float  # roughly, to the rate or probability; infinite if there is no telling
    firings: float  # that are expected in a replicate; 0 if no number of those would do


@dataclass(frozen=True, eq=False)
class Design:
    """It follows from the point, the seed, the time and the user's expression alone."""

    names: tuple[str, ...]  # of the fates
    species: tuple[str, ...]  # the columns of `states`, and of every path
    time: float | None  # by which fates are to be reached; None for rates
    expression: str | None  # the user's coordinate
    basins: tuple[Basin, ...]  # none with a time
    routes: tuple[Route, ...]
    unreached: Ints  # [pair, basin or fate]: the pilot found no way from the one to the other
    brief: Ints  # the fates that cells have been seen in, and that are in no basin
    plain_cells: int  # how many a replicate takes from the initial state, with no splitting
    plain_time: float  # and for how long; with rates, from the last stage on
    states: Floats  # [sample, species]: where ordinary cells are, for the picture
    state_fates: Ints  # [sample]: their fates, or -1
    events: int  # that the pilot simulated
    warnings: tuple[str, ...]
    slow: tuple[SlowReaction, ...] = ()

    def to_arrays(self) -> Stored:
        """Arrays of numbers, some empty or of no dimension. Text is in bytes; keys have no "/"."""
        stored = {
            "names": _encoded(self.names),
            "species": _encoded(self.species),
            "time": np.array([] if self.time is None else [self.time], float),
            "expression": _encoded(() if self.expression is None else (self.expression,)),
            "counts": np.array([len(self.basins), len(self.routes), self.events]),
            "brief": self.brief,
            "plain_cells": np.array(self.plain_cells),
            "plain_time": np.array(self.plain_time),
            "unreached": self.unreached,
            "states": self.states,
            "state_fates": self.state_fates,
            "warnings": _encoded(self.warnings),
        }
        if self.slow:
            stored["slow_labels"] = _encoded(tuple(one.label for one in self.slow))
            stored["slow_places"] = np.array([(one.basin, one.target) for one in self.slow])
            stored["slow_sizes"] = np.array([(one.added, one.firings) for one in self.slow])
        for at, basin in enumerate(self.basins):
            stored |= _flattened(basin, f"basin_{at}_")
        for at, route in enumerate(self.routes):
            stored |= _flattened(route, f"route_{at}_")
        return stored

    @classmethod
    def from_arrays(cls, stored: Mapping[str, NDArray[Any]]) -> "Design":
        basins, routes, events = stored["counts"].tolist()
        return cls(
            names=_decoded(stored["names"]),
            species=_decoded(stored["species"]),
            time=next(iter(stored["time"].tolist()), None),
            expression=next(iter(_decoded(stored["expression"])), None),
            basins=tuple(_rebuilt(Basin, stored, f"basin_{at}_") for at in range(basins)),
            routes=tuple(_rebuilt(Route, stored, f"route_{at}_") for at in range(routes)),
            unreached=stored["unreached"],
            brief=stored["brief"],
            plain_cells=int(stored["plain_cells"]),
            plain_time=float(stored["plain_time"]),
            states=stored["states"],
            state_fates=stored["state_fates"],
            events=events,
            warnings=_decoded(stored["warnings"]),
            slow=_slow_reactions(stored),
        )


def _slow_reactions(stored: Mapping[str, NDArray[Any]]) -> tuple[SlowReaction, ...]:
    if "slow_labels" not in stored:
        return ()
    columns = (*stored["slow_places"].T.tolist(), *stored["slow_sizes"].T.tolist())
    return tuple(map(SlowReaction, _decoded(stored["slow_labels"]), *columns))


def _encoded(texts: tuple[str, ...]) -> NDArray[np.uint8]:
    return np.frombuffer("".join(f"{text}\0" for text in texts).encode(), np.uint8)


def _decoded(stored: NDArray[np.uint8]) -> tuple[str, ...]:
    return tuple(stored.tobytes().decode().split("\0")[:-1])


def _flattened(part: Basin | Fit | Route, prefix: str) -> Stored:
    stored: Stored = {}
    for field in fields(part):
        value = getattr(part, field.name)
        if isinstance(value, Fit):
            stored |= _flattened(value, f"{prefix}{field.name}_")
        else:
            stored[prefix + field.name] = np.asarray(value)
    return stored


def _rebuilt(kind: type[_Part], stored: Mapping[str, NDArray[Any]], prefix: str) -> _Part:
    values: dict[str, Any] = {}
    for field in fields(kind):
        if field.type is Fit:
            values[field.name] = _rebuilt(Fit, stored, f"{prefix}{field.name}_")
        else:
            array = np.asarray(stored[prefix + field.name])
            values[field.name] = array if array.ndim else array.item()
    return kind(**values)
