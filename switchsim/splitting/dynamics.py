"""Cells of one sweep point as an array of slots, advanced exactly and with nothing recorded."""

from bisect import bisect_right
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from switchsim.arrays import Floats, Ints
from switchsim.config.settings import RecordSection, RunSection
from switchsim.errors import BadKey, InputError
from switchsim.expressions.tree import names_in
from switchsim.kernels._slots import FATE, FATE_SINCE, GENERATOR, STATE, advance_slots
from switchsim.kernels.streams import Stream, stream_of
from switchsim.kernels.task import ROW, TIME
from switchsim.model.fate_rule import Mask
from switchsim.model.network import time as network_time
from switchsim.model.network.conservation import conservation_laws
from switchsim.model.network.reactions import Network
from switchsim.model.point import Point
from switchsim.results.arrays import ROWS, allocate
from switchsim.simulate.setup import Setup, prepare
from switchsim.simulate.task import make_task
from switchsim.simulate.worker_sums import WorkerSums
from switchsim.splitting.variables import StateVariables, is_run_as_network

Watch = Callable[[int], None]

_ROWS = 1024  # cells that go to the kernel together
_CHUNK_SECONDS = 0.05
_FOR_EVER = 1e99
_EMPTY = -1
_NO_RECORDS = RecordSection(
    samples=2, keep=0, pairs=(), bins=2, lower=0, upper=1, covariance="none"
)


def check_point(point: Point, time: float | None, expression: str | None = None) -> None:
    """Raise `InputError` unless splitting can answer: by a time, or else with rates."""
    if time is not None and not 0 < time < _FOR_EVER:
        raise InputError(f"--time {time:g}: must be a positive number")
    with point.error_context():
        if not point.model.has_reactions:
            problem = "has no reactions, and rare splits exact trajectories; use run"
            raise BadKey(point.model.kind, problem)
        if point.settings and point.settings.method != "ssa":
            problem = 'is an approximation, which rare switches do not follow; use "ssa"'
            raise BadKey("run.method", problem, point.settings.method)
        if point.fates is None:
            raise BadKey("fates", "is missing; add a [fates] table, to say what a switch is")
        if time is None:
            _check_rates_exist(point)
        variables = StateVariables(point)
    if expression is not None:
        variables.read(expression)


def _check_rates_exist(point: Point) -> None:
    if len(point.fates.names if point.fates else ()) < 2:
        raise BadKey("fates", "has one fate, so nothing to switch to; add another, or give --time")
    if not is_run_as_network(point):
        return
    network = point.networks[-1]
    if _follows_time(network):
        problem = (
            "has a formula of time in its last stage, and rates of switching need one without; "
            "give --time, or if that signal ends, --set it to its last value for the rates after it"
        )
        raise BadKey(point.model.kind, problem)
    if _differ_for_ever(network):
        problem = "gives each cell its own rates of switching; give --time, or sweep the value"
        raise BadKey("cells", problem)


def _follows_time(network: Network) -> bool:
    formulas = list(network.signals)
    for event in network.events:
        formulas += [event.trigger, event.priority, *event.assignments.values()]
    return any(network_time.TIME in names_in(formula) for formula in formulas)


def _differ_for_ever(network: Network) -> bool:
    """Whether cells draw something that they never forget: a parameter, or a conserved amount."""
    if not network.drawn:
        return False
    formulas = [*(reaction.law for reaction in network.reactions), *network.outputs.values()]
    for event in network.events:
        formulas += [event.trigger, *event.assignments.values()]
    read = {name for formula in formulas for name in names_in(formula)}
    _, conserved = np.nonzero(conservation_laws(network.stoichiometry).laws)
    lasting = {network.counted[at] for at in conserved}
    lasting |= read & set(network.variables)
    return not lasting.isdisjoint([*network.drawn, *network.per_cell])


@lru_cache(maxsize=2)
def _prepared(point: Point, time: float | None) -> tuple[Setup, StateVariables]:
    """The point with no end that a cell could reach, and no fate at which it would stop."""
    assert point.fates
    end = _FOR_EVER if time is None else 2 * max(time, point.starts[-1])
    endless = replace(
        point,
        settings=RunSection(trajectories=_ROWS, time=end),
        record=_NO_RECORDS,
        fates=replace(point.fates, stop="never"),
    )
    return prepare(endless), StateVariables(endless)


def kernel_stream(point: Point, time: float | None) -> Stream:
    setup, _ = _prepared(point, time)
    return stream_of(setup.method.name)


class Switches(NamedTuple):
    """What some cells did, summed over them."""

    counts: Floats  # [from, to]
    dwell: Floats  # the time with each fate


class Dynamics:
    """A cell is a slot, as in a checkpoint, so copying or dropping rows copies or drops cells."""

    def __init__(
        self, point: Point, time: float | None, random: np.random.Generator, watch: Watch | None
    ) -> None:
        assert point.fates
        setup, self.variables = _prepared(point, time)
        self.point = point
        self.names = point.fates.names
        self.random = random
        stages = len(point.starts) if time is None else bisect_right(point.starts, time)
        self.last_rule = point.fates.rules[stages - 1]
        tested = [self.last_rule.species[at] for at in self.last_rule.tested_species()]
        self.relevant = self.variables.bearing_on(tested)  # as columns of a state
        self.events = 0
        self._watch = watch
        self._budget = int(setup.method.least_speed * _CHUNK_SECONDS) + 1
        arrays = allocate(setup.recording, _ROWS, 0, ROWS) | WorkerSums(setup.recording).arrays
        self._task = make_task(setup.recording, 0, 0, setup.share, arrays)
        self._kernel = setup.method.kernel(self._task)

    def new_cells(self, count: int) -> Ints:
        """In the initial state, each with its own draws."""
        cells = np.zeros((count, self._kernel.slot_words), np.int64)
        cells[:, ROW] = _EMPTY
        for first in range(0, count, _ROWS):
            self._task.pool[:] = self.random.integers(2**32, size=len(self._task.pool))
            self._task.cursor[0] = 0
            self._run(cells[first : first + _ROWS], 0.0)
        return cells

    def take_over(self, cells: Ints) -> Ints:
        """The same cells, which a stored pilot may hold in the slots of an earlier kernel."""
        return self._kernel.take_over(cells)

    def cells_in_last_stage(self, count: int) -> Ints:
        """New cells, taken through the schedule."""
        cells = self.new_cells(count)
        self.advance(cells, self.point.starts[-1])
        return cells

    def reseed(self, cells: Ints) -> None:
        """Give each a stream of its own, as copies need."""
        words = self.random.bit_generator.random_raw((len(cells), STATE - GENERATOR))
        cells[:, GENERATOR:STATE] = words.view(np.int64)

    def advance(self, cells: Ints, until: float) -> Mask:
        """Take them to a time. Returns [cell, fate]: whether each had each fate on the way."""
        had = np.zeros((len(cells), len(self.names)), bool)
        switches = self._task.arrays["switches"]
        exits = self._task.arrays["fate_exits"]
        for first in range(0, len(cells), _ROWS):
            part = cells[first : first + _ROWS]
            part[:, ROW] = np.arange(len(part))
            self._run(part, until)
            if switches.any():
                switched = np.flatnonzero(switches)
                had[first + switched] = exits[switched].any(axis=1)
                exits[switched] = 0
                switches[switched] = 0
        had |= cells[:, FATE, None] == np.arange(len(self.names))
        return had

    def advance_by(self, cells: Ints, duration: float) -> Mask:
        """The same for cells in the last stage, where the clock means nothing and is set back."""
        start = self.point.starts[-1]
        clock = cells.view(np.float64)
        clock[:, TIME] = start
        clock[:, FATE_SINCE] = start
        return self.advance(cells, start + duration)

    def _run(self, cells: Ints, until: float) -> None:
        arrived = 0
        while arrived < len(cells):
            events, more = advance_slots(self._kernel, cells[arrived:], self._budget, until)
            arrived += more
            self.events += events
            if self._watch:
                self._watch(events)

    def take_switches(self) -> Switches:
        """Those of the last stage since this was last called."""
        transitions = self._task.arrays["transitions"]
        dwell = self._task.arrays["dwell"]
        taken = Switches(transitions[-1].copy(), dwell[-1].copy())
        transitions.fill(0)
        dwell.fill(0)
        return taken

    def copies(self, cells: Ints, count: int) -> Ints:
        """So many, spread evenly over these, each with its own stream."""
        chosen = np.resize(self.random.permutation(len(cells)), count)
        copied = cells[chosen]
        self.reseed(copied)
        return copied


def fates_of(cells: Ints) -> Ints:
    """The last fate that each had, or -1."""
    return cells[:, FATE]


def stream(seed: int, point: int, replicate: int | None) -> np.random.Generator:
    """That of a replicate, or of the pilot. Its key has four parts, and no trajectory's has."""
    key = (point, 0, 0, 0) if replicate is None else (point, replicate, 0, 1)
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
