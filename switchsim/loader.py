"""Loading a config: reading any model file that it names, and checking its models."""

import os
import warnings
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from switchsim.config.formulas import FOLLOWS_TIME, formulas_of_time, held_at_time_0
from switchsim.config.genes import EACH_GENE, FILE_ENDINGS, is_knockout_key
from switchsim.config.imported import SECOND_READING, ImportedNetwork
from switchsim.config.keys import value_at
from switchsim.config.load import read_config
from switchsim.config.network import NetworkSection
from switchsim.config.origin import Origin, written_in
from switchsim.config.schema import Config, gene_counts, origin_of, validate
from switchsim.config.syntax import parse_toml
from switchsim.config.text import read_text
from switchsim.config.variants import changed
from switchsim.errors import BadKey, InputError, printable, quote
from switchsim.model.genes.warnings import genes_warnings
from switchsim.model.genes.wiring import wiring_of
from switchsim.model.network.warnings import network_warnings
from switchsim.model.point import build_point

# What loading may spend on checking a sweep, in units of the time to build a small circuit.
_EFFORT = 1000
# What takes about as long to build as a small circuit, or as one reaction.
_RATES_PER_UNIT = 4096
_SBML_CHARACTERS_PER_UNIT = 100
_REACTIONS_PER_GENE = 4
_MAX_WARNINGS = 10

_ANY_TIME = 1e12  # for a config that does not say when an ODE would end

SBML_ENDINGS = (".xml", ".sbml")

ConfigSource = str | os.PathLike[str] | Mapping[str, Any] | Config
_Load = Callable[[Mapping[str, Any]], Config]


def as_config(source: ConfigSource) -> Config:
    """A config that has been loaded, as it is; or else the one that the source holds."""
    if isinstance(source, Config) and origin_of(source).read_sbml is not None:
        return source
    return load_config(source)


def in_molecules(config: Config) -> Config:
    """With the model in whole molecules and single events, whatever its run.method allows."""
    if config.run is None or config.run.method == "ssa" or not (config.network or config.genes):
        return config
    with origin_of(config).error_context():
        return changed(config, {"run.method": "ssa"})


def load_config(source: ConfigSource, overrides: Mapping[str, Any] | None = None) -> Config:
    """Read a TOML file, a mapping of the same shape, or another `Config`.

    `overrides` maps dotted keys to values, as `--set` does: {"circuit.gamma": 2}. None removes
    a key. A fault raises `InputError`. What concerns only a run, such as the size of what it
    records, is checked by `run` and `estimate`, before any work.
    """
    if not isinstance(source, str | os.PathLike | Mapping | Config):
        raise InputError(
            f"a value of type {type(source).__name__} is not a config; "
            "give the path of a TOML file, a mapping of the same shape, or a Config"
        )
    if overrides and not isinstance(overrides, Mapping):
        raise InputError('overrides must map dotted keys to values, as in {"circuit.gamma": 2}')
    given = source if isinstance(source, Mapping | Config) else Path(source)
    config = _with_each_knockout(read_config(given, overrides or {}, _read_sbml))
    notices: dict[str, None] = {}
    for index in _points_to_check(config):
        notices |= dict.fromkeys(build_point(config, index).notices)
    for notice in list(notices)[:_MAX_WARNINGS]:
        warnings.warn(notice, stacklevel=2)
    _warn_of_slips(config)
    return config


def theory_config(source: ConfigSource, load: _Load | None = None) -> Config:
    """As `as_config`, but a model that whole molecules cannot run is read as method ode reads it.

    So one in concentrations needs no system size. `load` reads the source with more overrides.
    """
    try:
        return load({}) if load else as_config(source)
    except InputError:
        config = _as_rate_equations(load or partial(load_config, source))
        if config is None:
            raise
    warnings.warn(
        "this model cannot be run in whole molecules, as `switchsim run` explains; the theory "
        'takes its amounts and laws as they are written, as run.method = "ode" does',
        stacklevel=3,
    )
    return config


def _as_rate_equations(load: _Load) -> Config | None:
    """None unless the method alone decides whether it loads."""

    def loaded(overrides: Mapping[str, Any]) -> Config | None:
        try:
            return load(overrides)
        except InputError:
            return None

    for end in {}, {"run.events": None, "run.time": _ANY_TIME}:
        config = loaded({**end, "run.method": "ode"})
        if config and (config.network or config.genes):
            return None if loaded({**end, "run.method": "ssa"}) else config
    return None


def load_model(path: Path, overrides: Mapping[str, Any]) -> Config:
    """A config; or a file of SBML, edges or rules, as the config that names it."""
    source: ConfigSource = path
    if path.suffix.lower() in FILE_ENDINGS:
        source = {"genes": {"file": str(path)}}
    elif path.suffix.lower() in SBML_ENDINGS or read_text(path).lstrip().startswith("<"):
        source = {"network": {"sbml": str(path)}}
    try:
        return load_config(source, overrides)
    except InputError as error:
        raise InputError(str(error).removeprefix("config: ")) from None


def stored_config(text: str, name: str) -> Config:
    """A config that `Config.to_toml` wrote, spelt so that it means what it meant then."""
    origin = Origin(name=name, read_sbml=_read_sbml)
    with origin.error_context():
        config = validate(parse_toml(text, name), origin)
        if text.startswith(FOLLOWS_TIME):
            return config
        formulas = formulas_of_time(config.network, config.schedule, config.sweep)
        held = {formula.key: held_at_time_0(value_at(config, formula.key)) for formula in formulas}
        for key, value in held.items():
            warnings.warn(
                f"{name}: {printable(key)} names time, but the release that wrote the file held "
                f"it at time 0, as {quote(value, 1000)} does now; write that to go on with "
                "these results, or run again for it to follow time",
                stacklevel=2,
            )
        return changed(config, held) if held else config


def is_of_first_reading(text: str, config: Config) -> bool:
    """Whether a stored config embeds SBML, and was written before the reading was corrected."""
    embeds_sbml = config.network is not None and config.network.sbml_text is not None
    return embeds_sbml and not text.removeprefix(FOLLOWS_TIME).startswith(SECOND_READING)


def misreading(text: str, config: Config) -> str | None:
    """How the release that stored this config misread its SBML model, if it did."""
    if not is_of_first_reading(text, config):
        return None
    assert config.network is not None
    try:
        faults = _read_sbml(config.network).misreadings(config.network)
    except BadKey as refusal:
        return f"the release that wrote it ran an SBML model that is now refused ({refusal})"
    if not faults:
        return None
    return f"the release that wrote it misread the SBML model: it {', and '.join(faults)}"


def _with_each_knockout(config: Config) -> Config:
    """With the genes named, in any sweep that knocks out each of them."""
    for key, axis in config.sweep.items():
        if config.genes and is_knockout_key(key) and EACH_GENE in axis:
            at = axis.index(EACH_GENE)
            with origin_of(config).error_context():
                singles = [(gene,) for gene in _genes_of_every_point(config, key)]
                config = changed(config, {f"sweep.{key}": (*axis[:at], *singles, *axis[at + 1 :])})
    return config


def _genes_of_every_point(config: Config, knockout_key: str) -> tuple[str, ...]:
    """A screen of one wiring's genes would silently leave out those that another adds."""
    assert config.genes
    genes = wiring_of(config.genes).genes
    for key in config.sweep.keys() & {"genes.edges", "genes.file"}:
        for value in config.sweep[key]:
            rewired = changed(config, {key: value}).genes
            assert rewired
            with written_in("sweep", {key: value}):
                others = wiring_of(rewired).genes
            if set(others) != set(genes):
                problem = f"needs the same genes at every point, but {key} changes them; list them"
                raise BadKey(f"sweep.{knockout_key}", problem, "each")
    return genes


def _read_sbml(section: NetworkSection) -> ImportedNetwork:
    """The settings of the SBML model that a [network] embeds."""
    # Most configs have none, and should not wait for these modules.
    from switchsim.sbml.document import Refusal
    from switchsim.sbml.read import read_section

    try:
        return read_section(section)
    except Refusal as refusal:
        raise BadKey("network.sbml", str(refusal), section.sbml) from None


def _warn_of_slips(config: Config) -> None:
    origin = origin_of(config)
    with origin.error_context():
        found = genes_warnings(config) if config.genes else network_warnings(config)
    for warning in found[:_MAX_WARNINGS]:
        warnings.warn(f"{origin.place_of(warning.key)}: {warning}", stacklevel=3)
    if rest := found[_MAX_WARNINGS:]:
        more = f"{len(rest):,} more like these, from {printable(rest[0].key)} on"
        warnings.warn(f"{origin.name}: has {more}", stacklevel=3)


def _points_to_check(config: Config) -> list[int]:
    """Every point, or in a costly sweep a diagonal through it: a run checks all its own."""
    count = max(_EFFORT // _cost_of_a_point(config), 2)
    if config.point_count <= count:
        return list(range(config.point_count))
    indices = set()
    for step in range(count):
        index = 0
        for axis in config.sweep.values():
            position = step * (len(axis) - 1) // (count - 1)
            index = index * len(axis) + position
        indices.add(index)
    return sorted(indices)


def _cost_of_a_point(config: Config) -> int:
    genes = max(gene_counts(config), default=0)
    cost = 1 + genes**2 // _RATES_PER_UNIT
    if config.network:
        cost += len(config.network.reactions)
        cost += len(config.network.sbml_text or "") // _SBML_CHARACTERS_PER_UNIT
    if config.genes:
        with origin_of(config).error_context():
            cost += _REACTIONS_PER_GENE * len(wiring_of(config.genes).genes)
    return cost * (1 + len(config.schedule))
