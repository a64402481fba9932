"""The [degenerate] table: the systems (S) and (M) of the paper's appendix."""

from typing import Annotated, ClassVar

from pydantic import Field

from switchsim.config.fields import (
    Checked,
    Name,
    Positive,
    SignalEach,
    SignalNumber,
    choice,
    list_of,
    number,
)
from switchsim.config.section import ModelSection

_MIN_RELATIVE_WIDTH = 1e-9  # of a region, below which its grid is lost in rounding


def _formula(value: object) -> str | float:
    if isinstance(value, str):
        return value
    try:
        return number(value)
    except ValueError:
        raise ValueError('must be an expression in quotes, such as "1 - x^2 - y^2"') from None


def _pair(value: object) -> tuple[float, ...]:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("must be two numbers in square brackets, such as [0, 1.5]")
    return list_of(number)(value)


def _region(value: object) -> tuple[tuple[float, ...], ...]:
    try:
        ranges = list_of(_pair)(value)
    except ValueError:
        ranges = ()
    rising = [high - low > _MIN_RELATIVE_WIDTH * abs(low) for low, high in ranges]
    if rising != [True, True]:
        raise ValueError("must be a rising range for x and one for y, such as [[-2, 2], [0, 5]]")
    return ranges


Formula = Annotated[str | float, Checked(_formula)]
Pair = Annotated[tuple[float, ...], Checked(_pair)]


class DegenerateSection(ModelSection):
    """A system in x and y whose motion stops on the curve phi = 0."""

    swept_keys: ClassVar[str] = r"degenerate\..+"
    scheduled_keys: ClassVar[str] = r"degenerate\.((alpha|beta|noise)(\..+)?|parameters\..+)"
    tables_of_names: ClassVar[str] = r"degenerate\.parameters"

    kind: Annotated[str, Checked(choice("sde", "map"))] = "sde"
    phi: Formula
    f: Formula = 1.0
    g: Formula = 1.0
    alpha: SignalNumber = 1.0
    beta: SignalNumber = 1.0
    center: Pair = (0.0, 0.0)
    noise: SignalEach = 0.0
    initial: Pair | None = None  # default: the centre
    parameters: dict[Name, SignalNumber] = Field(default_factory=dict)
    region: Annotated[tuple[tuple[float, ...], ...], Checked(_region)] | None = None
    escape: Positive | None = None
