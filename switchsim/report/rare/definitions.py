"""The tables of a result of `rare`."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from switchsim.report.tables.definition import Block, SpeciesColumn, floats
from switchsim.results.rare_point import RarePoint
from switchsim.splitting.runner.stored import profiles_of
from switchsim.splitting.runner.verdict import trust_of


class RareTable(NamedTuple):
    """As a `TableDefinition`."""

    blocks: Callable[[RarePoint], Iterator[Block]]
    columns: Mapping[str, type]
    has_species: bool = False


def _named(point: RarePoint, fates: Sequence[int] | NDArray[Any]) -> list[str]:
    return [point.fates[at] for at in fates]


def _parts(point: RarePoint, name: str, title: str, where: Any = ...) -> Block:
    """A quantity with its error and bound, and how far to rely on them."""
    return {
        title: point[name][where],
        "error": point[f"{name}_error"][where],
        "bound": point[f"{name}_bound"][where],
        "replicates": point.replicates,
        "ended_by": point.ended_by.value,
        "trusted": trust_of(point).in_each(point, name)[where],
    }


def _columns_of_parts(title: str) -> dict[str, type]:
    return {**floats(title, "error", "bound"), "replicates": int, "ended_by": str, "trusted": bool}


def _lifetimes(point: RarePoint) -> Iterator[Block]:
    yield {"fate": point.fates, **_parts(point, "lifetime", "lifetime")}


def _rates(point: RarePoint) -> Iterator[Block]:
    pairs = np.nonzero(~np.eye(len(point.fates), dtype=bool))
    names = {"from": _named(point, pairs[0]), "to": _named(point, pairs[1])}
    yield {**names, **_parts(point, "switch_rates", "rate", pairs)}


def _reached(point: RarePoint) -> Iterator[Block]:
    yield {"fate": point.fates, **_parts(point, "reached", "probability")}


def _route_names(point: RarePoint) -> list[Block]:
    """A route from the initial state leaves no fate."""
    return [
        {"from": " or ".join(_named(point, one.source)) or None, "to": point.fates[one.target]}
        for one in profiles_of(point)
    ]


def _levels(point: RarePoint) -> Iterator[Block]:
    for names, profile in zip(_route_names(point), profiles_of(point), strict=True):
        yield {
            **names,
            "level": np.arange(len(profile.levels) + 1),
            "coordinate": np.append(profile.levels, np.nan),
            "passing": np.append(profile.passing, profile.arriving),
        }


def _paths(point: RarePoint) -> Iterator[Block]:
    for route, names in enumerate(_route_names(point)):
        rows = point["path_route"] == route
        block: dict[Any, Any] = {"path": point["path"][rows], "time": point["path_time"][rows]}
        block["coordinate"] = point["path_coordinate"][rows]
        for at, species in enumerate(point.species):
            block[SpeciesColumn(species)] = point["path_state"][rows, at]
        if rows.any():
            yield {**names, **block}


_ROUTE = {"from": str, "to": str}
_OF_ROUTES = {
    "levels": RareTable(_levels, {**_ROUTE, "level": int, **floats("coordinate", "passing")}),
    "paths": RareTable(
        _paths, {**_ROUTE, "path": int, **floats("time", "coordinate")}, has_species=True
    ),
}
TABLES_OF_RATES = {
    "lifetimes": RareTable(_lifetimes, {"fate": str, **_columns_of_parts("lifetime")}),
    "rates": RareTable(_rates, {**_ROUTE, **_columns_of_parts("rate")}),
    **_OF_ROUTES,
}
TABLES_BY_TIME = {
    "reached": RareTable(_reached, {"fate": str, **_columns_of_parts("probability")}),
    **_OF_ROUTES,
}
RARE_TABLES = TABLES_OF_RATES | TABLES_BY_TIME
