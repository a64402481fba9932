"""The probability that is lost along each route."""

import numpy as np
from matplotlib.axes import Axes

from switchsim.arrays import Floats
from switchsim.plots.rare.view import RareView
from switchsim.plots.style import INK, written

_STYLES = ("-", "--", ":", "-.")  # by the fate that a route leaves
_MAX_NAMED_ROUTES = 6


def levels(axes: Axes, view: RareView) -> None:
    """Against the molecules that tell a route's ends apart, so that it shows where the loss is."""
    routes = [at for at, one in enumerate(view.profiles) if np.nansum(one.passing) > 0]
    titles = set()
    for route in routes:
        profile = view.profiles[route]
        passing = np.append(profile.passing, profile.arriving)
        x, title = _progress(view, route)
        titles.add(title)
        seen = passing > 0
        colour = view.fate_colours[profile.target]
        style = _STYLES[min(profile.source, default=0) % len(_STYLES)] if len(routes) > 2 else "-"
        name = view.route_name(route) if len(routes) <= _MAX_NAMED_ROUTES else ""
        axes.plot(x[seen], passing[seen], style, color=colour, linewidth=1, label=name)
        if seen[-1]:
            axes.plot(x[-1], passing[-1], "o", color=colour, markeredgecolor=INK, markeredgewidth=0.5)
    by_time = view.time is not None
    axes.set(
        xlabel=titles.pop() if len(titles) == 1 else "molecules of the new fate, less the old one's",
        ylabel=f"chance to get so far by t = {written(view.time or 0)}" if by_time else "rate of getting so far",
        yscale="log",
    )


def _progress(view: RareView, route: int) -> tuple[Floats, str]:
    """At each level and at the target, with a title: the species that gains, less that which loses."""
    states = view.profiles[route].states[:, view.species]
    known = states[np.isfinite(states).all(axis=1)]
    change = known[-1] - known[0]
    gains = int(np.argmax(change))
    loses = int(np.argmin(change))
    names = [view.species_name(species) for species in view.species]
    if change[loses] >= 0 or gains == loses:
        return states[:, gains], names[gains]
    return states[:, gains] - states[:, loses], f"{names[gains]} − {names[loses]}"
