"""The mean over time at each point of a sweep."""

from switchsim.analysis.requirements import Requirement, require
from switchsim.analysis.selection import select_species
from switchsim.errors import InputError
from switchsim.plots.layout import FigureLayout, evenly_picked
from switchsim.plots.run import signals
from switchsim.plots.species import default_species, names_of
from switchsim.plots.style import MAX_LINES, colours
from switchsim.plots.sweep.points import Sweep

_MAX_PANELS = 4


def timecourses(layout: FigureLayout, sweep: Sweep) -> None:
    """A panel for each species, with a line for each point."""
    if layout.options.exact:
        raise InputError("--exact means nothing to timecourse of a sweep; choose one --point")
    first = sweep.first
    shown = evenly_picked(range(len(sweep)), MAX_LINES)
    named = select_species(first.species, layout.options.species)
    wanted = named or default_species(first, len(first.species))
    species = wanted[: 1 if layout.single else _MAX_PANELS]
    views = [sweep.view(sweep.indices[at]) for at in shown]
    signal_names = {signal.key: signal.name for signal in signals.shown(layout, *views)}
    count = len(species) + len(signal_names)
    grid = layout.panels(count, min(count, 2) if len(species) > 1 else 1, sharex=True)
    signal_panels = dict(zip(signal_names, grid[len(species) :], strict=True))
    for at, view, colour in zip(shown, views, colours(len(shown)), strict=True):
        require(view, Requirement.COURSE, "the plot timecourse")
        covered = view.covers(view.recording.sample_times)
        times = view.recording.sample_times[covered]
        means = view.point.timecourse()[0][covered] / layout.unit(view)
        for axes, name in zip(grid, names_of(first, species), strict=False):
            if name in view.species:
                mean = means[:, view.species.index(name)]
                axes.plot(times, mean, color=colour, label=sweep.name(at))
        for signal in signals.signals_of(view, list(signal_names)):
            if signal.key in signal_panels:
                signals.draw_signal(signal_panels[signal.key], view, signal, colour, view.span)
    for key, axes in signal_panels.items():
        signals.name_strip(axes, signal_names[key])
    for axes in grid:
        axes.set_xlabel("step" if first.traits.discrete_time else "time")
    for axes, at in zip(grid, species, strict=False):
        axes.set_ylabel(f"{layout.amount_label(first, at)}, mean")
    layout.note_left_out(len(species), len(wanted), "species", "--species")
    layout.note_left_out(len(shown), len(sweep), "points", "--point")
