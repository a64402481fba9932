"""Reading a config from a file, a mapping or another config, with the overrides of --set."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from switchsim import limits
from switchsim.config.cells import read_cells, stand_ins
from switchsim.config.changes import read_sweep
from switchsim.config.dotted import join_key, names_in_text, normal, split_setting, unquote
from switchsim.config.genes import FILE_ENDINGS
from switchsim.config.imported import SbmlReader
from switchsim.config.keys import Document, canonical_key, canonical_table, value_at, with_value
from switchsim.config.origin import Origin, written_in
from switchsim.config.schema import Config, model_table, validate, without_empty_tables
from switchsim.config.section import ModelSection, Section
from switchsim.config.syntax import parse_toml
from switchsim.config.tables import owner_of
from switchsim.config.text import read_text
from switchsim.config.variants import assigned
from switchsim.errors import BadKey, InputError, printable, quote, suggest

_OTHER_END = {"run.time": "run.events", "run.events": "run.time"}
_OPENS_A_TOML_VALUE = re.compile("[\\[{\"'“”„‘’]")


def read_config(
    source: Path | Mapping[str, Any] | Config, overrides: Mapping[str, Any], read_sbml: SbmlReader
) -> Config:
    """Check each table, and the rules between them. The models themselves are not built."""
    origin, written = _document(source)
    with Origin(name=f"{origin.name} with --set").error_context():
        values = _canonical_overrides(overrides)
        document = _overridden(written, values) if values else written
    origin = replace(origin, overridden=tuple(values), read_sbml=read_sbml)
    with origin.error_context():
        folder = source.parent if isinstance(source, Path) else Path()
        path = value_at(document, "network.sbml")
        is_embedded = value_at(document, "network.sbml_text") is not None
        if isinstance(path, str) and ("network.sbml" in values or not is_embedded):
            text = _file_text(folder, path, "network.sbml")
            document = with_value(document, "network.sbml_text", text)
        document = _with_gene_files(document, folder, afresh="genes.file" in values)
        config = _validated_with_sweep(document, origin)
        _check_names(config, written, [key for key in values if values[key] is not None])
    return config


def _document(source: Path | Mapping[str, Any] | Config) -> tuple[Origin, Document]:
    """The source's tables, with canonical keys. Those of a `Config` stay checked."""
    origin = Origin()
    if isinstance(source, Config):
        tables = {
            key: table.with_own_names() if isinstance(table, ModelSection) else table
            for key, table in source.entries().items()
        }
        return origin, without_empty_tables(tables)
    if isinstance(source, Path):
        origin = Origin(name=printable(str(source)), text=read_text(source))
        if origin.text.lstrip().startswith("<"):
            raise InputError(
                f"{origin.name}: is XML, not a config; for an SBML model, write a config "
                f"with sbml = {quote(source.name, 300)} under [network]"
            )
        if source.suffix.lower() in FILE_ENDINGS:
            raise InputError(
                f"{origin.name}: is not a config; for its edges or rules, write one "
                f"with file = {quote(source.name, 300)} under [genes]"
            )
        source = parse_toml(origin.text, origin.name)
    with origin.error_context():
        return origin, canonical_table(_plain(source, origin.name), Config, Config, "")


def _canonical_overrides(overrides: Mapping[str, Any]) -> dict[str, Any]:
    values = {}
    for typed, value in overrides.items():
        key = canonical_key(str(typed), Config)
        if key in values:
            raise BadKey(str(typed), "is set twice, in different spellings; keep one")
        values[key] = _plain(value, "--set")
    return values


def _overridden(document: Document, values: Mapping[str, Any]) -> Any:
    for key, value in values.items():
        # An override wins: over a sweep of its key, and over the other way to end a run.
        if isinstance(document.get("sweep"), Mapping):
            document = with_value(document, f"sweep.{key}", None)
        if key in _OTHER_END and _OTHER_END[key] not in values and value is not None:
            document = with_value(document, _OTHER_END[key], None)
        document = assigned(document, key, value)
    return canonical_table(document, Config, Config, "")


def _validated_with_sweep(document: Document, origin: Origin) -> Config:
    """A swept key needs no value of its own: it takes the sweep's first."""
    sweep = read_sweep(document.get("sweep", {}))
    firsts = {
        key: axis[0]
        for key, axis in sweep.items()
        if value_at(document, key) is None and _has_table(document, key)
    }
    with written_in("sweep", firsts):
        for key, value in firsts.items():
            document = with_value(document, key, value)
        return validate({**_with_stand_ins(document), "sweep": sweep}, origin)


def _with_stand_ins(document: Document) -> Document:
    """Nor does a name that every cell draws. An SBML model has its own."""
    if value_at(document, "network") is None or value_at(document, "network.sbml_text"):
        return document
    for key, value in stand_ins(read_cells(document.get("cells", {}))).items():
        if value_at(document, key) is None:
            document = with_value(document, key, value)
    return document


def _has_table(document: Document, key: str) -> bool:
    """Whether the key's table is there, or is one that a sweep may bring into being."""
    table = key.partition(".")[0]
    return table in ("fates", "cells") or owner_of(table) in document


def _check_names(config: Config, written: Document, overridden: Iterable[str]) -> None:
    """A misspelt name would otherwise add a parameter or species that nothing reads."""
    model = model_table(config)
    if value_at(config, f"{model}.sbml_text"):
        return  # an SBML model's names are checked when it is built
    keys = [*overridden, *(f"sweep.{key}" for key in config.sweep)]
    keys += [f"cells.{key}" for key in config.cells]
    for index, change in enumerate(config.schedule):
        keys += [f"schedule.{index}.set.{key}" for key in change.set]
    for key in keys:
        match = re.search(rf"(?:^|\.){model}\.(parameters|species)\.(.+)", key)
        if match is None:
            continue
        table = match[1]
        name = unquote(match[2])
        declared = value_at(written, f"{model}.{table}")
        known = declared if isinstance(declared, Mapping) else {}
        if name in known:
            continue
        other = "species" if table == "parameters" else "parameters"
        others = value_at(config, f"{model}.{other}")
        if isinstance(others, Mapping) and name in others:
            remedy = f"write {join_key(model, other, name)}"
            raise BadKey(key, f"is not among the model's {table}; {remedy}")
        formulas = [value for own, value in config.cells.items() if not key.endswith(own)]
        texts = _texts((getattr(config, model), *formulas))
        if not any(name in names_in_text(text) for text in texts):
            raise BadKey(key, f"is not among the model's {table}; {suggest(name, known)}")


def _texts(node: Any) -> Iterator[str]:
    """Every formula, equation and other text within a table."""
    if isinstance(node, str):
        yield node
    elif isinstance(node, Section | Mapping | tuple):
        children = node if isinstance(node, tuple) else dict(node).values()
        for child in children:
            yield from _texts(child)


def _with_gene_files(document: Document, folder: Path, afresh: bool) -> Document:
    """With the content of each file that [genes] or its sweep names, unless it is there already."""
    if not isinstance(document.get("genes"), Mapping | Section):
        return document
    swept = value_at(document, "sweep.genes.file")
    keys = {}
    if isinstance(path := value_at(document, "genes.file"), str):
        keys[path] = "genes.file"
    if isinstance(swept, list | tuple):
        keys |= {path: "sweep.genes.file" for path in swept if isinstance(path, str)}
    embedded = value_at(document, "genes.file_text")
    known = embedded if isinstance(embedded, Mapping) and not afresh else {}
    texts = {
        normal(path): known.get(normal(path)) or _file_text(folder, path, key)
        for path, key in keys.items()
    }
    with_texts: Document = with_value(document, "genes.file_text", texts or None)
    return with_texts


def _file_text(folder: Path, written: str, key: str) -> str:
    try:
        path = folder / Path(written).expanduser()
        if not path.exists():  # perhaps written on Windows
            path = folder / written.replace("\\", "/")
        return read_text(path)
    except (InputError, OSError, RuntimeError, ValueError) as error:
        raise BadKey(key, str(error), written) from None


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
            if _OPENS_A_TOML_VALUE.match(value):
                raise
            overrides[key] = value  # the shell has usually eaten the quotes
    return overrides
