"""Loading a config and checking the models that it describes."""

import os
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from switchsim.config.formulas import FOLLOWS_TIME, formulas_of_time, held_at_time_0
from switchsim.config.keys import value_at
from switchsim.config.load import read_config
from switchsim.config.schema import (
    Config,
    Origin,
    changed,
    document_of,
    gene_counts,
    origin_of,
    validate,
)
from switchsim.config.syntax import parse_toml
from switchsim.errors import InputError, printable, quote
from switchsim.model.point import build_point

# What loading may spend on a sweep, in units of the time to build a small circuit.
_EFFORT = 1000
_MAX_WARNINGS = 10

ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | Config


def as_config(source: ConfigSource) -> Config:
    """A config as it is, or else the one that a path or a mapping holds."""
    return source if isinstance(source, Config) else load_config(source)


def load_config(
    source: ConfigSource,
    overrides: Mapping[str, Any] | None = None,
) -> Config:
    """Read a TOML file, a mapping of the same shape, or another `Config`.

    `overrides` maps dotted keys to values, as `--set` does: {"circuit.gamma": 2}. None removes
    a key. A fault raises `InputError`. What concerns only a run, such as the size of what it
    records, is checked by `run` and `estimate`, before any work.
    """
    if not isinstance(source, str | os.PathLike | Mapping | Config):
        raise InputError(
            f"a {type(source).__name__} is not a config; "
            "give the path of a TOML file, a mapping of the same shape, or a Config"
        )
    given = source if isinstance(source, Mapping | Config) else Path(source)
    config = read_config(given, overrides or {})
    for index in _points_to_check(config):
        build_point(config, index)
    if config.network:
        _warn_of_formulas(config)
    return config


def stored_config(text: str, name: str) -> Config:
    """A config that `Config.to_toml` wrote, spelt so that it means what it meant then."""
    origin = Origin(name=name)
    with origin.error_context():
        config = validate(parse_toml(text, name), origin)
        if text.startswith(FOLLOWS_TIME) or not config.network:
            return config
        keys = dict.fromkeys(found.key for found in formulas_of_time(document_of(config)))
        held = {key: held_at_time_0(value_at(config, key)) for key in keys}
        for key, value in held.items():
            warnings.warn(
                f"{name}: {printable(key)} names time, but the release that wrote the file held "
                f"it at time 0, as {quote(value, 1000)} does now; write that to go on with "
                "these results, or run again for it to follow time",
                stacklevel=2,
            )
        return changed(config, held) if held else config


def _warn_of_formulas(config: Config) -> None:
    from switchsim.model.network.warnings import network_warnings

    found = network_warnings(config)
    for warning in found[:_MAX_WARNINGS]:
        warnings.warn(f"{origin_of(config).place_of(warning.key)}: {warning}", stacklevel=3)
    if rest := found[_MAX_WARNINGS:]:
        more = f"{len(rest):,} more like these, from {printable(rest[0].key)} on"
        warnings.warn(f"{origin_of(config).name}: has {more}", stacklevel=3)


def _points_to_check(config: Config) -> list[int]:
    """Every point, or in a costly sweep a diagonal through it: a run checks all its own."""
    genes = max(gene_counts(config), default=0)
    network = config.network
    size = len(network.reactions) + len(network.sbml_text or "") // 100 if network else 0
    cost = (1 + len(config.schedule)) * (1 + genes**2 // 4096 + size)
    count = max(_EFFORT // cost, 2)
    if config.point_count <= count:
        return list(range(config.point_count))
    indices = [0] * count
    for axis in config.sweep.values():
        spread = (step * (len(axis) - 1) // (count - 1) for step in range(count))
        indices = [index * len(axis) + at for index, at in zip(indices, spread, strict=True)]
    return sorted(set(indices))
