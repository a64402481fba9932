"""Converting a model between a config and SBML."""

import os
import warnings
from collections.abc import Collection, Mapping
from itertools import pairwise
from pathlib import Path
from typing import Any

import tomli_w

from switchsim.config.imported import spelt_out
from switchsim.config.network import EventEntry, NetworkSection
from switchsim.config.schema import Config, origin_of
from switchsim.config.text import read_text
from switchsim.config.variants import at_point, by_stage
from switchsim.destination import replacing
from switchsim.errors import BadKey, InputError
from switchsim.expressions.tree import Expression, call, replace
from switchsim.loader import load_config
from switchsim.model.circuit import Circuit, circuit_section
from switchsim.model.network.reactions import Network
from switchsim.model.network.time import TIME
from switchsim.model.point import Point, build_point, describe
from switchsim.sbml.write import to_sbml

_SBML, _TOML = (".xml", ".sbml"), (".toml",)
_STARTER = "\n# To simulate it, say for how long:\n# [run]\n# trajectories = 100\n# time = 100\n"


def convert(
    model: Config | str | os.PathLike[str], output: str | os.PathLike[str], *, force: bool = False
) -> Path:
    """Write a circuit or network as SBML (.xml or .sbml), or as a [network] config (.toml).

    `model` is a config, or the path of a config or an SBML file. In SBML a schedule becomes
    events. A sweep that cannot be carried over gives its first point, with a warning.
    """
    path = Path(output)
    if path.suffix.lower() not in _SBML + _TOML:
        raise InputError(
            f"{path}: end the name with .xml for SBML, or .toml for a [network] config"
        )
    config = model if isinstance(model, Config) else load_model(Path(model), {})
    point = build_point(config)
    as_sbml = path.suffix.lower() in _SBML
    if config.sweep and (as_sbml or config.circuit):
        warnings.warn(
            f"{path} cannot hold the sweep, so it has the first point, "
            f"{describe(point.parameters)}; choose another with --set",
            stacklevel=2,
        )
        config = at_point(config, 0)[1]
    if as_sbml:
        config = next(by_stage(config))[2]  # with any change that is scheduled for time 0
    with origin_of(config).error_context():
        section = _section(config, point)
        text = _sbml(section, point, path.stem) if as_sbml else _toml(section, point, config)
    with replacing(path, force) as draft:
        draft.write_text(text, encoding="utf-8")
    return path


def load_model(path: Path, overrides: Mapping[str, Any]) -> Config:
    """A config, or an SBML file as the config that names it."""
    is_sbml = path.suffix.lower() in _SBML or read_text(path).lstrip().startswith("<")
    try:
        return load_config({"network": {"sbml": str(path)}} if is_sbml else path, overrides)
    except InputError as error:
        raise InputError(str(error).removeprefix("config: ")) from None


def _section(config: Config, point: Point) -> NetworkSection:
    if circuits := point.models_of(Circuit):
        return circuit_section(circuits[0])
    if config.network is None:
        raise BadKey("degenerate", "has no reactions; only a [circuit] or [network] converts")
    if config.network.sbml_text is None:
        return config.network
    with spelt_out(config.network, origin_of(config).read_sbml) as section:
        return section


def _changes(point: Point, ignored: Collection[str] = ()) -> list[tuple[float, dict[str, Any]]]:
    """The parameters that take a new value at the start of each stage."""
    stages: list[Mapping[str, Any]] = [network.parameters for network in point.models_of(Network)]
    stages += [circuit_section(circuit).parameters for circuit in point.models_of(Circuit)]
    changes = []
    for time, (before, now) in zip(point.starts[1:], pairwise(stages), strict=True):
        values = {x: value for x, value in now.items() if value != before[x] and x not in ignored}
        if values:
            changes.append((time, values))
    return changes


def _sbml(section: NetworkSection, point: Point, title: str) -> str:
    timed = _timed_parameters(point)
    set_by_events = {name for event in section.events for name in event.set}
    scheduled = [
        EventEntry(name=f"schedule_{number}", when=f"time >= {time!r}", set=values)
        for number, (time, values) in enumerate(_changes(point, {*timed, *set_by_events}), 1)
    ]
    with_schedule = section.model_copy(update={"events": (*scheduled, *section.events)})
    return to_sbml(with_schedule, title, timed)


def _timed_parameters(point: Point) -> dict[str, Expression]:
    """One formula for the whole run, of each parameter that follows time in any stage."""
    networks = point.models_of(Network)
    names = dict.fromkeys(name for network in networks for name in network.timed)
    pieces: dict[str, list[tuple[float, Expression]]] = {name: [] for name in names}
    for start, network in zip(point.starts, networks, strict=False):
        constant_here = {x: network.parameters[x] for x in names if x not in network.timed}
        for name in names:
            formula = replace(network.timed.get(name, name), constant_here)
            pieces[name].append((start, formula))
    return {name: _piecewise(pieces[name]) for name in names}


def _piecewise(pieces: list[tuple[float, Expression]]) -> Expression:
    """Each value from its time on. Halving keeps a long schedule within the limit on depth."""
    if all(value == pieces[0][1] for _, value in pieces):
        return pieces[0][1]
    middle = len(pieces) // 2
    is_early = call("<", TIME, pieces[middle][0])
    return call("if", is_early, _piecewise(pieces[:middle]), _piecewise(pieces[middle:]))


def _toml(section: NetworkSection, point: Point, config: Config) -> str:
    models = {"circuit", "rates", "network"}
    rest = config.model_dump(exclude=models, exclude_defaults=True, exclude_none=True)
    if config.circuit:
        rest |= _for_network(section, point, rest)
    document = {"network": section.model_dump(exclude_defaults=True), **rest}
    tables = {name: table for name, table in document.items() if table}
    return tomli_w.dumps(tables) + _STARTER * (config.run is None)


def _for_network(section: NetworkSection, point: Point, tables: dict[str, Any]) -> dict[str, Any]:
    """The tables of a circuit's config, saying outright what only a circuit implies."""
    record, run, proteins = tables.get("record", {}), tables.get("run", {}), point.species
    record.pop("promoters", None)  # they are species now
    if len(proteins) in (2, 3):
        record.setdefault(
            "pairs", [[x, y] for k, x in enumerate(proteins) for y in proteins[k + 1 :]]
        )
    copies = max(int(point.models_of(Circuit)[0].promoters.max()), 1)
    for key, for_promoters in ("lower", 0), ("upper", copies):
        if isinstance(record.get(key), tuple):
            record[key] += (for_promoters,) * (len(section.species) - len(proteins))
    if method := run.pop("method", None):
        warnings.warn(f'a network runs exactly, so method = "{method}" is left out', stacklevel=3)
        run = {key: run[key] for key in run.keys() & {"trajectories", "time", "burn_in", "seed"}}
    schedule = [
        {"time": time, "set": {"network": {"parameters": values}}}
        for time, values in _changes(point)
    ]
    fates = point.fates and tables.get("fates", {}) | {
        "species": [proteins[at] for at in point.fates.species],
        "high": point.fates.high.tolist(),
        "low": point.fates.low.tolist(),
    }
    return {"run": run, "record": record, "fates": fates, "schedule": schedule}
