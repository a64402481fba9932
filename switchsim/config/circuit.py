"""The [circuit] and [rates] tables. Their defaults are the paper's values."""

from typing import Annotated, ClassVar

from switchsim import limits
from switchsim.config.fields import (
    Checked,
    Names,
    SignalEach,
    SignalMatrix,
    SignalRate,
    count,
    one_or,
    whole,
)
from switchsim.config.section import ModelSection, Section


class CircuitSection(ModelSection):
    """The size, start and association constants of the paper's circuit."""

    swept_keys: ClassVar[str] = r"(circuit|rates)\..+"
    scheduled_keys: ClassVar[str] = r"(circuit\.(kappa|gamma|R)|rates\.\w+)(\..+)?"

    N: Annotated[int, Checked(whole(1, limits.GENES))]
    kappa: SignalEach | None = None
    gamma: SignalRate | None = None
    R: SignalRate = 100.0
    promoters: Annotated[
        int | tuple[int, ...], Checked(one_or(whole(0, limits.PROMOTER_COPIES)))
    ] = 1
    initial: Annotated[int | tuple[int, ...], Checked(one_or(count))] = 0
    names: Names | None = None


class RatesSection(Section):
    """A circuit's rate constants. Matrices are [promoter][protein]."""

    basal: SignalEach = 0.01
    production: SignalEach = 0.01
    degradation: SignalEach = 0.01
    binding: SignalMatrix = 1.0
    unbinding: SignalMatrix | None = None
