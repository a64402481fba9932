"""The laws that a formula may draw from, with NumPy's arguments and defaults."""

from typing import NamedTuple

from switchsim import limits


class Argument(NamedTuple):
    """`unfit_argument` in kernels/c/common/samplers.h has the same ranges."""

    name: str
    default: float | None
    requirement: str = "a finite number"
    least: float = -limits.MAGNITUDE
    most: float = limits.MAGNITUDE
    is_whole: bool = False


def _not_negative(name: str, default: float | None) -> Argument:
    return Argument(name, default, "finite, and 0 or more", least=0)


LAWS = {
    "uniform": (Argument("low", 0.0), Argument("high", 1.0, "finite, and at least low")),
    "normal": (Argument("loc", 0.0), _not_negative("scale", 1.0)),
    "lognormal": (Argument("mean", 0.0), _not_negative("sigma", 1.0)),
    "gamma": (_not_negative("shape", None), _not_negative("scale", 1.0)),
    "poisson": (_not_negative("lam", 1.0),),
    "binomial": (
        Argument("n", None, "a whole number, 0 or more", least=0, is_whole=True),
        Argument("p", None, "a probability, from 0 to 1", least=0, most=1),
    ),
}


def signature(law: str) -> str:
    """As in "gamma(shape, scale)"."""
    return f"{law}({', '.join(argument.name for argument in LAWS[law])})"
