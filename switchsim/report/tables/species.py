"""The tables of species: their courses, distributions and moments."""

from collections.abc import Iterator

import numpy as np

from switchsim.analysis.correlations import matrices
from switchsim.analysis.density import joint, marginals
from switchsim.analysis.moments import moments, occupancy
from switchsim.analysis.requirements import Requirement
from switchsim.analysis.statistics import all_statistics
from switchsim.analysis.summary import Summary
from switchsim.analysis.view import PointView
from switchsim.report.tables.definition import Block, TableDefinition, by_species, floats
from switchsim.report.tables.drawn import drawn_columns
from switchsim.results.arrays import Status
from switchsim.results.recording import PROMOTER_STATES


def _timecourse(view: PointView) -> Iterator[Block]:
    times = view.recording.sample_times
    shown = view.covers(times)
    mean, deviation = view.point.timecourse()
    yield {
        "time": times[shown],
        **by_species(view, mean[shown], "-mean"),
        **by_species(view, deviation[shown], "-sd"),
    }


TIMECOURSE = TableDefinition(_timecourse, floats("time"), ("-mean", "-sd"), Requirement.COURSE)


def _trajectories(view: PointView) -> Iterator[Block]:
    point = view.point
    for row, (times, states) in enumerate(zip(point["path_time"], point["path"], strict=True)):
        shown = view.covers(times)
        yield {
            "trajectory": point["trajectory"][row],
            "time": times[shown],
            **by_species(view, states[shown]),
        }


TRAJECTORIES = TableDefinition(
    _trajectories, {"trajectory": int, "time": float}, ("",), Requirement.PATHS
)


def _final(view: PointView) -> Iterator[Block]:
    point = view.point
    reasons = {status.value: status.name.lower() for status in Status}
    yield {
        "trajectory": point["trajectory"],
        "ended_by": [reasons[status] for status in point["status"].tolist()],
        "events": point["events"],
        "end_time": point["end_time"],
        **by_species(view, point["final_state"]),
        **drawn_columns(view),
    }


FINAL = TableDefinition(
    _final,
    {"trajectory": int, "ended_by": str, "events": int, "end_time": float},
    ("",),
    Requirement.CELLS,
    has_drawn=True,
)


def _marginals(view: PointView, title: str = "species") -> Iterator[Block]:
    """A species' last row, with no x, is what lies outside its histogram."""
    for name, density in zip(view.species, marginals(view), strict=True):
        yield {title: name, "x": density.centres(), "probability": density.mass}
        yield {title: name, "probability": density.outside}


MARGINALS = TableDefinition(_marginals, {"species": str, **floats("x", "probability")})

_PAIR = {"species_x": str, "species_y": str}


def _pair(view: PointView, first: int, second: int) -> Block:
    return {"species_x": view.species[first], "species_y": view.species[second]}


def _density(view: PointView) -> Iterator[Block]:
    if not view.recording.pairs:
        yield from _marginals(view, "species_x")
    for first, second in view.recording.pairs:
        density = joint(view, first, second)
        assert density
        names = _pair(view, first, second)
        x, y = np.nonzero(density.mass > 0)
        yield {
            **names,
            "x": density.centres(0)[x],
            "y": density.centres(1)[y],
            "probability": density.mass[x, y],
        }
        yield {**names, "probability": density.outside}


DENSITY = TableDefinition(_density, {**_PAIR, **floats("x", "y", "probability")})


def _summary(view: PointView) -> Iterator[Block]:
    rows = sorted(all_statistics(Summary(view)), key=lambda row: row[0] != "lifetime")
    names, species, estimates = zip(*rows, strict=True)
    yield {
        "statistic": names,
        "species": species,
        "value": [found.value for found in estimates],
        "error": [found.error for found in estimates],
        "bound": [found.bound for found in estimates],
        "upper_bound": [found.upper_bound for found in estimates],
    }


SUMMARY = TableDefinition(
    _summary, {"statistic": str, "species": str, **floats("value", "error", "bound", "upper_bound")}
)


def _moments(view: PointView) -> Iterator[Block]:
    for stage in view.stages:
        stage_view = view.in_stage(stage)
        found = moments(stage_view)
        start, end = stage_view.span
        yield {
            "stage": stage,
            "start": start,
            "end": end,
            "species": view.species,
            "mean": found.mean.value,
            "mean_error": found.mean.error,
            "variance": found.variance.value,
            "variance_error": found.variance.error,
            "fano": found.fano.value,
            "fano_error": found.fano.error,
        }


MOMENTS = TableDefinition(
    _moments,
    {
        "stage": int,
        **floats("start", "end"),
        "species": str,
        **floats("mean", "mean_error", "variance", "variance_error", "fano", "fano_error"),
    },
)


def _covariance(view: PointView) -> Iterator[Block]:
    if view.recording.covariance == "none":
        return _covariance_of_pairs(view)
    return _covariance_of_all(view)


def _covariance_of_pairs(view: PointView) -> Iterator[Block]:
    found = moments(view)
    for at, pair in enumerate(view.recording.pairs):
        yield {
            **_pair(view, *pair),
            "covariance": found.covariance.value[at],
            "correlation": found.correlation.value[at],
            "covariance_error": found.covariance.error[at],
            "correlation_error": found.correlation.error[at],
        }


def _covariance_of_all(view: PointView) -> Iterator[Block]:
    found = matrices(view, moments(view))
    assert found  # since the covariance was recorded
    covariance, correlation, errors = found
    for at, name in enumerate(view.species):
        yield {
            "species_x": name,
            "species_y": view.species,
            "covariance": covariance[at],
            "correlation": correlation[at],
            "covariance_error": errors.covariance[at] if errors else None,
            "correlation_error": errors.correlation[at] if errors else None,
        }


COVARIANCE = TableDefinition(
    _covariance,
    {**_PAIR, **floats("covariance", "correlation", "covariance_error", "correlation_error")},
)


def _promoters(view: PointView) -> Iterator[Block]:
    shares = occupancy(view)
    for name, share, error in zip(view.species, shares.value, shares.error, strict=True):
        yield {"species": name, "state": PROMOTER_STATES, "share": share, "error": error}


PROMOTERS = TableDefinition(
    _promoters,
    {"species": str, "state": str, **floats("share", "error")},
    requires=Requirement.PROMOTERS,
)
