"""The theory of a config, under the keys of `theory --json`."""

from dataclasses import asdict
from functools import singledispatch
from typing import Any

from switchsim.meanfield.circuit import CircuitTheory
from switchsim.meanfield.degenerate import Curve, Examination
from switchsim.meanfield.network import theory as network
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.steady_states import MEANINGS, SteadyStates
from switchsim.meanfield.theory import PointTheory, StageTheory, SweepTheory, Theory
from switchsim.model.genes.model import Genes
from switchsim.plain import plain
from switchsim.report.theory.network import network_notes
from switchsim.report.theory.wiring import wiring_data

Data = dict[str, Any]


def theory_data(theory: Theory) -> Data:
    points = [_point(point) for point in theory.points]
    data = dict(points[0])
    first = theory.points[0].stages[0]
    if isinstance(first, network.NetworkTheory) and isinstance(first.model, Genes):
        data["wiring"] = wiring_data(first.model)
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
    data: Data = {"bifurcations": found, "bifurcations_note": sweep.note}
    if sweep.diagrams:
        data["branches"] = [
            {
                "key": line.key,
                "parameters": line.others,
                "stage": line.stage,
                "stability": piece.stability,
                "values": piece.values,
                "x": piece.levels,
            }
            for line, diagram in sweep.diagrams
            for piece in diagram.pieces
        ]
    return data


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


@_stage.register
def _network(stage: network.NetworkTheory) -> Data:
    fates = stage.fates or [None] * len(stage.states)
    states = zip(stage.states, fates, strict=True)
    course = None
    if stage.trajectory:
        ending = stage.trajectory.ending
        if ending == "settles" and stage.reached is None:
            ending = "unknown"
        course = {"ending": ending, "state": stage.reached, "period": stage.trajectory.period}
    return {
        "model": stage.model.kind,
        "species": stage.species,
        "regime": stage.regime,
        "meaning": network.MEANINGS[stage.regime],
        "steady_states": [{**_state(state), "fate": fate} for state, fate in states],
        "count": len(stage.states),
        "note": " ".join(network_notes(stage)) or None,
        "conserved": [total._asdict() for total in stage.totals],
        "from_initial_state": course,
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
