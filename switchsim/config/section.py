"""The base classes of a config's tables."""

from collections.abc import Iterator, Mapping, Sized
from functools import cache
from typing import Any, ClassVar, get_args

from pydantic import BaseModel, ConfigDict

# A repr shows a value up to this many characters, and otherwise only its size.
_MAX_SHOWN = 100

DEFAULT = "default"  # in a table of names, the entry for all that it does not name


class Section(BaseModel):
    """A table of the config."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def known_keys(cls) -> Mapping[str, "type[Section] | None"]:
        """Each key, with the class of the table or tables under it, if it holds any."""
        return _declared_keys(cls)

    def entries(self) -> dict[str, Any]:
        """The keys that have a value. Inner tables stay as they are, checked already."""
        values = vars(self) | (self.model_extra or {})
        return {key: value for key, value in values.items() if value is not None}

    def __str__(self) -> str:
        return repr(self)

    def __repr_args__(self) -> Iterator[tuple[str, Any]]:
        """What differs from the defaults, with long values abridged."""
        fields = type(self).model_fields
        for key, value in self.entries().items():
            if key not in fields or value != fields[key].get_default(call_default_factory=True):
                yield key, _abridged(value)


class ModelSection(Section):
    """The table of a kind of model. The class variables are patterns for whole dotted keys."""

    swept_keys: ClassVar[str]
    scheduled_keys: ClassVar[str]
    tables_of_names: ClassVar[str | None] = None  # those whose keys are the user's own names
    tables_with_default: ClassVar[str | None] = None  # of those, the ones that may be one number

    def with_own_names(self) -> "ModelSection":
        """A copy that shares no table of names, since a dict can be edited in place."""
        tables = {key: dict(value) for key, value in vars(self).items() if isinstance(value, dict)}
        return self.model_copy(update=tables) if tables else self


@cache
def _declared_keys(section: type[Section]) -> dict[str, type[Section] | None]:
    return {key: _section_in(field.annotation) for key, field in section.model_fields.items()}


def _section_in(annotation: Any) -> type[Section] | None:
    for argument in get_args(annotation):
        if found := _section_in(argument):
            return found
    is_class = isinstance(annotation, type) and not get_args(annotation)
    return annotation if is_class and issubclass(annotation, Section) else None


class _Size:
    """Stands in a repr for a value that is too long to show."""

    def __init__(self, value: Sized) -> None:
        self.count = len(value)
        self.unit = "characters" if isinstance(value, str) else "entries"

    def __repr__(self) -> str:
        return "<1 entry>" if self.count == 1 else f"<{self.count:,} {self.unit}>"


def _abridged(value: object) -> object:
    if not isinstance(value, str | tuple | dict):
        return value
    if len(value) <= _MAX_SHOWN and len(repr(value)) <= _MAX_SHOWN:
        return value
    if isinstance(value, dict) and len(repr(list(value))) <= _MAX_SHOWN:
        # The keys of a sweep say more than its number of keys.
        return {key: _abridged(item) for key, item in value.items()}
    return _Size(value)
