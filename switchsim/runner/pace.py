"""Telling early that a run will not end in any useful time."""

import math
import sys

_WINDOW_SECONDS = 1.5  # long enough for many chunks, and short enough to speak at once
_DAY = 86_400.0
_YEAR = 365.25 * _DAY
_TOO_LONG_SECONDS = 30 * _DAY
_MAX_YEARS_IN_FULL = 1e6


class Pace:
    """Judges by the latest window alone, so that a slow point late in a sweep is noticed too."""

    def __init__(self, trajectories: int, length_key: str, may_stop_early: bool) -> None:
        self._trajectories = trajectories
        self._length_key = length_key
        self._may_stop_early = may_stop_early
        self._opened: tuple[float, float, int] | None = None  # the window: clock, work, events
        self._has_warned = False

    def is_due(self, now: float) -> bool:
        if self._has_warned:
            return False
        return self._opened is None or now - self._opened[0] >= _WINDOW_SECONDS

    def warning(self, now: float, done: float, events: int) -> str | None:
        """Close a window, with `done` trajectories' worth of work behind, and open the next."""
        opened = self._opened
        self._opened = (now, done, events)
        if opened is None:
            return None
        began, done_before, events_before = opened
        if events == events_before:  # the workers were held up, as by a checkpoint
            return None
        # A gain may be lost in the rounding of the work that is done already.
        least_seen = max(math.ulp(done), sys.float_info.min)
        gain = done - done_before
        seconds = (self._trajectories - done) * (now - began) / max(gain, least_seen)
        if seconds < _TOO_LONG_SECONDS or gain < 0:
            return None
        self._has_warned = True
        about = "about" if gain > least_seen else "over"
        unless = ", unless its cells reach fates.stop" if self._may_stop_early else ""
        return (
            f"at this pace the run would take {about} {_span(seconds)}{unless}; stop it with "
            f"Ctrl-C, and lower {self._length_key} or run.trajectories, or the model's counts "
            "or fastest rates"
        )


def _span(seconds: float) -> str:
    years = min(seconds, sys.float_info.max) / _YEAR
    if years < 2:
        return f"{seconds / _DAY:.0f} days"
    rounded = float(f"{years:.2g}")
    return f"{rounded:,.0f} years" if years < _MAX_YEARS_IN_FULL else f"{rounded:.2g} years"
