"""The kinds of plot: what each needs of a file, and which options it heeds."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import NamedTuple

from matplotlib.figure import Figure

from switchsim.analysis.requirements import Need, require
from switchsim.analysis.view import View
from switchsim.errors import InputError
from switchsim.plots.layout import Options, Sheet
from switchsim.plots.run import densities, fates, marginals, paths, simplex
from switchsim.plots.sweep import bifurcation, maps
from switchsim.plots.sweep import kinds as sweeps
from switchsim.plots.sweep.axes import Sweep


class Kind(NamedTuple):
    of_point: Callable[[Sheet, View], None] | None
    needs: Need
    options: str  # the fields of `Options` that it heeds
    of_sweep: Callable[[Sheet, Sweep], None] | None = None


_PATHS = "species per_polymerase trajectories"
_DENSITIES = "species per_polymerase log"
_STATISTICS = "species statistic against log exact"

KINDS = {
    "trajectories": Kind(paths.trajectories, Need.PATHS, _PATHS),
    "timecourse": Kind(paths.timecourse, Need.COURSE, "species per_polymerase exact"),
    "plane": Kind(paths.plane, Need.PATHS | Need.TWO, _PATHS),
    "3d": Kind(paths.space, Need.PATHS | Need.THREE, _PATHS),
    "density": Kind(
        densities.joint_density, Need.TIME | Need.TWO | Need.PAIR, f"{_DENSITIES} exact"
    ),
    "marginals": Kind(marginals.marginal_densities, Need.TIME, f"{_DENSITIES} exact"),
    "simplex": Kind(simplex.simplex, Need.PATHS | Need.TIME | Need.THREE, "species log"),
    "landscape": Kind(densities.landscape, Need.TIME, "species per_polymerase"),
    "correlations": Kind(densities.correlations, Need.TIME | Need.TWO | Need.COVARIANCE, "species"),
    "fates": Kind(fates.shares, Need.FATES | Need.COURSE, "", sweeps.final_fates),
    "survival": Kind(fates.survival, Need.FATES | Need.CELLS, "log", fates.survival_by_point),
    "decision": Kind(fates.decision, Need.FATES | Need.SCHEDULE | Need.CELLS, ""),
    "sweep": Kind(None, Need.NOTHING, _STATISTICS, sweeps.statistic),
    "phase": Kind(None, Need.NOTHING, _STATISTICS, maps.phase_diagram),
    "bifurcation": Kind(None, Need.NOTHING, _DENSITIES, bifurcation.bifurcation),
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


def draw_kind(name: str, sheet: Sheet, sweep: Sweep) -> Figure:
    kind, several = KINDS[name], len(sweep.indices) > 1
    if kind.of_sweep and (several or not kind.of_point):
        require(sweep.first, kind.needs & ~Need.COURSE, f"the plot {name}")
        kind.of_sweep(sheet, sweep)
    elif several or not kind.of_point:
        raise InputError(
            f"{sweep.result.path}: the plot {name} is of one sweep point, and there are "
            f"{len(sweep.indices):,}; choose one, as in --point {sweep.indices[0]}"
        )
    else:
        require(sweep.first, kind.needs, f"the plot {name}")
        kind.of_point(sheet, sweep.first)
    sheet.legend()
    return sheet.figure
