"""What a table of cells, as [class, outcome], says of its two sides, less the bias of a sample.

Counted naively, a sparse table always seems informative: 60 cells among 10 unrelated classes and
outcomes show over a bit. Errors come from leaving out one cell at a time.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from switchsim.analysis.errorbars import Z
from switchsim.analysis.estimate import Estimate
from switchsim.arrays import Floats, Ints

_BIT = np.log(2)
_DEVIATIONS = 10  # of a hypergeometric law, beyond which its terms are dropped
_NO_BITS = 1e-9  # less than this is rounding
_UNSEEN_CELLS = 2  # allowed for in outcomes that no cell had, beyond Good's estimate
_RARE_BITS = 2  # what a rare outcome adds to the entropy, beyond an outcome at even odds
_RULE_OF_THREE = 1.5  # two errors of this many cells cover what no cell happened to do


class Agreement(NamedTuple):
    chance: Estimate  # how often one cell's class is another cell's outcome
    advantage: Estimate  # how much oftener it is its own


def entropy(counts: Ints) -> Estimate:
    """In bits, with the jackknife's correction."""
    total = int(counts.sum())
    if total < 2:
        return Estimate()
    seen = counts[counts > 0]
    less_one = _entropy_less_one(counts)[counts > 0]
    corrected = _jackknife_value(_entropy(counts), less_one, seen)
    # Outcomes that no cell had are about as likely as those that one had (Good, 1953), which may
    # be none by chance. Being rare, they would each add some bits more than even odds do.
    even_odds = np.log2(len(counts))
    singles = np.sum(counts == 1)
    unseen = min((singles + _UNSEEN_CELLS) / total, 1)
    error = np.hypot(_jackknife_error(less_one, seen), unseen * (even_odds + _RARE_BITS) / Z)
    value = min(corrected, even_odds, np.log2(len(seen) + singles))
    return Estimate(float(value), float(error))


def information(table: Ints) -> Estimate:
    """In bits: on a scale from what shuffled outcomes would show, to the outcome's whole entropy.

    This is the adjusted mutual information (Vinh, Epps and Bailey, 2010), times that entropy. It
    is right on average both when the class tells nothing and when it tells all.
    """
    total = int(table.sum())
    if total < 2:
        return Estimate()
    rows = table.sum(axis=1)
    columns = table.sum(axis=0)
    outcome = entropy(columns)
    if np.count_nonzero(columns) == 1:
        return outcome
    naive = _entropy(rows) + _entropy(columns) - _entropy(table)
    shuffled = _shuffled_information(rows, columns)
    scale = _entropy(columns) - shuffled
    if scale < _NO_BITS:  # no two cells share a class, so any outcomes would fit them perfectly
        return Estimate()
    adjusted = np.clip((naive - shuffled) / scale, 0, 1)
    value = adjusted * outcome.value

    row, column = np.nonzero(table)
    cells = table[row, column]
    less_one = _entropy_less_one(rows)[row] + _entropy_less_one(columns)[column]
    less_one -= _entropy_less_one(table)[row, column]
    # The jackknife sees no error in a table that happens to be even, or to be perfect.
    min_spread = (1 + np.log2(total) * adjusted) / total
    spread = np.hypot(_jackknife_error(less_one, cells), min_spread)
    # Between its ends the scale is not quite straight, by up to about a quarter of the correction.
    curvature = shuffled * np.sqrt(adjusted * (1 - adjusted)) / 2
    # Towards the top the jackknife's own correction shows about half of the bias that is left.
    bias = 2 * adjusted * abs(_jackknife_value(naive, less_one, cells) - value)
    error = np.hypot(spread * outcome.value / scale, curvature) + bias
    return Estimate(float(value), float(max(error, adjusted * outcome.error)))


def agreement(table: Ints) -> Agreement:
    """The last class and the last outcome stand for none, and agree with nothing."""
    total = int(table.sum())
    if total < 3:
        return Agreement(Estimate(), Estimate())
    rows = table.sum(axis=1).astype(float)
    columns = table.sum(axis=0).astype(float)
    rows[-1] = 0
    columns[-1] = 0
    own = np.trace(table[:-1, :-1])
    others = rows @ columns - own
    chance = others / (total * (total - 1))

    row, column = np.nonzero(table)
    agrees = ((row == column) & (row < len(table) - 1)).astype(int)
    others_less_one = others - columns[row] - rows[column] + 2 * agrees
    chance_less_one = others_less_one / ((total - 1) * (total - 2))
    advantage_less_one = (own - agrees) / (total - 1) - chance_less_one

    def with_error(value: float, less_one: Floats) -> Estimate:
        error = np.hypot(_jackknife_error(less_one, table[row, column]), _RULE_OF_THREE / total)
        return Estimate(float(value), float(error))

    return Agreement(
        with_error(chance, chance_less_one), with_error(own / total - chance, advantage_less_one)
    )


def _entropy(counts: Ints) -> float:
    return float(special.entr(counts / counts.sum()).sum() / _BIT)


def _entropy_less_one(counts: Ints) -> Floats:
    """For each entry, the entropy that is left when one of its cells is taken away."""
    rest = counts.sum() - 1
    fewer = np.maximum(counts - 1, 0)
    terms = special.xlogy(counts, counts)
    left = terms.sum() - terms + special.xlogy(fewer, fewer)
    return np.asarray((np.log(rest) - left / rest) / _BIT)


def _jackknife_value(naive: float, less_one: Floats, cells: Ints) -> float:
    """`less_one` is the value without one cell of each entry, which holds so many `cells`."""
    return float(naive + (cells.sum() - 1) * (naive - np.average(less_one, weights=cells)))


def _jackknife_error(less_one: Floats, cells: Ints) -> float:
    shift = less_one - np.average(less_one, weights=cells)
    return float(np.sqrt((cells.sum() - 1) * np.average(shift**2, weights=cells)))


def _shuffled_information(rows: Ints, columns: Ints) -> float:
    """The mean over all tables with these totals, whose entries are hypergeometric.

    `scipy.stats` has that law, but takes longer to load than the whole analysis does.
    """
    total = rows.sum()
    row_totals, row_repeats = np.unique(rows[rows > 0], return_counts=True)
    column_totals, column_repeats = np.unique(columns[columns > 0], return_counts=True)
    column = column_totals[:, None]
    bits = 0.0
    for row, repeats in zip(row_totals, row_repeats, strict=True):
        mean = row * column / total
        reach = int(_DEVIATIONS * (np.sqrt(mean.max()) + 1))
        cells = np.round(mean) + np.arange(-reach, reach + 1)
        min_cells = np.maximum(row + column - total, 1)
        max_cells = np.minimum(row, column)
        possible = (min_cells <= cells) & (cells <= max_cells)
        cells = np.where(possible, cells, max_cells)
        log_ways = _log_choose(column, cells) + _log_choose(total - column, row - cells)
        chance = np.where(possible, np.exp(log_ways - _log_choose(total, row)), 0.0)
        terms = chance * cells / total * np.log2(cells / mean)
        bits += repeats * (column_repeats @ terms.sum(axis=1))
    return float(bits)


def _log_choose(n: Floats | Ints, k: Floats) -> Floats:
    return np.asarray(special.gammaln(n + 1) - special.gammaln(k + 1) - special.gammaln(n - k + 1))
