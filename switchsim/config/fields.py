"""The kinds of value that config keys take, each with its own plain complaint."""

import re
import unicodedata
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from typing import Annotated, Any, TypeVar

from pydantic import PlainSerializer, PlainValidator

from switchsim import limits
from switchsim.config.dotted import names_in_text
from switchsim.errors import quote, suggest

T = TypeVar("T")
TIME = "time"
_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]{1,4})?")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2}\.000")
_TOO_SMALL = f"is too small to compute with; give 0, or at least {1 / limits.MAGNITUDE:g}"


class Checked:
    """Annotation: the field is read by `check`, which raises ValueError with the remedy."""

    def __init__(self, check: Callable[[Any], object]) -> None:
        self.check = check

    def __get_pydantic_core_schema__(self, source: Any, handler: Any) -> Any:
        plain = PlainSerializer(lambda value: value)
        return handler.generate_schema(Annotated[Any, PlainValidator(self.check), plain])


class _Grouped(float):
    """A number typed like 10.000, which much of the world reads as ten thousand."""


def read_float(text: str) -> float | str:
    """Read a TOML float, keeping what the checks below need to know of how it was typed."""
    if _GROUPED.fullmatch(text):
        return _Grouped(text)
    value = float(text)
    # As text, a number that would round to 0 can still be refused.
    return text if value == 0 and re.match(r"[^eE]*[1-9]", text) else value


def _two_readings(size: float) -> ValueError:
    return ValueError(f"could be {size:g} or {1000 * size:g}; write the one that you mean")


def _numeric(value: object) -> int | float | Decimal:
    """A number, which may be in quotes. Text is kept exact until its size has been checked."""
    if isinstance(value, str):
        text = value.strip().replace("−", "-")
        if _GROUPED.fullmatch(text):
            raise _two_readings(float(text))
        if _NUMBER.fullmatch(text):
            return Decimal(text)
        if re.fullmatch(r"[-+]?[0-9.]+,[0-9.,eE+-]+", text):
            raise ValueError("has a comma; write a decimal point and no commas, as 1234.5")
    elif isinstance(value, int | float) and not isinstance(value, bool):
        return value
    raise ValueError("must be a number, such as 2, 0.5 or 1e4")


def number(value: object) -> float:
    """Any finite number within the limit on magnitude."""
    read = _numeric(value)
    if not -limits.MAGNITUDE <= read <= limits.MAGNITUDE:
        raise ValueError(f"must be a finite number, at most {limits.MAGNITUDE:g} in size")
    if read and not float(read):
        raise ValueError(_TOO_SMALL)
    return float(read) + 0.0  # drops the sign of -0.0


def unquoted(value: Any) -> Any:
    """A value whose key will check it later, with the quotes taken off its numbers."""
    if isinstance(value, list | tuple):
        return tuple(map(unquoted, value))
    if isinstance(value, str):
        with suppress(ValueError):
            return number(value)
    return value


def non_negative(value: object) -> float:
    read = number(value)
    if read < 0:
        raise ValueError("must not be negative; give 0 or more")
    if 0 < read < 1 / limits.MAGNITUDE:
        raise ValueError(_TOO_SMALL)
    return read


def positive(value: object) -> float:
    if number(value) <= 0:
        raise ValueError("must be greater than 0")
    return non_negative(value)


def whole(least: int, most: int) -> Callable[[object], int]:
    """A check for whole numbers in a range, which may be written as 1e4."""

    def check(value: object) -> int:
        read = _numeric(value)
        if isinstance(read, _Grouped):
            raise _two_readings(read)
        if not least <= read <= most or read != int(read):
            top = f"{most:,}" if most < 10**12 else f"{most:.3g}"
            raise ValueError(f"must be a whole number from {least} to {top}")
        return int(Decimal(str(read)))  # 1e30 is that, not the nearest double

    return check


def flag(value: object) -> bool:
    if isinstance(value, bool):
        return value
    if isinstance(value, str) and value.strip().lower() in ("true", "false"):
        return value.strip().lower() == "true"
    raise ValueError("must be true or false")


def choice(*options: str, **other_names: str) -> Callable[[object], str]:
    """A check for one of these words, in any case and with - for _.

    `other_names` has what other tools call some of them, for the remedy.
    """

    def check(value: object) -> str:
        word = value.strip().lower().replace("-", "_") if isinstance(value, str) else ""
        for option in options:
            if option.replace("-", "_") == word:
                return option
        if word in other_names:
            raise ValueError(f"is not known; did you mean {quote(other_names[word])}?")
        raise ValueError(f"is not known; {suggest(quote(word), map(quote, options))}")

    return check


def name(value: object) -> str:
    """The name of a species, parameter, reaction or event."""
    if not isinstance(value, str) or not value.strip():
        raise ValueError('must be a name in quotes, such as "Gata1"')
    text = unicodedata.normalize("NFC", value.strip())
    has_control = not text.isprintable() and any(unicodedata.category(c)[0] == "C" for c in text)
    if len(text) > limits.NAME_LENGTH or has_control:
        raise ValueError(f"must be at most {limits.NAME_LENGTH} printable characters")
    return text


def list_of(check: Callable[[Any], T]) -> Callable[[object], tuple[T, ...]]:
    """A check for a list, each of whose entries passes `check`."""

    def check_list(value: object) -> tuple[T, ...]:
        if not isinstance(value, list | tuple):
            raise ValueError("must be a list in square brackets")
        items = []
        for item in value:
            try:
                items.append(check(item))
            except ValueError as error:
                raise ValueError(f"the entry {quote(item)} {error}") from None
        return tuple(items)

    return check_list


def one_or(
    single: Callable[[Any], object], several: Callable[[Any], object] | None = None
) -> Callable[[object], object]:
    """One value for all, or a list: of `single` values unless `several` reads it."""
    read_list = several or list_of(single)
    return lambda value: read_list(value) if isinstance(value, list | tuple) else single(value)


def or_signal(check: Callable[[object], float]) -> Callable[[object], float | str]:
    """A number that passes `check`, or the text of an expression of time, which a model reads."""

    def read(value: object) -> float | str:
        names = names_in_text(value) if isinstance(value, str) and not _is_numeral(value) else []
        if TIME in names:
            return str(value)
        if names:
            problem = 'must be a number, or an expression of time such as "1 + time / 100"'
            may_draw = "(" in str(value)
            raise ValueError(f"{problem}; only [cells] may draw it" if may_draw else problem)
        return check(value)

    return read


def _is_numeral(text: str) -> bool:
    return re.fullmatch(r"[-+−0-9.,eE\s]*[0-9.]\s*", text) is not None


def distinct_names(value: object) -> tuple[str, ...]:
    names = list_of(name)(value)
    if len(set(names)) < len(names):
        raise ValueError("has a name twice; make them all different")
    return names


count = whole(0, limits.COUNT)

Number = Annotated[float, Checked(number)]
NonNegative = Annotated[float, Checked(non_negative)]
Positive = Annotated[float, Checked(positive)]
Flag = Annotated[bool, Checked(flag)]
Name = Annotated[str, Checked(name)]
Names = Annotated[tuple[str, ...], Checked(distinct_names)]
NumberEach = Annotated[float | tuple[float, ...], Checked(one_or(number))]

_signal_rate = or_signal(non_negative)
SignalNumber = Annotated[float | str, Checked(or_signal(number))]
SignalRate = Annotated[float | str, Checked(_signal_rate)]
SignalEach = Annotated[float | str | tuple[float | str, ...], Checked(one_or(_signal_rate))]
SignalMatrix = Annotated[
    float | str | tuple[tuple[float | str, ...], ...],
    Checked(one_or(_signal_rate, list_of(list_of(_signal_rate)))),
]
