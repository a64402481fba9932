"""The probability that is lost along each route."""

import numpy as np
from matplotlib.axes import Axes

from switchsim.arrays import Floats
from switchsim.plots.rare.view import RareView
from switchsim.plots.style import INK, written

_STYLES = ("-", "--", ":", "-.")  # by the fate that a route leaves
_MAX_NAMED_ROUTES = 6
_GROUPS = 16
_MAX_TICKS = 5  # since counts in the thousands have long labels


def levels(axes: Axes, view: RareView) -> None:
    """Against the molecules that tell a route's ends apart, so that it shows where the loss is."""
    routes = range(len(view.profiles))
    titles = set()
    for route in routes:
        profile = view.profiles[route]
        passing = np.append(profile.passing, profile.arriving)
        colour = view.fate_colours[profile.target]
        style = _STYLES[min(profile.source, default=0) % len(_STYLES)] if len(routes) > 2 else "-"
        name = view.route_name(route) if len(routes) <= _MAX_NAMED_ROUTES else ""
        seen = passing > 0
        if route not in view.travelled_routes:
            if seen[-1]:  # only a path tells where the levels lie, so just the arrivals are shown
                axes.axhline(passing[-1], linestyle=style, color=colour, linewidth=0.5, label=name)
            continue
        x, title = _progress(view, route)
        titles.add(title)
        axes.plot(x[seen], passing[seen], style, color=colour, linewidth=1, label=name)
        if seen[-1]:
            axes.plot(
                x[-1], passing[-1], "o", color=colour, markeredgecolor=INK, markeredgewidth=0.5
            )
    axes.set_yscale("log")
    axes.locator_params(axis="x", nbins=_MAX_TICKS)
    axes.set_xlabel(titles.pop() if len(titles) == 1 else "rising species − falling species")
    if view.time is None:
        axes.set_ylabel("rate of getting so far")
    else:
        axes.set_ylabel(f"probability of getting so far by t = {written(view.time)}")


def _progress(view: RareView, route: int) -> tuple[Floats, str]:
    """At each level and the target, with a title: the species that rises, less any that falls."""
    states = _states_at_levels(view, route)[:, view.species]
    change = states[-1] - states[0]
    gains = int(np.argmax(change))
    loses = int(np.argmin(change))
    names = [view.species_name(species) for species in view.species]
    if len(names) == 1 or change[loses] >= 0:
        return states[:, gains], names[gains]
    if change[gains] <= 0:
        return -states[:, loses], f"−{names[loses]}"
    return states[:, gains] - states[:, loses], f"{names[gains]} − {names[loses]}"


def _states_at_levels(view: RareView, route: int) -> Floats:
    """Of the paths, on average. Rows of like coordinate are averaged in groups, for less noise."""
    paths = view.paths_on(route)
    scores = np.concatenate([path.scores for path in paths])
    states = np.concatenate([path.states for path in paths])
    groups = np.array_split(np.argsort(scores), min(_GROUPS, len(scores)))
    mean_scores = [scores[group].mean() for group in groups]
    mean_states = np.array([states[group].mean(axis=0) for group in groups])
    levels = view.profiles[route].levels
    at_levels = [np.interp(levels, mean_scores, column) for column in mean_states.T]
    at_end = np.mean([path.states[-1] for path in paths], axis=0)
    return np.vstack([np.column_stack(at_levels), at_end])
