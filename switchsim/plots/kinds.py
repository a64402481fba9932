"""The kinds of plot: what each needs of a file, and which options it heeds."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import NamedTuple

from matplotlib.figure import Figure

from switchsim.analysis.requirements import Requirement, require
from switchsim.analysis.view import PointView
from switchsim.errors import InputError
from switchsim.plots.layout import FigureLayout, Options
from switchsim.plots.run import densities, fates, marginals, paths, simplex
from switchsim.plots.sweep import bifurcation, maps
from switchsim.plots.sweep import kinds as sweeps
from switchsim.plots.sweep.axes import Sweep


class Kind(NamedTuple):
    of_point: Callable[[FigureLayout, PointView], None] | None
    needs: Requirement
    options: str  # the fields of `Options` that it heeds
    of_sweep: Callable[[FigureLayout, Sweep], None] | None = None


_PATHS = "species per_polymerase trajectories"
_DENSITIES = "species per_polymerase log"
_STATISTICS = "species statistic against log exact"

KINDS = {
    "trajectories": Kind(paths.trajectories, Requirement.PATHS, _PATHS),
    "timecourse": Kind(paths.timecourse, Requirement.COURSE, "species per_polymerase exact"),
    "plane": Kind(paths.plane, Requirement.PATHS | Requirement.TWO, _PATHS),
    "3d": Kind(paths.space, Requirement.PATHS | Requirement.THREE, _PATHS),
    "density": Kind(
        densities.joint_density,
        Requirement.TIME | Requirement.TWO | Requirement.PAIR,
        f"{_DENSITIES} exact",
    ),
    "marginals": Kind(marginals.marginal_densities, Requirement.TIME, f"{_DENSITIES} exact"),
    "simplex": Kind(
        simplex.simplex, Requirement.PATHS | Requirement.TIME | Requirement.THREE, "species log"
    ),
    "landscape": Kind(densities.landscape, Requirement.TIME, "species per_polymerase"),
    "correlations": Kind(
        densities.correlations,
        Requirement.TIME | Requirement.TWO | Requirement.COVARIANCE,
        "species",
    ),
    "fates": Kind(fates.shares, Requirement.FATES | Requirement.COURSE, "", sweeps.final_fates),
    "survival": Kind(
        fates.survival, Requirement.FATES | Requirement.CELLS, "log", fates.survival_by_point
    ),
    "decision": Kind(
        fates.decision, Requirement.FATES | Requirement.SCHEDULE | Requirement.CELLS, ""
    ),
    "sweep": Kind(None, Requirement.NOTHING, _STATISTICS, sweeps.statistic),
    "phase": Kind(None, Requirement.NOTHING, _STATISTICS, maps.phase_diagram),
    "bifurcation": Kind(None, Requirement.NOTHING, _DENSITIES, bifurcation.bifurcation),
}


def check_options(options: Options, names: Sequence[str]) -> None:
    """An option that changed nothing would leave the user believing that it had."""
    for option in (field.name for field in fields(options) if getattr(options, field.name)):
        heeding = [name for name, kind in KINDS.items() if option in kind.options.split()]
        if not set(heeding) & set(names):
            raise InputError(
                f"--{option.replace('_', '-')} means nothing to {' or '.join(names)}; "
                f"remove it, or choose a --kind from {', '.join(heeding)}"
            )


def draw_kind(name: str, sheet: FigureLayout, sweep: Sweep) -> Figure:
    kind, several = KINDS[name], len(sweep.indices) > 1
    if kind.of_sweep and (several or not kind.of_point):
        require(sweep.first, kind.needs & ~Requirement.COURSE, f"the plot {name}")
        kind.of_sweep(sheet, sweep)
    elif several or not kind.of_point:
        raise InputError(
            f"{sweep.result.name}: the plot {name} is of one sweep point, and there are "
            f"{len(sweep.indices):,}; choose one, as in --point {sweep.indices[0]}"
        )
    else:
        require(sweep.first, kind.needs, f"the plot {name}")
        kind.of_point(sheet, sweep.first)
    sheet.legend()
    return sheet.figure
