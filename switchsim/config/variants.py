"""A config with other values: those of a sweep point, of a stage, or any that are given."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from switchsim.config.dotted import split_key
from switchsim.config.keys import Document, value_at, with_value
from switchsim.config.origin import written_in
from switchsim.config.schema import Config, origin_of, validate
from switchsim.config.section import ModelSection

_ASSOCIATION_CONSTANTS = ("circuit.kappa", "circuit.gamma")


def changed(config: Config, values: Mapping[str, Any]) -> Config:
    """The config with new values for canonical dotted keys. None removes a key."""
    document = config.entries()
    for key, value in values.items():
        document = assigned(document, key, value)
    return validate(document, origin_of(config))


def assigned(document: Document, key: str, value: Any) -> Document:
    """As `with_value`, but a new value for a name is checked alone, not with its whole table."""
    table, *inner = split_key(key)
    section = document.get(table)
    if isinstance(section, ModelSection) and len(inner) == 2 and value is not None:
        field, name = inner
        entries = getattr(section, field, None)
        if isinstance(entries, dict) and name in entries:
            with suppress(ValidationError):  # `validate` will find it, and word it
                entry = _checker(type(section), field).validate_python({name: value})
                return {**document, table: section.model_copy(update={field: entries | entry})}
    changed_document: Document = with_value(document, key, value)
    return changed_document


@cache
def _checker(section: type[ModelSection], field: str) -> TypeAdapter[Any]:
    return TypeAdapter(section.model_fields[field].rebuild_annotation())


def at_point(config: Config, index: int) -> tuple[dict[str, Any], Config]:
    """The swept values and the config of one sweep point. The last key varies fastest."""
    if not config.sweep:
        return {}, config
    values: dict[str, Any] = {}
    for key, axis in reversed(config.sweep.items()):
        index, position = divmod(index, len(axis))
        values = {key: axis[position], **values}
    with written_in("sweep", values):
        point = changed(config.model_copy(update={"sweep": {}}), values)
    return {key: value_at(point, key) for key in values}, point


def by_stage(config: Config) -> Iterator[tuple[float, str, Config]]:
    """Start time, schedule entry and config of each stage, in order. The first starts at 0."""
    start = 0.0
    entry = ""
    current = config.model_copy(update={"schedule": ()}) if config.schedule else config
    for index, change in sorted(enumerate(config.schedule), key=lambda item: item[1].time):
        if change.time > start:
            yield start, entry, current
        start = change.time
        entry = f"schedule.{index}.set"
        values = _with_rivals_removed(change.set)
        with written_in(entry, values):
            current = changed(current, values)
    yield start, entry, current


def _with_rivals_removed(values: Mapping[str, Any]) -> Mapping[str, Any]:
    """A later way of giving a circuit's unbinding rates takes over from an earlier one."""
    if "rates.unbinding" in values:
        return {**dict.fromkeys(_ASSOCIATION_CONSTANTS), **values}
    if all(key in values for key in _ASSOCIATION_CONSTANTS):
        return {"rates.unbinding": None, **values}
    return values
