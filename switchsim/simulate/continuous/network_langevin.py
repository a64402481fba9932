"""method = "langevin" for a network: the chemical Langevin equation."""

import math
from collections.abc import Iterator

from switchsim.config.imported import some_of
from switchsim.errors import quote
from switchsim.kernels._base import Kernel
from switchsim.kernels._equations import ChemicalLangevinKernel, ChemicalLangevinPilot
from switchsim.kernels.task import Task
from switchsim.model.network.notices import METHOD_WARNINGS, NOISY_SPECIES
from switchsim.model.point import Point
from switchsim.simulate.continuous.equalities import fate_warnings, trigger_warnings
from switchsim.simulate.continuous.network import RateEquationMethod
from switchsim.simulate.continuous.steps import MIN_STEPS

_PILOTS = 4
_PILOT_OPERATIONS = 2**17  # in the laws of one pilot
_MIN_PILOT_STEPS = 8  # in each stage
_MAX_SHARE_AMISS = 0.05  # of the pilots' steps
_LEAST_OPERATIONS_PER_SECOND = 2e6


class NetworkLangevinMethod(RateEquationMethod):
    """The noise is additive if `run.noise` is a number, and otherwise that of the reactions."""

    def __init__(self, point: Point) -> None:
        super().__init__(point)
        run = point.run
        self.name = "langevin" if point.model.has_promoters else "network langevin"
        self._amplitude = run.noise if isinstance(run.noise, float) else None
        self._step = run.step or (run.time / MIN_STEPS if run.time else 1.0)
        self._is_adaptive = run.step is None
        self._cost = self._networks[0].vector_field().cost
        self.least_speed = _LEAST_OPERATIONS_PER_SECOND / self._cost

        first = self._networks[0]
        noisy = [name for name in first.counted if name in first.reacting]
        equalities = [*fate_warnings(point.fates, self._networks), *trigger_warnings(first)]
        notes = {METHOD_WARNINGS: [*equalities, *self._pilot_warnings()]}
        if self._amplitude is None:
            notes[NOISY_SPECIES] = noisy
        self.notes = {key: texts for key, texts in notes.items() if texts}

    def kernel(self, task: Task) -> Kernel:
        return ChemicalLangevinKernel(
            task, self._networks, self._step, self._is_adaptive, self._amplitude
        )

    def _pilot_warnings(self) -> Iterator[str]:
        network = self._networks[0]
        run = self.point.run
        ends = [*self.point.starts[1:], run.time or math.inf]
        steps = max(_PILOT_OPERATIONS // (self._cost * len(ends)), _MIN_PILOT_STEPS)
        pilot = ChemicalLangevinPilot(
            self._networks, self._step, self._is_adaptive, self._amplitude
        )
        for stream in range(_PILOTS):
            pilot.run(stream, ends, min(steps, run.events or steps))

        allowed = _MAX_SHARE_AMISS * pilot.steps
        if pilot.too_quick.sum() > allowed:
            name = network.counted[pilot.too_quick.argmax()]
            yield (
                f"run.step is too coarse: {quote(name)} changes on a shorter time scale in "
                f"{pilot.too_quick.sum() / pilot.steps:.0%} of a pilot's steps; lower it, "
                "or remove it for a step that follows the rates"
            )
        counts = zip(network.reactions, pilot.negative, strict=False)
        negative = [one.name or one.equation for one, count in counts if count > allowed]
        if negative and self._amplitude is None:
            yield (
                f"the law of {some_of(negative)} is often negative, and then runs backwards with "
                "too little noise; if it is a net rate, write each direction as a reaction"
            )
