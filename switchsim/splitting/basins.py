"""Finding where cells settle, by plain simulation: which fates last, and how fast cells relax."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from switchsim.arrays import Floats, Ints
from switchsim.model.fate_rule import Mask
from switchsim.splitting.design import Basin
from switchsim.splitting.dynamics import Dynamics, Switches, fates_of

SURVEY_CELLS = 16
_SAMPLES = 48  # of each cell in a window
_RELAXATIONS = 12  # that a window must last
_FIRST_EVENTS = 64  # of each cell in the first window that counts
_SHORTEST = 1e-9
_LONGEST = 1e30  # a cell that has done nothing by then never will
_MAX_WINDOW_EVENTS = 5e8
_COMMON = 4  # switches in a window, from which on they are measured without splitting
_KEPT_CELLS = 128
_MAX_SURVEYS = 4  # for each fate


class Survey(NamedTuple):
    """The last of some windows of plain simulation, each twice as long as the one before."""

    slots: Ints  # [sample, cell, word]
    switches: Switches
    relaxation: float
    window: float
    has_settled: bool


def relaxation_time(deviations: Floats, spacing: float) -> float:
    """When the slowest variable's autocorrelation falls to 1/e, from [sample, cell, variable]."""
    variance = np.mean(deviations**2, axis=(0, 1))
    varying = deviations[:, :, variance > 0] / np.sqrt(variance[variance > 0])
    if not varying.size:
        return spacing
    before = 1.0
    for lag in range(1, len(deviations) // 2):
        correlation = float(np.mean(varying[lag:] * varying[:-lag], axis=(0, 1)).max())
        if correlation < 1 / np.e:
            return spacing * (lag - (1 / np.e - correlation) / (before - correlation))
        before = correlation
    return spacing * len(deviations)


def survey(dynamics: Dynamics, cells: Ints, window: float | None = None) -> Survey:
    """Watch copies of these cells until they have had time to forget where they began."""
    cells = dynamics.copies(cells, SURVEY_CELLS)
    window = window or _first_window(dynamics, cells)
    while True:
        events_before = dynamics.events
        dynamics.take_switches()
        samples = []
        for _ in range(_SAMPLES):
            dynamics.advance_by(cells, window / _SAMPLES)
            samples.append(cells.copy())
        slots = np.array(samples)
        relaxation = relaxation_time(_deviations(dynamics, slots), window / _SAMPLES)
        has_settled = window >= _RELAXATIONS * relaxation
        is_too_long = dynamics.events - events_before > _MAX_WINDOW_EVENTS or window > _LONGEST
        if has_settled or is_too_long:
            relaxation = min(relaxation, window / _RELAXATIONS)
            return Survey(slots, dynamics.take_switches(), relaxation, window, has_settled)
        window *= 2


def shortest_window(dynamics: Dynamics) -> float:
    """One that the clock of the last stage can still resolve."""
    return max(_SHORTEST, _SHORTEST * dynamics.point.starts[-1])


def _first_window(dynamics: Dynamics, cells: Ints) -> float:
    window = shortest_window(dynamics)
    events_before = dynamics.events
    while dynamics.events - events_before < _FIRST_EVENTS * len(cells) and window < _LONGEST:
        window *= 2
        dynamics.advance_by(cells, window)
    return window


def _deviations(dynamics: Dynamics, slots: Ints) -> Floats:
    """Of all that bears on the fates, from its mean among the cells with the same fate."""
    cells = slots.reshape(-1, slots.shape[-1])
    values = np.nan_to_num(dynamics.variables.of(cells)[:, dynamics.relevant], posinf=0, neginf=0)
    fates = fates_of(cells)
    for fate in np.unique(fates):
        # The first is taken off first, so that a constant leaves no rounding error behind.
        shifted = values[fates == fate] - values[fates == fate][0]
        values[fates == fate] = shifted - shifted.mean(axis=0)
    return values.reshape(*slots.shape[:2], -1)


class Basins:
    """Those found so far. `undecided` is where cells rest that have never had a fate."""

    def __init__(self, dynamics: Dynamics) -> None:
        self._dynamics = dynamics
        self.found: list[Basin] = []
        self.undecided: Basin | None = None
        self.seen: set[int] = set()
        self.all_settled = True
        self.longest_window = 0.0

    @property
    def lasting(self) -> set[int]:
        return {fate for basin in self.found for fate in basin.fates.tolist()}

    def explore(self, cells: Ints) -> None:
        """Add the basins that these cells come to."""
        waiting: list[tuple[Ints, float | None]] = [(cells, None)]
        for _ in range(_MAX_SURVEYS * len(self._dynamics.names)):
            if not waiting:
                return
            cells, window = waiting.pop(0)
            began_with = set(fates_of(cells).tolist())
            self.seen |= began_with - {-1}
            if began_with <= self.lasting:
                continue
            last = survey(self._dynamics, cells, window)
            self.longest_window = max(self.longest_window, last.window)
            self.seen |= set(np.flatnonzero(last.switches.dwell).tolist())
            waiting += [(more, last.window) for more in self._take(last, began_with)]

    def _take(self, last: Survey, began_with: set[int]) -> list[Ints]:
        """Add the basin that all its cells began in. Returns the cells that came to others."""
        final = last.slots[-1]
        unsettled = []
        for fates in _closed_classes(last.switches.counts >= _COMMON):
            there = final[np.isin(fates_of(final), fates)]
            if not len(there) or not self.lasting.isdisjoint(fates.tolist()):
                continue
            if began_with <= set(fates.tolist()):
                self.found.append(self._basin(last, fates))
                self.all_settled &= last.has_settled
            else:
                unsettled.append(there)
        if self.undecided is None and np.any(fates_of(final) < 0):
            self.undecided = self._basin(last, np.array([-1]))
        return unsettled

    def _basin(self, last: Survey, fates: Ints) -> Basin:
        cells = last.slots.reshape(-1, last.slots.shape[-1])
        kept = self._dynamics.copies(cells[np.isin(fates_of(cells), fates)], _KEPT_CELLS)
        if len(fates) == 1:
            return Basin(fates, kept, last.relaxation, last.relaxation)
        lifetimes = last.switches.dwell[fates] / last.switches.counts[fates].sum(axis=1)
        mixing = max(last.relaxation, float(np.sort(lifetimes)[-2]))
        return Basin(fates, kept, last.relaxation, mixing)


def _closed_classes(leads_to: Mask) -> list[Ints]:
    """The sets of fates that all lead to each other, and to no other."""
    count, labels = connected_components(leads_to, connection="strong")
    classes = [np.flatnonzero(labels == label) for label in range(count)]
    return [fates for fates in classes if not np.delete(leads_to[fates], fates, axis=1).any()]
