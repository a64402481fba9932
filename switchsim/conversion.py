"""Converting a model between a config and SBML."""

import dataclasses
import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from itertools import combinations, pairwise
from pathlib import Path
from typing import Any

import tomli_w

from switchsim.config.dotted import join_key, split_key
from switchsim.config.imported import refuse_varying_stoichiometry, spelt_out
from switchsim.config.keys import Document
from switchsim.config.network import EventEntry, NetworkSection
from switchsim.config.schema import Config, origin_of
from switchsim.config.tables import MODEL_TABLES, owner_of
from switchsim.config.variants import at_point
from switchsim.destination import replacing
from switchsim.endings import output_path
from switchsim.errors import BadKey, InputError
from switchsim.expressions.draws import parse_random
from switchsim.expressions.parser import to_text
from switchsim.expressions.tree import Expression, replace
from switchsim.loader import SBML_ENDINGS, ConfigSource, as_config, load_model
from switchsim.model.fates import Fates
from switchsim.model.network.reactions import Network
from switchsim.model.network.shared_parameters import with_shared_parameters
from switchsim.model.network.signed import signed_reactions
from switchsim.model.point import Point, build_point, describe
from switchsim.sbml.triggers import piecewise
from switchsim.sbml.write import to_sbml

_TOML = ".toml"
_STARTER = "\n# To simulate it, say for how long:\n# [run]\n# trajectories = 100\n# time = 100\n"
_EXACT_RUN_KEYS = ("trajectories", "time", "burn_in", "seed")


def convert(model: ConfigSource, output: str | os.PathLike[str], *, force: bool = False) -> Path:
    """Write any reaction model as SBML (.xml or .sbml), or as a [network] config (.toml).

    `model` is a config, a mapping, or the path of a config or of a file of SBML, edges or rules.
    In SBML a schedule becomes events. A sweep that cannot be carried over gives its first point,
    with a warning.
    """
    path = output_path(output)
    if path.suffix.lower() not in (*SBML_ENDINGS, _TOML):
        raise InputError(
            f"{path}: end the name with .xml for SBML, or .toml for a [network] config"
        )
    if isinstance(model, str | os.PathLike):
        model = load_model(Path(model), {})
    config = as_config(model)
    point = build_point(config)
    as_sbml = path.suffix.lower() in SBML_ENDINGS
    origin = origin_of(config)
    with origin.error_context():
        if config.network and not as_sbml:  # its sweep and schedule mean the same there
            _check_sweep_of_stoichiometry(config)
            with spelt_out(config.network, origin.read_sbml) as section:
                text = _toml(section, _settings(config))
        else:
            _check_same_reactions(point)
            written = dataclasses.replace(point, cells=None).networks
            networks = with_shared_parameters(written, point.drawn)
            section = networks[0].section
            if config.sweep:
                warnings.warn(
                    f"{path} cannot hold the sweep, so it has the first point, "
                    f"{describe(point.parameters)}; choose another with --set",
                    stacklevel=2,
                )
            if as_sbml:
                _refuse_draws(config)
                text = _sbml(networks, point, path.stem)
            else:
                text = _toml(section, _settings_as_network(config, point, networks))
    with replacing(path, force) as draft:
        draft.write_text(text, encoding="utf-8")
    return path


def _check_sweep_of_stoichiometry(config: Config) -> None:
    """An equation holds a number, where SBML may name a parameter."""
    read_sbml = origin_of(config).read_sbml
    if config.network and config.network.sbml_text is not None and read_sbml:
        swept = [split_key(key)[-1] for key in config.sweep]
        refuse_varying_stoichiometry(read_sbml(config.network), swept)


def _check_same_reactions(point: Point) -> None:
    """Both formats have one list of reactions for the whole run."""
    first, *later = (network.section.reactions for network in point.networks)
    if any(reactions != first for reactions in later):
        problem = "changes edges or rules, which neither format can follow; remove that change"
        raise BadKey("schedule", problem)


def _refuse_draws(config: Config) -> None:
    """SBML has draws only in its distrib package, which few simulators read, and we do not."""
    formulas = {f"cells.{key}": formula for key, formula in config.cells.items()}
    for at, event in enumerate(config.network.events if config.network else ()):
        for name, formula in event.set.items():
            key = f"network.events.{at}.set.{join_key(name)}"
            if parse_random(formula, key).draws:
                formulas[key] = formula
    if formulas:
        key = next(iter(formulas))
        problem = "draws, and so cannot be written as SBML; remove it, or convert to .toml"
        raise BadKey(key, problem, formulas[key])


def _changes(
    starts: Sequence[float], stages: Sequence[Mapping[str, Any]], ignored: Collection[str] = ()
) -> list[tuple[float, dict[str, Any]]]:
    """The parameters that take a new value at the start of each stage, from those of them all."""
    changes = []
    for time, (before, now) in zip(starts[1:], pairwise(stages), strict=True):
        new = {x: value for x, value in now.items() if value != before.get(x) and x not in ignored}
        if new:
            changes.append((time, new))
    return changes


def _sbml(networks: Sequence[Network], point: Point, title: str) -> str:
    section = networks[0].section
    timed = _timed_parameters(networks, point.starts)
    stages = [network.parameters for network in networks]
    changes = _changes(point.starts, stages, {*timed, *section.set_by_events()})
    scheduled = [
        EventEntry(name=f"schedule_{number}", when=f"time >= {time!r}", set=values)
        for number, (time, values) in enumerate(changes, 1)
    ]
    with_schedule = section.model_copy(update={"events": (*scheduled, *section.events)})
    names = {name for _, values in changes for name in values}
    values = [{name: stage[name] for name in names} for stage in stages]
    signed = signed_reactions([model.as_network() for model in point.models])
    if signed:
        warnings.warn(
            'SBML has no net_laws = "signed", so each such reaction is written as two that fire by '
            "the sign of its law; that is still an approximation, but nothing will say so",
            stacklevel=3,
        )
    by_start = list(zip(point.starts, values, strict=True))
    return to_sbml(with_schedule, title, timed, by_start, signed)


def _timed_parameters(
    networks: Sequence[Network], starts: Sequence[float]
) -> dict[str, Expression]:
    """One formula for the whole run, of each parameter that follows time in any stage."""
    names = dict.fromkeys(name for network in networks for name in network.timed)
    pieces: dict[str, list[tuple[float, Expression]]] = {name: [] for name in names}
    for start, network in zip(starts, networks, strict=True):
        constant_here = {x: network.parameters[x] for x in names if x not in network.timed}
        for name in names:
            formula = replace(network.timed.get(name, name), constant_here)
            pieces[name].append((start, formula))
    return {name: piecewise(pieces[name]) for name in names}


def _toml(section: NetworkSection, settings: Document) -> str:
    document = {"network": section.model_dump(exclude_defaults=True), **settings}
    text = tomli_w.dumps({name: table for name, table in document.items() if table})
    return text if settings.get("run") else text + _STARTER


def _settings(config: Config) -> Document:
    """The tables other than the model's, without their defaults."""
    of_model = {table for table in config.entries() if owner_of(table) in MODEL_TABLES}
    return config.model_dump(exclude=of_model, exclude_defaults=True, exclude_none=True)


def _settings_as_network(config: Config, point: Point, networks: Sequence[Network]) -> Document:
    """The settings of the first point, saying outright what only its own kind of model implies."""
    _, first_point = at_point(config, 0)
    settings = _settings(first_point)
    settings["run"] = _exact_run(settings.get("run", {}))
    settings["record"] = _record_with_promoters(settings.get("record", {}), point)
    if point.fates and point.fates.conditions:
        settings["fates"]["when"] = _conditions_as_network(point.fates)
    elif point.fates:
        settings["fates"] = settings.get("fates", {}) | {
            "species": [point.species[at] for at in point.fates.species],
            "high": point.fates.high.tolist(),
            "low": point.fates.low.tolist(),
        }
    stages = [network.section.parameters for network in networks]
    settings["schedule"] = [
        {"time": time, "set": {"network": {"parameters": values}}}
        for time, values in _changes(point.starts, stages)
    ]
    settings["cells"] = point.cells.as_network_table() if point.cells else {}
    return settings


def _conditions_as_network(fates: Fates) -> dict[str, str]:
    """With numbers for the model's parameters, which the network may not have."""
    if len(set(fates.conditions)) > 1:
        problem = "uses a scheduled parameter that the network would not have; write a number"
        raise BadKey("fates.when", problem)
    return dict(zip(fates.names, map(to_text, fates.conditions[0]), strict=True))


def _exact_run(run: Document) -> Document:
    if "method" not in run:
        return run
    method = run["method"]
    warnings.warn(f'a network runs exactly, so method = "{method}" is left out', stacklevel=4)
    return {key: value for key, value in run.items() if key in _EXACT_RUN_KEYS}


def _record_with_promoters(record: Document, point: Point) -> Document:
    """The [record] table for when a model's promoter states have become species."""
    proteins = point.species
    promoters = point.networks[0].initial[len(proteins) :]
    if not promoters.size:
        return record
    record = {key: value for key, value in record.items() if key != "promoters"}
    if len(proteins) in (2, 3):  # few enough to have had all their pairs by default
        record.setdefault("pairs", [list(pair) for pair in combinations(proteins, 2)])
    copies = max(int(promoters.max()), 1)
    for key, limit in ("lower", 0), ("upper", copies):
        if isinstance(record.get(key), tuple):
            record[key] += (limit,) * promoters.size
    return record
