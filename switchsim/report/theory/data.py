"""The theory of a config, under the keys of `theory --json`."""

from dataclasses import asdict
from functools import singledispatch
from typing import Any

from switchsim.meanfield.circuit import CircuitTheory
from switchsim.meanfield.degenerate import Curve, Examination
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.steady_states import MEANINGS, SteadyStates
from switchsim.meanfield.theory import PointTheory, StageTheory, SweepTheory, Theory
from switchsim.plain import plain

Data = dict[str, Any]


def theory_data(theory: Theory) -> Data:
    points = [_point(point) for point in theory.points]
    data = dict(points[0])
    if theory.sweep:
        data |= {"points": points, **_sweep(theory.sweep)}
    return dict(plain(data))


def _point(point: PointTheory) -> Data:
    pairs = zip(point.stages, point.held, strict=True)
    stages = [{**_stage(stage), "held_signals": held} for stage, held in pairs]
    data = {"parameters": point.parameters, **stages[0]}
    if len(stages) > 1:
        timed = zip(point.starts, stages, strict=True)
        data["stages"] = [{"start": start, **stage} for start, stage in timed]
    return data


def _sweep(sweep: SweepTheory) -> Data:
    found = [
        {"key": line.key, "parameters": line.others, "stage": line.stage, **asdict(bifurcation)}
        for line, bifurcation in sweep.bifurcations
    ]
    return {"bifurcations": found, "bifurcations_note": sweep.note}


@singledispatch
def _stage(stage: StageTheory) -> Data:
    raise TypeError(f"{type(stage).__name__} has no keys")


@_stage.register
def _circuit(stage: CircuitTheory) -> Data:
    plane = None
    if stage.critical_plane:
        plane = {
            "normal": stage.critical_plane.normal,
            "total": stage.critical_plane.total,
            "zero_eigenvalues": len(stage.species) - 1,
            "transverse_eigenvalue": stage.transverse_eigenvalue,
        }
    return {
        "model": "circuit",
        "species": stage.species,
        "regime": stage.regime,
        "meaning": MEANINGS[stage.regime],
        "near_critical": stage.near_critical,
        "critical_gap": stage.plane.gap if stage.plane else None,
        "symmetric": stage.symmetric,
        "alpha": stage.alpha,
        "beta": stage.beta,
        "kappa": stage.kappa,
        "gamma": stage.gamma,
        **_states(stage.without_basal),
        "critical_hyperplane": plane,
        "with_basal": {**_states(stage.with_basal), "critical_gamma": stage.critical_gamma},
    }


@_stage.register
def _degenerate(stage: Examination) -> Data:
    return {
        "model": stage.model.dynamics,
        "species": stage.model.species,
        "regime": stage.regime,
        "theorem": stage.theorem,
        "degenerate_bifurcation": stage.bifurcates,
        "verdict": stage.verdict,
        "region": stage.region,
        "premises_hold": stage.premises_hold,
        "violations": stage.violations,
        "center": _state(stage.centre) if stage.centre else None,
        "center_unstable": stage.centre_unstable,
        "stable_share": stage.stable_share,
        "curves": [_curve(curve) for curve in stage.curves],
        "steady_states": [_state(state) for state in stage.steady_states],
    }


def _states(found: SteadyStates) -> Data:
    states = [_state(state) for state in found.states]
    return {"steady_states": states, "count": found.count, "note": found.note}


def _state(state: SteadyState) -> Data:
    eigenvalues = state.sorted_eigenvalues
    return {
        "x": state.x,
        "eigenvalues": eigenvalues.real,
        "eigenvalues_imaginary": eigenvalues.imag,
        "stability": state.stability,
        "multiplicity": state.multiplicity,
        "dimension": state.dimension,
    }


def _curve(curve: Curve) -> Data:
    parts = [
        {
            "from": arc.start,
            "to": arc.end,
            "stable": arc.stable,
            "eigenvalue_range": arc.eigenvalue_range,
        }
        for arc in curve.arcs()
    ]
    return {
        "closed": curve.closed,
        "length": curve.lengths.sum(),
        "points": curve.points,
        "eigenvalue": curve.eigenvalue,
        "stable": curve.stable,
        "parts": parts,
    }
