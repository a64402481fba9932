"""Figures, eigenvalues and tables, as all of the theory's text writes them."""

from collections.abc import Iterable, Sequence
from itertools import groupby

from rich.table import Table

from switchsim.meanfield.state import SteadyState
from switchsim.report.numbers import number

DIGITS = 6
FEW_DIGITS = 4  # for eigenvalues and places on a curve
MAX_ROWS = 24
MAX_SPECIES = 4  # that get columns of their own


def table(headings: Sequence[str], rows: Iterable[Iterable[str]]) -> Table:
    made = Table(box=None, padding=(0, 0, 0, 2))
    for heading in headings:
        made.add_column(heading, overflow="fold")
    for row in rows:
        made.add_row(*row)
    return made


def figure(value: float, digits: int = DIGITS) -> str:
    """With no commas of its own, since most of these stand in lists."""
    return number(value, digits, missing="infinite", commas=False)


def with_repeats(words: Iterable[str]) -> str:
    """0.99 (x2), 3"""
    parts = []
    for word, group in groupby(words):
        times = len(list(group))
        parts.append(word if times == 1 else f"{word} (x{times})")
    return ", ".join(parts)


def eigenvalue(value: complex) -> str:
    word = figure(value.real, FEW_DIGITS)
    if value.imag:
        sign = "+" if value.imag > 0 else "-"
        word += f"{sign}{figure(abs(value.imag), FEW_DIGITS)}i"
    return word


def eigenvalues(state: SteadyState) -> str:
    return with_repeats(map(eigenvalue, state.sorted_eigenvalues))
