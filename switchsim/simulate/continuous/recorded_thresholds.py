"""The times at which a fate's condition turns, or an output jumps or peaks, as an ODE is solved.

Neither acts on the solution, so they are found afterwards and cost the solver nothing.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence, Set
from itertools import islice

import numpy as np

from switchsim.arrays import Floats
from switchsim.errors import RunError
from switchsim.expressions.thresholds import Threshold, thresholds_in
from switchsim.expressions.tree import Expression, replace
from switchsim.kernels._thresholds import ThresholdScanner
from switchsim.kernels.compile.thresholds import tabulate_thresholds
from switchsim.meanfield.stepping import STEPS_AT_ONCE, Stretch
from switchsim.model.fate_rule import FateRule
from switchsim.model.network.time import TIME
from switchsim.simulate.continuous.passages import LOOKS_PER_STEP, Passage, Search

_BAND = 1e-11  # relative: beyond its edge, no rounding error can put the state back
_RESOLUTION = 1e-12  # as a share of the time
_VALUES_AT_ONCE = 2**18
_DISTANCES = 2.0 ** -np.arange(1, 33)  # from an output's threshold, as shares of the stretch
# In one stretch. A band has two edges, each of which is a passage.
_MAX_OF_OUTPUTS = 2 * 256
_MAX_OF_FATES = 2 * 4 * STEPS_AT_ONCE


class RecordedThresholds:
    """One worker's, for one stage. Of the recorded species, the `counted` come first."""

    def __init__(
        self,
        rule: FateRule | None,
        counted: Sequence[str],
        reacting: Set[str],
        variables: Iterable[str] = (),
        outputs: Mapping[str, Expression] | None = None,
    ) -> None:
        self._counted = len(counted)
        self._inputs = [*counted, *variables, TIME]
        self._reacting = reacting
        outputs = outputs or {}
        tests = [replace(test, outputs) for test in rule.tests()] if rule else []
        self._of_fates = self._scanner(
            x for test in tests for x in thresholds_in(test, reacting, is_truth=True)
        )
        moving = {*reacting, TIME}
        self._of_outputs = self._scanner(
            x for output in outputs.values() for x in thresholds_in(output, moving)
        )

    def _scanner(self, found: Iterable[Threshold]) -> ThresholdScanner | None:
        thresholds = list(dict.fromkeys(found))
        if not thresholds:
            return None
        arrays = tabulate_thresholds(self._inputs, self._reacting, [], thresholds)
        return ThresholdScanner(arrays, _BAND)

    def times(self, stretch: Stretch, variables: Sequence[float] = ()) -> list[float]:
        """Just after each passage, and about those of outputs, of which a few hundred count."""
        of_fates = self._passages(self._of_fates, stretch, variables)
        times = [passage.time for passage in islice(of_fates, _MAX_OF_FATES)]
        if len(times) == _MAX_OF_FATES:
            raise RunError(
                f"a fate's condition may turn thousands of times between time {times[0]:g} and "
                f"{times[-1]:g}, too often for the ODE to follow; look for a floor or mod in it, "
                "or lower run.step"
            )
        of_outputs = self._passages(self._of_outputs, stretch, variables)
        for passage in islice(of_outputs, _MAX_OF_OUTPUTS):
            times += _closing_in(passage.time, stretch).tolist()
        return times

    def _passages(
        self, scanner: ThresholdScanner | None, stretch: Stretch, variables: Sequence[float]
    ) -> Iterator[Passage]:
        if scanner is None:
            return

        def at(times: Floats) -> Floats:
            points = np.empty((len(times), len(self._inputs)))
            points[:, : self._counted] = stretch.at(times)[:, : self._counted]
            points[:, self._counted : -1] = variables
            points[:, -1] = times
            return points

        steps = np.arange(len(stretch.times))
        places = np.arange(steps[-1] * LOOKS_PER_STEP + 1) / LOOKS_PER_STEP
        looks = np.unique(np.interp(places, steps, stretch.times))
        at_once = max(_VALUES_AT_ONCE // len(self._inputs), LOOKS_PER_STEP)
        search = Search(scanner, at, _RESOLUTION)
        for first in range(0, len(looks) - 1, at_once):
            times = looks[first : first + at_once + 1]
            yield from search.passages(times, at(times))


def _closing_in(time: float, stretch: Stretch) -> Floats:
    """It, and times ever nearer to it, so that a pulse about it is followed whatever its width."""
    start, end = stretch.times[[0, -1]]
    distances = (end - start) * _DISTANCES
    times: Floats = np.clip([time, *(time - distances), *(time + distances)], start, end)
    return times
