"""What a table of cells, as [class, outcome], says of its two sides, less the bias of a sample.

Counted naively, a sparse table always seems informative: 60 cells among 10 unrelated classes and
outcomes show over a bit. Errors come from leaving out one cell at a time.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from switchsim.analysis.errorbars import Z
from switchsim.arrays import Floats, Ints

_BIT = np.log(2)
_DEVIATIONS = 10  # of a hypergeometric law, beyond which its terms are dropped


class Measured(NamedTuple):
    value: float = np.nan
    error: float = np.nan


def entropy(counts: Ints) -> Measured:
    """In bits, with the jackknife's correction."""
    total, most = int(counts.sum()), np.log2(len(counts))
    if total < 2:
        return Measured()
    seen = counts[counts > 0]
    less_one = _entropy_less_one(counts)[counts > 0]
    naive = _entropy(counts)
    value = naive + (total - 1) * (naive - np.average(less_one, weights=seen))
    # Outcomes that no cell had are about as likely as those that one had (Good, 1953), which may
    # be none by chance. Being rare, they would each add some bits more than even odds do.
    singles = np.sum(counts == 1)
    unseen = min((singles + 2) / total, 1)
    error = np.hypot(_jackknife_error(less_one, seen), unseen * (most + 2) / Z)
    return Measured(min(value, most, np.log2(len(seen) + singles)), error)


def information(table: Ints) -> Measured:
    """In bits: on a scale from what shuffled outcomes would show, to the outcome's whole entropy.

    This is the adjusted mutual information (Vinh, Epps and Bailey, 2010), times that entropy. It
    is right on average both when the class tells nothing and when it tells all.
    """
    total, rows, columns = int(table.sum()), table.sum(axis=1), table.sum(axis=0)
    outcome = entropy(columns)
    if total < 2:
        return Measured()
    if np.count_nonzero(columns) == 1:
        return outcome
    naive = _entropy(rows) + _entropy(columns) - _entropy(table)
    shuffled = _shuffled_information(rows, columns)
    room = _entropy(columns) - shuffled
    if room < 1e-9:  # no two cells share a class, so any outcomes would fit them perfectly
        return Measured()
    told = np.clip((naive - shuffled) / room, 0, 1)

    row, column = np.nonzero(table)
    less_one = _entropy_less_one(rows)[row] + _entropy_less_one(columns)[column]
    less_one -= _entropy_less_one(table)[row, column]
    # The jackknife sees no error in a table that happens to be even, or to be perfect.
    least = (1 + np.log2(total) * told) / total
    spread = np.hypot(_jackknife_error(less_one, table[row, column]), least)
    # Between its ends the scale is not quite straight, by up to about a quarter of the correction.
    # Towards the top the jackknife's own correction shows about half of the bias that is left.
    value = told * outcome.value
    corrected = naive + (total - 1) * (naive - np.average(less_one, weights=table[row, column]))
    bend = shuffled * np.sqrt(told * (1 - told)) / 2
    error = np.hypot(spread * outcome.value / room, bend) + 2 * told * abs(corrected - value)
    return Measured(value, max(error, told * outcome.error))


def agreement(table: Ints) -> tuple[Measured, Measured]:
    """How often one cell's class is another cell's outcome, and how much oftener it is its own.

    The last class and the last outcome stand for none, and agree with nothing.
    """
    total = int(table.sum())
    if total < 3:
        return Measured(), Measured()
    rows, columns = table.sum(axis=1).astype(float), table.sum(axis=0).astype(float)
    rows[-1] = 0
    columns[-1] = 0
    own = np.trace(table[:-1, :-1])
    others = rows @ columns - own
    chance = others / (total * (total - 1))

    row, column = np.nonzero(table)
    agrees = (row == column) & (row < len(table) - 1)
    others_less_one = others - columns[row] - rows[column] + 2 * agrees
    chance_less_one = others_less_one / ((total - 1) * (total - 2))
    excess_less_one = (own - agrees) / (total - 1) - chance_less_one
    least = 1.5 / total  # by the rule of three, for what no cell happened to do
    chance_error, excess_error = (
        np.hypot(_jackknife_error(less_one, table[row, column]), least)
        for less_one in (chance_less_one, excess_less_one)
    )
    return Measured(chance, chance_error), Measured(own / total - chance, excess_error)


def _entropy(counts: Ints) -> float:
    return float(special.entr(counts / counts.sum()).sum() / _BIT)


def _entropy_less_one(counts: Ints) -> Floats:
    """For each entry, the entropy that is left when one of its cells is taken away."""
    rest, fewer = counts.sum() - 1, np.maximum(counts - 1, 0)
    terms = special.xlogy(counts, counts)
    left = terms.sum() - terms + special.xlogy(fewer, fewer)
    return np.asarray((np.log(rest) - left / rest) / _BIT)


def _jackknife_error(less_one: Floats, cells: Ints) -> float:
    shift = less_one - np.average(less_one, weights=cells)
    return float(np.sqrt((cells.sum() - 1) * np.average(shift**2, weights=cells)))


def _shuffled_information(rows: Ints, columns: Ints) -> float:
    """The mean over all tables with these totals, whose entries are hypergeometric."""
    total, found = rows.sum(), 0.0
    column, column_repeats = np.unique(columns[columns > 0], return_counts=True)
    column = column[:, None]
    for row, repeats in zip(*np.unique(rows[rows > 0], return_counts=True), strict=True):
        mean = row * column / total
        reach = int(_DEVIATIONS * (np.sqrt(mean.max()) + 1))
        cells = np.round(mean) + np.arange(-reach, reach + 1)
        possible = (cells >= np.maximum(row + column - total, 1)) & (
            cells <= np.minimum(row, column)
        )
        cells = np.where(possible, cells, np.minimum(row, column))
        ways = _log_choose(column, cells) + _log_choose(total - column, row - cells)
        chance = np.exp(ways - _log_choose(total, row)) * possible
        terms = chance * cells / total * np.log2(cells / mean)
        found += repeats * (column_repeats @ terms.sum(axis=1))
    return float(found)


def _log_choose(n: Floats | Ints, k: Floats) -> Floats:
    return np.asarray(special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1))
