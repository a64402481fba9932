"""The rows of each table, for one sweep point."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from switchsim.analysis.correlations import matrix_errors
from switchsim.analysis.density import joint, marginals
from switchsim.analysis.fates.summary import fate_course, region, stage_fates, switching
from switchsim.analysis.fates.survival import commitment, first_switch
from switchsim.analysis.moments import correlation_matrix, covariance_matrix, moments, occupancy
from switchsim.analysis.requirements import Requirement
from switchsim.analysis.statistics import statistics
from switchsim.analysis.summary import summarize
from switchsim.analysis.view import PointView
from switchsim.results.arrays import Status
from switchsim.results.recording import PROMOTER_STATES

Rows = Iterable[Sequence[Any]]

_ROWS_AT_ONCE = 4096


class Table(NamedTuple):
    """A row has a value for each column, and then one for each species and suffix."""

    rows: Callable[[PointView], Rows]
    columns: str
    suffixes: tuple[str, ...] = ()
    needs: Requirement = Requirement.NOTHING


def _zipped(*columns: Any) -> Iterator[tuple[Any, ...]]:
    """Rows of Python values, a block at a time. A single value is repeated."""
    arrays = np.broadcast_arrays(*columns)
    for at in range(0, len(arrays[0]), _ROWS_AT_ONCE):
        yield from zip(*(x[at : at + _ROWS_AT_ONCE].tolist() for x in arrays), strict=True)


def _timecourse(view: PointView) -> Rows:
    both = np.stack(view.point.timecourse(), axis=2)
    times, shown = view.recording.sample_times, view.covers(view.recording.sample_times)
    return _zipped(times[shown], *both.reshape(len(times), -1)[shown].T)


def _trajectories(view: PointView) -> Rows:
    point = view.point
    for number, times, states in zip(point["trajectory"], point["path_time"], point["path"]):  # noqa: B905
        shown = view.covers(times)
        yield from _zipped(number, times[shown], *states[shown].T)


def _final(view: PointView) -> Rows:
    point, names = view.point, {status.value: status.name.lower() for status in Status}
    columns = (point[name] for name in ("trajectory", "status", "events", "end_time"))
    for number, status, *rest in _zipped(*columns, *point["final_state"].T):
        yield number, names[status], *rest


def _marginals(view: PointView) -> Rows:
    for name, density in zip(view.species, marginals(view), strict=True):
        yield from _zipped(name, density.centres(), density.mass)
        yield name, None, density.outside


def _density(view: PointView) -> Rows:
    for i, j in view.recording.pairs:
        density, names = joint(view, i, j), (view.species[i], view.species[j])
        assert density
        x, y = np.nonzero(density.mass > 0)
        yield from _zipped(*names, density.centres(0)[x], density.centres(1)[y], density.mass[x, y])
        yield *names, None, None, density.outside
    if not view.recording.pairs:
        yield from ((name, None, x, None, mass) for name, x, mass in _marginals(view))


def _summary(view: PointView) -> Rows:
    return sorted(statistics(summarize(view)), key=lambda row: row.name != "lifetime")


def _stages(view: PointView) -> Rows:
    for stage in map(view.in_stage, view.stages):
        found = moments(stage)
        columns = *found.mean, *found.variance, *found.fano
        yield from _zipped(stage.stage, *stage.span, stage.species, *columns)


def _covariance(view: PointView) -> Rows:
    found = moments(view)
    if view.recording.covariance == "none":
        for at, (i, j) in enumerate(view.recording.pairs):
            values, errors = np.column_stack([found.covariance[:, at], found.correlation[:, at]])
            yield view.species[i], view.species[j], *values.tolist(), *errors.tolist()
        return
    correlation = correlation_matrix(view, found)
    covariance = covariance_matrix(correlation, found)
    known = matrix_errors(view, found)
    for i, name in enumerate(view.species):
        errors = (known.covariance[i], known.correlation[i]) if known else (None, None)
        yield from _zipped(name, view.species, covariance[i], correlation[i], *errors)


def _promoters(view: PointView) -> Rows:
    for name, share, error in zip(view.species, *occupancy(view), strict=True):
        yield from _zipped(name, PROMOTER_STATES, share, error)


def _fates(view: PointView) -> Rows:
    point, names = view.point, np.array([*view.fates, None])
    staged = len(view.recording.starts) > 1
    return _zipped(
        point["trajectory"],
        names[point["first_fate"]],
        point["first_fate_time"],
        point["first_switch_time"],
        point["switches"],
        names[point["entry_fate"][:, -1] if staged else -1],
        names[point["final_fate"]],
        point["end_time"],
        names[region(view, point["final_state"])],
    )


def _entries(view: PointView) -> Rows:
    point, names = view.point, np.array([*view.fates, None])
    for stage in filter(None, view.stages):
        state = point["entry_state"][:, stage - 1]
        came = np.isfinite(state[:, 0])
        fates = [None, None]
        if view.fates:
            fates = [names[point["entry_fate"][came, stage - 1]], names[point["final_fate"][came]]]
        yield from _zipped(stage, point["trajectory"][came], *fates, *state[came].T)


def _shares(view: PointView) -> Rows:
    share, interval = fate_course(view)
    times = view.recording.sample_times
    for at in np.flatnonzero(view.covers(times)):
        yield from _zipped(times[at], [*view.fates, None], share[at], *interval[at].T)


def _survival(view: PointView) -> Rows:
    for name, curve in ("commitment", commitment(view)), ("first_switch", first_switch(view)):
        estimate = curve.at_risk, curve.ended, curve.waiting, *curve.band
        yield from _zipped(name, curve.times, *estimate, curve.censored, curve.absorbed)


def _lifetimes(view: PointView) -> Rows:
    for stage in map(view.in_stage, view.stages):
        found = stage_fates(stage)
        lifetimes = (found[f"lifetime{part}"] for part in ("", "_error", "_bound"))
        columns = *lifetimes, found["never_left"], found["final"], found["in_region"]
        errors = (found.get(key) for key in ("final_error", "in_region_error"))
        yield from _zipped(stage.stage, found["names"], *columns, *errors)


def _rates(view: PointView) -> Rows:
    found, names = switching(view), np.array(view.fates)
    i, j = np.nonzero(~np.eye(len(names), dtype=bool))
    counts = found["switch_counts"][i, j], found["committed_time"][i]
    rates = found["switch_rates"][i, j], *found["switch_rates_interval"][i, j].T
    return _zipped(names[i], names[j], *counts, *rates)


TABLES = {
    "timecourse": Table(_timecourse, "time", ("-mean", "-sd"), Requirement.COURSE),
    "trajectories": Table(_trajectories, "trajectory time", ("",), Requirement.PATHS),
    "final": Table(_final, "trajectory ended_by events end_time", ("",), Requirement.CELLS),
    "density": Table(_density, "species_x species_y x y probability"),
    "marginals": Table(_marginals, "species x probability"),
    "summary": Table(_summary, "statistic species value error bound upper_bound"),
    "moments": Table(
        _stages, "stage start end species mean mean_error variance variance_error fano fano_error"
    ),
    "covariance": Table(
        _covariance, "species_x species_y covariance correlation covariance_error correlation_error"
    ),
    "promoters": Table(_promoters, "species state share error", needs=Requirement.PROMOTERS),
    "fates": Table(
        _fates,
        "trajectory first_fate first_fate_time first_switch_time switches entry_fate final_fate "
        "end_time final_region",
        needs=Requirement.FATES | Requirement.CELLS,
    ),
    "entries": Table(
        _entries,
        "stage trajectory entry_fate final_fate",
        ("",),
        Requirement.SCHEDULE | Requirement.CELLS,
    ),
    "shares": Table(
        _shares, "time fate share low high", needs=Requirement.FATES | Requirement.COURSE
    ),
    "survival": Table(
        _survival,
        "wait time at_risk ended waiting low high censored absorbed",
        needs=Requirement.FATES | Requirement.CELLS,
    ),
    "rates": Table(
        _rates,
        "from to switches committed_time rate low high",
        needs=Requirement.FATES | Requirement.CELLS,
    ),
    "lifetimes": Table(
        _lifetimes,
        "stage fate lifetime error bound never_left final in_region final_error in_region_error",
        needs=Requirement.ANY_FATES,
    ),
}
