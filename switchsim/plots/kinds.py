"""The kinds of plot: what each needs of a file, and which options it heeds."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

from matplotlib.figure import Figure

from switchsim.analysis.requirements import Requirement, require
from switchsim.analysis.view import PointView
from switchsim.errors import InputError
from switchsim.plots.layout import FigureLayout
from switchsim.plots.options import Options
from switchsim.plots.run import (
    correlations,
    fates,
    joint,
    marginals,
    phase_space,
    simplex,
    time_series,
    waits,
)
from switchsim.plots.sweep import bifurcation, forms, maps, timecourses
from switchsim.plots.sweep.points import Sweep
from switchsim.report.numbers import integer


@dataclass(frozen=True)
class Kind:
    """How a kind draws one point, a sweep, or either."""

    needs: Requirement = Requirement.NOTHING
    options: Collection[str] = ()  # the fields of `Options` that it heeds
    of_point: Callable[[FigureLayout, PointView], None] | None = None
    of_sweep: Callable[[FigureLayout, Sweep], None] | None = None


_AMOUNT_OPTIONS = ("species", "per_polymerase")
_PATH_OPTIONS = (*_AMOUNT_OPTIONS, "trajectories")
_DENSITY_OPTIONS = (*_AMOUNT_OPTIONS, "log", "exact")
_STATISTIC_OPTIONS = ("species", "statistic", "against", "log", "exact")

KINDS = {
    "trajectories": Kind(Requirement.PATHS, _PATH_OPTIONS, time_series.trajectories),
    "timecourse": Kind(
        Requirement.COURSE,
        (*_AMOUNT_OPTIONS, "exact"),
        time_series.timecourse,
        timecourses.timecourses,
    ),
    "plane": Kind(Requirement.PATHS | Requirement.TWO, _PATH_OPTIONS, phase_space.plane),
    "3d": Kind(Requirement.PATHS | Requirement.THREE, _PATH_OPTIONS, phase_space.space),
    "density": Kind(
        Requirement.TIME | Requirement.TWO | Requirement.PAIR, _DENSITY_OPTIONS, joint.joint_density
    ),
    "marginals": Kind(Requirement.TIME, _DENSITY_OPTIONS, marginals.marginal_densities),
    "simplex": Kind(
        Requirement.PATHS | Requirement.TIME | Requirement.THREE,
        ("species", "log"),
        simplex.simplex,
    ),
    "landscape": Kind(Requirement.TIME, _AMOUNT_OPTIONS, joint.landscape),
    "correlations": Kind(
        Requirement.TIME | Requirement.TWO | Requirement.COVARIANCE,
        ("species",),
        correlations.correlations,
    ),
    "fates": Kind(
        Requirement.FATES | Requirement.COURSE, of_point=fates.shares, of_sweep=forms.final_fates
    ),
    "survival": Kind(
        Requirement.FATES | Requirement.CELLS, ("log",), waits.survival, waits.survival_by_point
    ),
    "decision": Kind(
        Requirement.FATES | Requirement.SCHEDULE | Requirement.CELLS, of_point=fates.decision
    ),
    "sweep": Kind(options=_STATISTIC_OPTIONS, of_sweep=forms.statistic),
    "phase": Kind(options=_STATISTIC_OPTIONS, of_sweep=maps.phase_diagram),
    "bifurcation": Kind(options=(*_AMOUNT_OPTIONS, "log"), of_sweep=bifurcation.bifurcation),
}


def check_options(options: Options, names: Sequence[str]) -> None:
    """Refuse an option that none of these kinds heeds, or the user would believe that one had."""
    for option in options.given():
        heeding = [name for name, kind in KINDS.items() if option in kind.options]
        if set(heeding).isdisjoint(names):
            raise InputError(
                f"--{option.replace('_', '-')} means nothing to {' or '.join(names)}; "
                f"remove it, or choose a --kind from {', '.join(heeding)}"
            )


def draw_kind(name: str, layout: FigureLayout, sweep: Sweep) -> Figure:
    """Draw the chosen points, with a legend."""
    kind = KINDS[name]
    if kind.of_point and len(sweep) == 1:
        require(sweep.first, kind.needs, f"the plot {name}")
        kind.of_point(layout, sweep.first)
    elif kind.of_sweep:
        # A sweep shows how each point ends, for which it needs no time course.
        require(sweep.first, kind.needs & ~Requirement.COURSE, f"the plot {name}")
        kind.of_sweep(layout, sweep)
    else:
        raise InputError(
            f"{sweep.result.name}: the plot {name} is of one sweep point, and there are "
            f"{integer(len(sweep))}; choose one, as in --point {sweep.indices[0]}"
        )
    layout.add_legend()
    return layout.figure
