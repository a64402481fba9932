"""The values that a schedule sets, against time."""

from switchsim.analysis.view import PointView
from switchsim.config.dotted import short_keys
from switchsim.plots.figure import PAGE_WIDTH
from switchsim.plots.layout import FigureLayout
from switchsim.plots.style import INK, key_label

_MAX_KEYS = 3


def scheduled_values(view: PointView) -> dict[str, dict[float, float]]:
    """By key and then by time. Empty unless a few numbers tell the whole schedule."""
    config = view.result.config
    if any(key.startswith("schedule") for key in config.sweep):
        return {}
    found: dict[str, dict[float, float]] = {}
    for change in config.schedule:
        for key, value in change.set.items():
            if not isinstance(value, int | float):
                return {}
            found.setdefault(key, {})[change.time] = value
    return found if len(found) <= _MAX_KEYS else {}


def schedule(layout: FigureLayout, view: PointView) -> None:
    """A strip for each key."""
    values = scheduled_values(view)
    names = short_keys(values)
    grid = layout.panels(len(values), 1, (PAGE_WIDTH, 0.8), sharex=True)
    for axes, (key, by_time) in zip(grid, values.items(), strict=True):
        times = sorted(by_time)
        edges = [*times, max(view.span[1], times[-1])]
        steps = [by_time[time] for time in times]
        axes.stairs(steps, edges, baseline=None, color=INK, linewidth=1)
        axes.set(xlim=view.span, ylabel=key_label(names[key]))
        axes.locator_params("y", nbins=2)
    grid[-1].set_xlabel("time")
