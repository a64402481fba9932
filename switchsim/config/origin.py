"""Where a config came from, so that a fault can be reported at its file and line."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from switchsim.config.dotted import split_key
from switchsim.config.imported import SbmlReader
from switchsim.config.syntax import line_of
from switchsim.errors import BadKey, InputError


@dataclass(frozen=True)
class Origin:
    """The source of a config, which all its variants share."""

    name: str = "config"
    text: str = field(default="", repr=False)
    overridden: tuple[str, ...] = ()
    # From the loader. It is called only when a model is built, so results open without libSBML.
    read_sbml: SbmlReader | None = None

    @contextmanager
    def error_context(self) -> Iterator[None]:
        """Put the file and line in front of any fault in a key."""
        try:
            yield
        except BadKey as error:
            raise self.located(error) from None

    def located(self, error: BadKey, context: str = "") -> InputError:
        """The fault, with its file and line in front and any context behind."""
        return InputError(f"{self.place_of(error.key)}: {error}{context}")

    def place_of(self, key: str) -> str:
        """The file and line, or the command line, that gave a dotted key its value."""
        if any(_overlap(key, overridden) for overridden in self.overridden):
            return f"{self.name} with --set"
        line = line_of(self.text, key)
        return f"{self.name}, line {line}" if line else self.name


@contextmanager
def written_in(table: str, values: Mapping[str, Any]) -> Iterator[None]:
    """Report a bad value in the table where it was written, not in the one that it entered."""
    try:
        yield
    except BadKey as error:
        if any(_overlap(key, error.key) for key in values):
            raise BadKey(f"{table}.{error.key}", error.problem, error.value) from None
        raise


def _overlap(key: str, other: str) -> bool:
    """Whether two dotted keys are the same, or one lies inside the other."""
    return all(a == b for a, b in zip(split_key(key), split_key(other), strict=False))
