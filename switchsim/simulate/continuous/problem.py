"""A network's rate equations from one time until the next stop, as SciPy's solvers take them."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.integrate import DenseOutput, OdeSolution

from switchsim import limits
from switchsim.arrays import Floats, Ints
from switchsim.errors import RunError, quote
from switchsim.kernels._equations import EquationKernel
from switchsim.kernels.compile.equation_faults import blow_up_text
from switchsim.kernels.compile.faults import state_text
from switchsim.kernels.task import TIME
from switchsim.meanfield.stepping import (
    TOLERANCE,
    Cut,
    Ending,
    Settings,
    Steps,
    Stretch,
)
from switchsim.model.network.dormant import moving_species
from switchsim.simulate.continuous.passages import LOOKS_PER_STEP, Passage, Search
from switchsim.simulate.continuous.signal_edges import signal_edges
from switchsim.simulate.continuous.thresholds import StageThresholds

_ZERO_WITHIN = 100  # tolerances below 0
_LOOKS = np.linspace(0, 1, LOOKS_PER_STEP + 1)  # for a threshold, as shares of a step
_MAX_EDGES_PER_STEP = 2
_MAX_RETAKES = 4  # in a stretch
_LEAST_RETAKE = 1e-8  # as a share of the time
_MAX_JUDGED_EDGES = 256
_STIFF_STEP = 0.2  # in lifetimes of the quickest species


class Problem:
    """The solver counts time from the start, so that it can follow a quick answer to a late event.

    Its values are the amounts that can move, and one that stays 0, in case none can.
    """

    def __init__(
        self, kernel: EquationKernel, stages: Sequence[StageThresholds], slot: Ints, until: float
    ) -> None:
        self._kernel = kernel
        self.start = float(slot.view(np.float64)[TIME])
        self.stage, state, stop = kernel.open(slot, until)
        self.thresholds = stages[self.stage]
        network = self._network = self.thresholds.network
        self.recorded = state[: len(network.species)]
        self.amounts = state[: len(network.counted)]
        self.variables = state[len(network.species) :][: len(network.variables)]
        self._state = [*self.recorded.tolist(), *self.variables.tolist()]
        named = dict(zip([*network.species, *network.variables], self._state, strict=True))
        if abs(self.amounts).max(initial=0) > limits.MAGNITUDE:
            name = network.counted[abs(self.amounts).argmax()]
            raise RunError(blow_up_text(network, name, self.start, self._state))

        self.moving = moving_species(network, named)
        self._values = np.append(self.amounts[self.moving], 0.0)
        kernel.let_move(self.moving)
        self.slope = kernel.slope

        edges = signal_edges(network, named, self.start, stop)
        self._stop = float(edges[-1])
        self._edges = edges[1:] - self.start
        self._retake_to: float | None = None  # the end of a step in the place of one just dropped
        self._retaken = 0  # for the sake of a law's threshold
        self._least_zero = np.zeros(len(self.moving))
        self._first_point = np.hstack([self.amounts, self.variables, self.start])
        self._point = self._first_point  # at the end of the last step
        self.passage: Passage | None = None  # at which the last solution was cut

    def jacobian(self, elapsed: float, values: Floats) -> Floats:
        amounts = self.amounts.copy()
        amounts[self.moving] = values[:-1]
        time = min(self.start + elapsed, math.nextafter(self._stop, 0))
        whole = self._network.vector_field().jacobian(amounts, time, self.variables)
        matrix = np.zeros((len(values), len(values)))
        matrix[:-1, :-1] = whole[np.ix_(self.moving, self.moving)]
        return matrix

    def least_size(self, duration: float) -> float:
        """Of the amounts that are not 0; or else of what would be made in this time; or else 1."""
        sizes = abs(self.amounts)
        if not sizes.any():
            sizes = np.nan_to_num(abs(self.slope(0.0, self._values))) * duration
        return float(sizes[sizes > 0].min()) if sizes.any() else 1.0

    def rounding_of_time(self) -> Floats | float:
        """The error that matters to a species which a signal wakes, since time comes in steps.

        A rate with the slope s makes s t^2 by the time t, and is then known to one ulp in t.
        """
        if not self._network.signals:
            return 0.0
        elapsed = np.append(0.0, self._edges[:_MAX_JUDGED_EDGES])
        slopes = np.array([self.slope(time, self._values) for time in elapsed])
        change = np.nan_to_num(abs(np.diff(slopes, axis=0)))
        ulp = np.spacing(self.start + elapsed[1:])
        share = np.minimum(ulp / TOLERANCE / np.maximum(np.diff(elapsed), ulp), 1)
        return np.asarray((change * (ulp * share)[:, None]).max(axis=0))

    def solve(self, settings: Settings) -> tuple[Steps, Ending]:
        self._least_zero = -_ZERO_WITHIN * settings.absolute_tolerance[:-1]
        noise = np.zeros_like(self._point)
        noise[self.moving] = -self._least_zero
        self.thresholds.scanner.set_noise(noise)
        steps = Steps([0.0], self._values)
        bound = self._edges[-1]
        while len(steps.pieces) < settings.max_steps:
            self._retake_to = None
            ending = steps.take(self, bound, settings, self._watch)
            if self._retake_to is not None:
                bound = self._retake_to
            elif ending is Ending.ARRIVED and bound < self._edges[-1]:
                bound = self._edges[-1]
            else:
                return steps, ending
        return steps, Ending.OUT_OF_STEPS

    def is_held_back(self, steps: Steps) -> bool:
        """Whether explicit steps are about as long as the quickest decay lets them be."""
        if not steps.were_explicit:
            return False
        decay = abs(np.diag(self.jacobian(steps.times[-1], steps.values))).max()
        return bool(decay * steps.times[-1] / len(steps.pieces) > _STIFF_STEP)

    def _watch(self, piece: DenseOutput, values: Floats) -> Cut | None:
        """A step that may have passed over a pulse is dropped. One past a threshold is cut."""
        assert piece.t_old is not None
        if len(self._edges) > _MAX_EDGES_PER_STEP:
            before, after = np.searchsorted(self._edges, (piece.t_old, piece.t), side="right")
            if after - before > _MAX_EDGES_PER_STEP:
                self._retake_to = self._edges[before + _MAX_EDGES_PER_STEP - 1]
                return Cut(piece.t_old, values)
        start = self._point
        passage = None if self.thresholds.is_empty else self._first_passage(piece, values)
        if passage and self._should_retake(piece, passage):
            self._point = start
            self._retaken += 1
            self._retake_to = passage.time
            return Cut(piece.t_old, values)
        if passage:
            self.passage = passage
            return Cut(passage.time, np.append(passage.after[self.moving], 0.0))
        return Cut(piece.t, values) if abs(values).max() > limits.MAGNITUDE else None

    def enters_band(self, passage: Passage) -> bool:
        """Whether a law's jump or corner lies just ahead of it."""
        points = np.array([self._first_point, passage.after])
        at_start, at_passage = self.thresholds.scanner.bands_at(points)
        return at_passage > at_start

    def _should_retake(self, piece: DenseOutput, passage: Passage) -> bool:
        """A step that ends at a law's threshold cannot miss the first half of a pulse about it."""
        assert piece.t_old is not None
        has_room = passage.time - piece.t_old > _LEAST_RETAKE * passage.time
        return has_room and self._retaken < _MAX_RETAKES and self.enters_band(passage)

    def _first_passage(self, piece: DenseOutput, at_end: Floats) -> Passage | None:
        """The first time in a step that is past a threshold, to the last digits."""
        assert piece.t_old is not None
        begin = piece.t_old
        length = piece.t - begin
        looks = begin + length * _LOOKS
        looks[-1] = piece.t
        if length < LOOKS_PER_STEP * math.ulp(piece.t):
            looks = np.unique(looks)
        values = piece(looks).T
        # The polynomial may begin a little off, and so behind a threshold that was just passed.
        gap = self._point[self.moving] - values[0, :-1]

        def points_of(elapsed: Floats, values: Floats) -> Floats:
            amounts = values[:, :-1] + ((piece.t - elapsed) / length)[:, None] * gap
            points = self._point[None].repeat(len(elapsed), axis=0)
            points[:, self.moving] = self._cleaned(amounts)
            points[:, -1] = self._time_at(elapsed)
            return points

        values[-1] = at_end  # to the last bit
        points = points_of(looks, values)
        points[0] = self._point
        self._point = points[-1]
        search = Search(self.thresholds.scanner, lambda times: points_of(times, piece(times).T))
        return next(search.passages(looks, points), None)

    def _cleaned(self, values: Floats) -> Floats:
        """With 0 for what is negative only by the solver's error."""
        return np.where((values < 0) & (values > self._least_zero), 0.0, values)

    def _time_at(self, elapsed: Floats) -> Floats:
        """The run's own time, which moves on by at least one number, and lands on the stop."""
        times = np.maximum(self.start + elapsed, math.nextafter(self.start, math.inf))
        times[(elapsed >= self._edges[-1]) | (times > self._stop)] = self._stop
        return times

    def stretch(self, steps: Steps) -> Stretch:
        solution = OdeSolution(steps.times, steps.pieces)
        times = np.unique([self.start, *self._time_at(np.array(steps.times[1:]))])

        def at(wanted: Floats) -> Floats:
            values = solution(np.minimum(wanted - self.start, steps.times[-1])).T
            values[wanted >= times[-1]] = steps.values
            states = np.tile(self.recorded, (len(wanted), 1))
            states[:, self.moving] = self._cleaned(values[:, :-1])
            self._kernel.fill_outputs(wanted, states)
            return states

        return Stretch(times, at(times), at)

    def stall_text(self, peaks: Floats, end: float) -> str:
        """Why the solution gets no further."""
        if self._kernel.law_fault:
            return self._kernel.law_fault
        network = self._network
        speeds = abs(self.slope(0.0, self._values)[:-1])
        relative = speeds / np.maximum(peaks[self.moving], 1 / limits.MAGNITUDE)
        quickest = [network.counted[self.moving[relative.argmax()]]] if speeds.any() else []
        where = f", where {quote(quickest[0])} changes most quickly" if quickest else ""
        causes = "a law that blows up, that switches to and fro, or whose floor or mod jumps often"
        if network.events:
            causes += ", or for events that come ever closer"
        return (
            f"the ODE solver makes next to no headway from time {self.start:.9g} towards {end:g}"
            f"{where}, with {state_text(network, self._state, quickest)}; look for {causes}, "
            "or shorten run.time"
        )
