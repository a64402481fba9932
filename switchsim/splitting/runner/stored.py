"""Between the method's types and the arrays of a stored point."""

import io
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from switchsim.analysis.estimate import Estimate
from switchsim.errors import InputError
from switchsim.model.point import Point
from switchsim.results.rare_point import Ending, RarePoint
from switchsim.splitting.design import LEVELS, Design
from switchsim.splitting.outcome import Profile, Replicate, SwitchPath
from switchsim.splitting.replicate import empty_sums
from switchsim.splitting.runner.pooled import Pooled

Arrays = dict[str, NDArray[Any]]

# Raise it when earlier releases would misread a design or its sums. Theirs must still be read.
METHOD = 2
_FIRST_METHOD = 1  # which a file of version 3 need not name

_COUNTERS = ("index", "events", "count")  # of a replicate, stored beside its sums
_SUM = "sum_"


def blank_point(point: Point, is_timed: bool) -> RarePoint:
    """One whose pilot has not ended, so that all is unknown."""
    assert point.fates
    names = point.fates.names
    unknown = [Estimate()] * len(names)
    arrays = _reached(unknown) if is_timed else _rates([unknown] * len(names), unknown)
    arrays |= _profiles((), len(names))
    arrays |= _paths((), len(point.species))
    arrays["state"] = np.empty((0, len(point.species)))
    arrays["state_fate"] = np.empty(0, np.int64)
    return RarePoint(
        index=point.index,
        parameters=dict(point.parameters),
        fates=names,
        species=point.species,
        ended_by=Ending.UNFINISHED,
        replicates=0,
        next_replicate=0,
        events=0,
        relative_error=None,
        rests_on_few=False,
        trusted=False,
        warnings=(),
        notes=point.notes,
        arrays=arrays,
    )


def filled_point(point: RarePoint, pooled: Pooled) -> RarePoint:
    """The same point with what these replicates say, in place of what it held."""
    design = pooled.design
    found = pooled.estimate()
    if design.time is None:
        arrays = _rates(found.switch_rates, found.lifetime)
    else:
        arrays = _reached(found.reached)
    arrays |= _profiles(found.profiles, len(design.names))
    arrays |= _paths(pooled.paths, len(design.species))
    arrays["state"] = design.states
    arrays["state_fate"] = design.state_fates
    arrays["design"] = _packed({**design.to_arrays(), "method": METHOD})
    arrays["sums"] = _packed(_stacked(pooled.groups))
    return replace(
        point,
        replicates=found.replicates,
        events=found.events,
        relative_error=found.relative_error if math.isfinite(found.relative_error) else None,
        rests_on_few=found.rests_on_few,
        trusted=found.trusted,
        warnings=found.warnings,
        arrays=arrays,
    )


def design_of(point: RarePoint) -> Design | None:
    """None if the pilot had not ended."""
    if "design" not in point.arrays:
        return None
    stored = _unpacked(point["design"])
    if stored.get("method", _FIRST_METHOD) > METHOD:
        raise InputError(
            "a later release of switchsim ran the pilot, by a method that this one lacks; "
            "`analyze` still reads the result, and that release can go on from it"
        )
    return Design.from_arrays(stored)


def pooled_of(point: RarePoint) -> Pooled | None:
    """Likewise."""
    design = design_of(point)
    if design is None:
        return None
    stacked = _unpacked(point["sums"])
    empty = empty_sums(design)  # for any that an earlier release did not keep
    sums = {name: stacked[_SUM + name] for name in empty if _SUM + name in stacked}
    groups = []
    for at, (index, events, count) in enumerate(stacked["counters"].tolist()):
        own = {name: values[at] for name, values in sums.items()}
        groups.append(Replicate(index, events, empty | own, (), count))
    return Pooled(design, groups, paths_of(point))


def paths_of(point: RarePoint) -> list[SwitchPath]:
    paths = []
    for number in np.unique(point["path"]):
        rows = point["path"] == number
        route = int(point["path_route"][rows][0])
        columns = (point[name][rows] for name in ("path_time", "path_state", "path_coordinate"))
        paths.append(SwitchPath(route, *columns))
    return paths


def profiles_of(point: RarePoint) -> list[Profile]:
    profiles = []
    for at, target in enumerate(point["route_target"].tolist()):
        source = tuple(np.flatnonzero(point["route_source"][at]).tolist())
        arriving = float(point["arriving"][at])
        profiles.append(
            Profile(source, target, point["coordinate"][at], point["passing"][at], arriving)
        )
    return profiles


def estimate_at(point: RarePoint, name: str, *fates: int) -> Estimate:
    """Of "lifetime" or "reached" for one fate, or of "switch_rates" for two."""
    value = float(point[name][fates])
    error = float(point[f"{name}_error"][fates])
    bound = float(point[f"{name}_bound"][fates])
    if name == "lifetime":
        return Estimate(value, error, bound=bound)
    return Estimate(value, error, upper_bound=bound)


def _parts(name: str, estimates: Sequence[Any], bound: str) -> Arrays:
    """`bound` is the one of an estimate's two that this quantity can have."""
    grid = np.array(estimates, object)
    arrays = {}
    for key, part in (name, "value"), (f"{name}_error", "error"), (f"{name}_bound", bound):
        arrays[key] = np.array([getattr(one, part) for one in grid.flat], float).reshape(grid.shape)
    return arrays


def _rates(rates: Sequence[Sequence[Estimate]], lifetime: Sequence[Estimate]) -> Arrays:
    return _parts("switch_rates", rates, "upper_bound") | _parts("lifetime", lifetime, "bound")


def _reached(reached: Sequence[Estimate]) -> Arrays:
    return _parts("reached", reached, "upper_bound")


def _profiles(profiles: Sequence[Profile], fates: int) -> Arrays:
    sources = [np.isin(np.arange(fates), one.source) for one in profiles]
    return {
        "route_source": np.array(sources, np.int8).reshape(-1, fates),
        "route_target": np.array([one.target for one in profiles], np.int64),
        "coordinate": np.array([one.levels for one in profiles], float).reshape(-1, LEVELS),
        "passing": np.array([one.passing for one in profiles], float).reshape(-1, LEVELS),
        "arriving": np.array([one.arriving for one in profiles], float),
    }


def _paths(paths: Sequence[SwitchPath], species: int) -> Arrays:
    lengths = np.array([len(path.times) for path in paths], np.int64)
    routes = np.array([path.route for path in paths], np.int64)
    return {
        "path": np.repeat(np.arange(len(paths)), lengths),
        "path_route": np.repeat(routes, lengths),
        "path_time": np.concatenate([np.empty(0), *(path.times for path in paths)]),
        "path_coordinate": np.concatenate([np.empty(0), *(path.scores for path in paths)]),
        "path_state": np.concatenate([np.empty((0, species)), *(path.states for path in paths)]),
    }


def _stacked(groups: Sequence[Replicate]) -> Arrays:
    counters = [[getattr(group, name) for name in _COUNTERS] for group in groups]
    stacked = {"counters": np.array(counters, np.int64)}
    for name in groups[0].sums if groups else ():
        stacked[_SUM + name] = np.array([group.sums[name] for group in groups])
    return stacked


def _packed(arrays: Mapping[str, Any]) -> NDArray[np.uint8]:
    """As one array, so that the method can change without the file's layout."""
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    return np.frombuffer(archive.getvalue(), np.uint8)


def _unpacked(packed: NDArray[np.uint8]) -> Arrays:
    with np.load(io.BytesIO(packed.tobytes()), allow_pickle=False) as archive:
        return dict(archive)
