"""Reading a config from a file, text or mapping, with the overrides of --set."""

import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from switchsim import limits
from switchsim.config.changes import read_sweep
from switchsim.config.dotted import names_in_text, split_setting, unquote
from switchsim.config.fields import Section
from switchsim.config.keys import (
    Document,
    canonical_key,
    canonical_table,
    value_at,
    with_value,
)
from switchsim.config.schema import Config, Origin, document_of, moved, validate
from switchsim.config.syntax import parse_toml
from switchsim.config.text import read_text
from switchsim.errors import BadKey, InputError, printable, quote, suggest

_OTHER_END = {"run.time": "run.events", "run.events": "run.time"}
_NAMED = re.compile(r"(?:^|\.)(network|degenerate)\.(parameters|species)\.(.+)")


def read_config(source: Path | Mapping[str, Any] | Config, overrides: Mapping[str, Any]) -> Config:
    origin, folder = Origin(), Path()
    if isinstance(source, Path):
        origin, folder = Origin(name=printable(str(source)), text=read_text(source)), source.parent
        if origin.text.lstrip().startswith("<"):
            raise InputError(
                f"{origin.name}: is XML, not a config; for an SBML model, write a config "
                f"with sbml = {quote(source.name, 300)} under [network]"
            )
        source = parse_toml(origin.text, origin.name)
    elif isinstance(source, Config):
        source = document_of(source)
    with origin.error_context():
        written = canonical_table(_plain(source, origin.name), Config, Config, "")
    with Origin(name=f"{origin.name} with --set").error_context():
        values: dict[str, Any] = {}
        for typed, value in overrides.items():
            if (key := canonical_key(str(typed), Config)) in values:
                raise BadKey(typed, "is set twice, in different spellings; keep one")
            values[key] = _plain(value, "--set")
        document = _overridden(written, values) if values else written
    origin = origin.model_copy(update={"overridden": tuple(values)})
    with origin.error_context():
        path = value_at(document, "network.sbml")
        embedded = value_at(document, "network.sbml_text") is not None
        if isinstance(path, str) and ("network.sbml" in values or not embedded):
            document = with_value(document, "network.sbml_text", _sbml_text(folder, path))
        config = _validated_with_sweep(document, origin)
        _check_names(config, written, [key for key in values if values[key] is not None])
    return config


def _overridden(document: Document, values: Mapping[str, Any]) -> Any:
    for key, value in values.items():
        # An override wins: over a sweep of its key, and over the other way to end a run.
        if isinstance(document.get("sweep"), Mapping):
            document = with_value(document, f"sweep.{key}", None)
        if key in _OTHER_END and _OTHER_END[key] not in values and value is not None:
            document = with_value(document, _OTHER_END[key], None)
        document = with_value(document, key, value)
    return canonical_table(document, Config, Config, "")


def _validated_with_sweep(document: Document, origin: Origin) -> Config:
    """A swept key needs no value of its own: it takes the sweep's first."""
    sweep = read_sweep(document.get("sweep", {}))
    firsts = {
        key: axis[0]
        for key, axis in sweep.items()
        if value_at(document, key) is None and _has_home(document, key)
    }
    with moved("sweep", firsts):
        for key, value in firsts.items():
            document = with_value(document, key, value)
        return validate({**document, "sweep": sweep}, origin)


def _has_home(document: Document, key: str) -> bool:
    table = key.partition(".")[0]
    return table == "fates" or {"rates": "circuit"}.get(table, table) in document


def _check_names(config: Config, written: Document, overridden: Iterable[str]) -> None:
    """A misspelt name would otherwise add a parameter or species that nothing reads."""
    keys = [*overridden, *(f"sweep.{key}" for key in config.sweep)]
    for index, change in enumerate(config.schedule):
        keys += [f"schedule.{index}.set.{key}" for key in change.set]
    for key in keys:
        if not (match := _NAMED.search(key)):
            continue
        model, table = match[1], match[2]
        name = unquote(match[3])
        declared = value_at(written, f"{model}.{table}")
        known = list(declared) if isinstance(declared, Mapping) else []
        # An SBML model's names are checked when it is built.
        if name in known or value_at(config, f"{model}.sbml_text"):
            continue
        if not any(name in names_in_text(text) for text in _formulas(value_at(config, model))):
            raise BadKey(key, f"is not among the model's {table}; {suggest(name, known)}")


def _formulas(node: Any) -> Iterator[str]:
    if isinstance(node, str):
        yield node
    elif isinstance(node, Section | Mapping | tuple):
        for child in node if isinstance(node, tuple) else dict(node).values():
            yield from _formulas(child)


def _sbml_text(folder: Path, written: str) -> str:
    try:
        path = folder / Path(written).expanduser()
        return read_text(path if path.exists() else folder / written.replace("\\", "/"))
    except (InputError, OSError, RuntimeError, ValueError) as error:
        raise BadKey("network.sbml", str(error), written) from None


def _plain(value: Any, source: str, depth: int = 0) -> Any:
    """Only what TOML has. Python callers also pass arrays, ranges, paths, and None for unset."""
    if depth > limits.NESTING:
        raise InputError(f"{source}: is nested more than {limits.NESTING} deep; flatten it")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if value is None or isinstance(value, float | int | str):
        return value
    if isinstance(value, Mapping):
        items = ((key, item) for key, item in value.items() if item is not None)
        return {str(key): _plain(item, source, depth + 1) for key, item in items}
    if isinstance(value, range):
        return list(value[: limits.SWEEP_POINTS + 1])  # enough to be refused
    if isinstance(value, list | tuple):
        return [_plain(item, source, depth + 1) for item in value]
    return str(value) if isinstance(value, Path) else value


def parse_overrides(settings: Iterable[str]) -> dict[str, Any]:
    """KEY=VALUE arguments as a mapping. A value is TOML, or text that needs no quotes."""
    overrides: dict[str, Any] = {}
    for setting in settings:
        # In an ASCII locale, Python passes on the bytes of UTF-8 undecoded.
        setting = setting.encode(errors="surrogateescape").decode(errors="replace")
        key, value = split_setting(setting)
        where = f"--set {printable(setting[:80])}"
        if not (key and value) or "\n" in value:
            raise InputError(f"{where}: write KEY=VALUE, as in --set circuit.gamma=2")
        if key in overrides:
            raise InputError(f"{where}: {printable(key)} is set twice; keep one")
        try:
            overrides[key] = parse_toml(f"value = {value}", where, numbered=False)["value"]
        except InputError:
            if re.match("[\\[{\"'“”„‘’]", value):
                raise
            overrides[key] = value  # the shell has usually eaten the quotes
    return overrides
