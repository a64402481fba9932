"""What a network draws: the values with which a cell starts, and checks of any draw."""

from enum import IntEnum
from typing import NamedTuple

from switchsim.config.network import whole_amount
from switchsim.errors import BadKey
from switchsim.expressions.draws import Draw, RandomFormula
from switchsim.expressions.laws import LAWS, signature


class Range(IntEnum):
    """What a cell's value may be. kernels/c/network/network.h has the same numbers."""

    ANY_NUMBER = 0
    NOT_NEGATIVE = 1
    A_COUNT = 2


class CellValue(NamedTuple):
    """A count or variable that each cell works out for itself, before anything happens."""

    name: str
    key: str  # where its formula is written
    formula: RandomFormula  # in terms of the drawn keys that come before it
    range: Range


def check_arguments(formula: RandomFormula, key: str, source: object) -> None:
    """Refuse the constant arguments that no cell could draw with. The kernel checks the others."""
    for draw in formula.draws:
        is_always_made = isinstance(draw.when, float) and draw.when != 0
        for position, value in enumerate(draw.arguments):
            if is_always_made and isinstance(value, float) and not _fits(draw, position, value):
                raise BadKey(key, unfit_text(draw, position, f"{value:.12g}"), source)


def unfit_text(draw: Draw, position: int, value: str, context: str = "") -> str:
    """What is wrong with an argument, worded to follow what draws."""
    argument = LAWS[draw.law][position]
    return (
        f"draws {signature(draw.law)} with {argument.name} = {value}{context}; "
        f"make {argument.name} {argument.requirement}"
    )


def _fits(draw: Draw, position: int, value: float) -> bool:
    argument = LAWS[draw.law][position]
    first = draw.arguments[0]
    if draw.law == "uniform" and isinstance(first, float) and value < first:
        return False
    if not argument.least <= value <= argument.most:
        return False
    return not argument.is_whole or value.is_integer() or whole_amount(value) is not None
