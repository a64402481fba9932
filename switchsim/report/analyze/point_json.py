"""One sweep point under its JSON keys, which are promised: add to them, but change none."""

from collections.abc import Sequence

import numpy as np

from switchsim.analysis import totals
from switchsim.analysis.autocorrelation import SlowDecay
from switchsim.analysis.estimate import Estimate, Estimates
from switchsim.analysis.modes import Mode
from switchsim.analysis.predictions import CircuitPredictions, Predictions
from switchsim.analysis.priming import Priming
from switchsim.analysis.summary import Summary
from switchsim.plain import plain
from switchsim.progress import track
from switchsim.report.analyze.cells import drawn_json
from switchsim.report.analyze.comparison import comparison_json
from switchsim.report.analyze.fates_json import fates_json, stage_fates_json
from switchsim.report.keys import Json, estimate_keys
from switchsim.results.recording import PROMOTER_STATES
from switchsim.results.result import notices_of

_MAX_ATTRACTORS = 16


def point_json(summary: Summary, species: Sequence[str] = ()) -> Json:
    """Lists over species keep these, in this order. `theory`, `priming` and `fates` stay whole."""
    view = summary.view
    names = view.species
    chosen = list(range(len(names)))
    if species:
        chosen = [names.index(name) for name in species if name in names]
    keys = {
        "index": view.point.index,
        "parameters": view.point.parameters,
        "species": [names[at] for at in chosen],
        "kernel": view.point.kernel,
        "streams": [stream._asdict() for stream in view.point.streams],
        "approximation": view.traits.approximation,
        "finished": view.point.finished,
        "trajectories": view.trajectories,
        "ended_by": {status.name.lower(): count for status, count in view.ended_by.items()},
        "events": totals.recorded_events(view),
        "simulated_time": totals.simulated_time(view),
        **estimate_keys("event_rate", totals.event_rate(view)),
        **_by_species("final_mean", summary.final_mean, chosen),
        "differentiation": summary.differentiation,
        "burn_in": view.recording.burn_in,
        "stage": view.stage,
        "covariance_method": view.recording.covariance,
        **_averages(summary, chosen),
        "notes": view.point.notes,
        "notices": notices_of(view.result, view.point),
    }
    if summary.stages:
        stages = track(summary.stages, "analyzing stages")
        keys["stages"] = [_stage(summary, stage, chosen) for stage in stages]
    if summary.fates:
        keys["fates"] = fates_json(summary.fates)
    if summary.drawn:
        keys["drawn"] = drawn_json(summary)
    if summary.comparison:
        keys["exact"] = comparison_json(summary.comparison, chosen)
    keys["warnings"] = summary.warnings
    if species:
        keys["all_species"] = names
    return dict(plain(keys))


def _stage(whole: Summary, stage: Summary, chosen: list[int]) -> Json:
    start, end = stage.view.span
    keys = {"stage": stage.view.stage, "start": start, "end": end, **_averages(stage, chosen)}
    if whole.fates:
        keys["fates"] = stage_fates_json(whole.fates.in_stage(stage.view.stage))
    return keys


def _averages(summary: Summary, chosen: list[int]) -> Json:
    """The keys that both a point and each of its stages have."""
    view = summary.view
    endless = view.measured_time and not view.traits.has_trajectories
    times = summary.relaxation.times
    relaxations = [_relaxation(times[at]) for at in chosen]
    keys = {
        "measured_time": None if endless else view.measured_time,
        **_predictions(summary.predictions),
        **_by_species("mean", summary.moments.mean, chosen),
        **_by_species("variance", summary.moments.variance, chosen),
        **_by_species("fano", summary.moments.fano, chosen),
        **_matrices(summary, chosen),
        **{key: [one[key] for one in relaxations] for key in _relaxation(Estimate())},
        "slow_decay": [_slow_decay(summary.slow_decays.get(at)) for at in chosen],
        "outside": [summary.marginals[at].outside for at in chosen],
        "modes": [list(map(_mode, summary.modes[at].each)) for at in chosen],
        "pairs": _pairs(summary, chosen),
        "priming": _priming(summary.priming) if summary.priming else None,
        "signals": summary.signals,
    }
    if summary.occupancy is not None:
        shares = _by_species("share", summary.occupancy, chosen)
        keys["promoters"] = {"states": PROMOTER_STATES, **shares}
    return keys


def _by_species(name: str, found: Estimates, chosen: list[int]) -> Json:
    return estimate_keys(name, Estimates(found.value[chosen], found.error[chosen]))


def _predictions(found: Predictions | None) -> Json:
    if found is None:
        return dict.fromkeys(["regime", "regime_seen", "regime_description", "theory"])
    theory: Json
    if isinstance(found, CircuitPredictions):
        plane = found.hyperplane
        theory = {
            "attractor_count": len(found.attractors),
            "attractors": found.attractors[:_MAX_ATTRACTORS],
            "basal_attractor_count": len(found.basal_attractors),
            "basal_attractors": found.basal_attractors[:_MAX_ATTRACTORS],
            "hyperplane": None,
        }
        if plane:
            theory["hyperplane"] = {"normal": plane.normal, "total": plane.total, "gap": plane.gap}
    else:
        theory = {"verdict": found.verdict}
    return {
        "regime": found.regime,
        "regime_seen": found.regime_seen,
        "regime_description": found.regime_description,
        "theory": theory,
    }


def _matrices(summary: Summary, chosen: list[int]) -> Json:
    keys = {
        **estimate_keys("covariance", None),
        **estimate_keys("correlation", None),
        **estimate_keys("mean_correlation", None),
    }
    if found := summary.matrices:
        block = np.ix_(chosen, chosen)
        keys["covariance"] = found.covariance[block]
        keys["correlation"] = found.correlation[block]
        if found.errors:
            keys["covariance_error"] = found.errors.covariance[block]
            keys["correlation_error"] = found.errors.correlation[block]
        keys |= estimate_keys("mean_correlation", found.mean_correlation)
    return keys


def _relaxation(time: Estimate) -> Json:
    """Unlike other bounds, this one stands in the place of the value."""
    return {
        **estimate_keys("relaxation_time", time, interval=True),
        "relaxation_time": time.value if time.measured else time.bound,
        "relaxation_resolved": time.measured,
    }


def _slow_decay(decay: SlowDecay | None) -> Json | None:
    if decay is None:
        return None
    return {
        "rings": decay.rings,
        "lag": decay.lag,
        "autocorrelation": decay.correlation,
        "duration": decay.duration,
    }


def _mode(mode: Mode) -> Json:
    at = mode.at[0] if len(mode.at) == 1 else mode.at
    return {**estimate_keys("at", at), **estimate_keys("mass", mode.mass), "flat": mode.flat}


def _pairs(summary: Summary, chosen: list[int]) -> list[Json]:
    kept = set(chosen)
    return [
        {
            "species": [summary.view.species[species] for species in pair],
            **estimate_keys("covariance", summary.moments.covariance[at]),
            **estimate_keys("correlation", summary.moments.correlation[at]),
            "outside": summary.joints[at].outside,
            "modes": list(map(_mode, summary.joint_modes[at].each)),
        }
        for at, pair in enumerate(summary.view.recording.pairs)
        if kept.issuperset(pair)
    ]


def _priming(priming: Priming) -> Json:
    return {
        "stage": priming.stage,
        "corners": priming.corners,
        **estimate_keys("distance", priming.distance),
        **estimate_keys("spread_along", priming.spreads.along),
        **estimate_keys("spread_across", priming.spreads.across),
        **estimate_keys("spread_ratio", priming.spreads.ratio),
        **estimate_keys("rms_distance", priming.spreads.rms_distance),
        "cells": priming.coverage.cells,
        "visited": priming.coverage.visited,
        "visited_evenly": priming.coverage.visited_evenly,
        "visited_by_one": priming.coverage.visited_by_one,
        **_relaxation(priming.relaxation_time),
    }
