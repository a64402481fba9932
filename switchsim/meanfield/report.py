"""All that the paper derives, for one config, as plain data."""

from dataclasses import asdict
from itertools import islice
from typing import Any

import numpy as np

from switchsim.arrays import Floats
from switchsim.config.schema import Config, origin_of
from switchsim.errors import BadKey
from switchsim.meanfield import steady_states as picture
from switchsim.meanfield.bifurcation import FOLLOWED_UNEQUAL_GENES, bifurcations, can_follow
from switchsim.meanfield.degenerate import Curve, Examination, examine
from switchsim.meanfield.state import SteadyState
from switchsim.meanfield.sweep import lines
from switchsim.meanfield.symmetric import Symmetric
from switchsim.model.circuit import Circuit
from switchsim.model.degenerate import Degenerate
from switchsim.model.mean_field import MeanField, alike
from switchsim.model.point import Point, build_points
from switchsim.plain import plain
from switchsim.progress import track

SEARCHED_LINES = 32
REPORT_NUMBERS = 2 * 10**7


def theory(config: Config) -> dict[str, Any]:
    """Regime, steady states and stability: the object that `switchsim theory --json` prints.

    The top level describes the first stage of the first sweep point. A schedule adds `stages`,
    and a sweep adds `points` and `bifurcations`.
    """
    check_has_theory(config)
    points, numbers = [], 0
    for point in track(build_points(config), "finding steady states", config.point_count):
        with point.error_context():
            stages = []
            for model in track(point.models, "stages"):
                stages.append(_describe(model))
                numbers += _weight(stages[-1])
                if numbers > REPORT_NUMBERS:
                    problem = f"would put over {REPORT_NUMBERS:,} numbers in the report; shorten it"
                    raise BadKey("sweep" if config.sweep else "schedule", problem)
        points.append(_entry(point, stages))
    report = dict(points[0])
    if config.sweep:
        report |= {"points": points, **_sweep(config)}
    result: dict[str, Any] = plain(report)
    return result


def check_has_theory(config: Config) -> None:
    if config.network:
        with origin_of(config).error_context():
            problem = "has no theory here, which covers [circuit] and [degenerate]; try `exact`"
            raise BadKey("network", problem)


def _weight(stage: dict[str, Any]) -> int:
    states = len(stage["steady_states"]) * 6 * len(stage["species"])
    return states + sum(3 * len(curve["points"]) for curve in stage.get("curves", ()))


def _entry(point: Point, stages: list[dict[str, Any]]) -> dict[str, Any]:
    entry = {"parameters": point.parameters, **stages[0]}
    if len(stages) > 1:
        timed = zip(point.starts, stages, strict=True)
        entry["stages"] = [{"start": start, **stage} for start, stage in timed]
    return entry


def _sweep(config: Config) -> dict[str, Any]:
    found, note = [], None
    swept = list(islice(lines(config), SEARCHED_LINES + 1))
    if not swept:
        note = "no swept key takes real values of the model, so there is nothing to follow"
    elif len(swept) > SEARCHED_LINES:
        note = f"only the first {SEARCHED_LINES} combinations of the other keys were searched"
    for line in track(swept[:SEARCHED_LINES], "locating bifurcations"):
        if not can_follow(line):
            note = f"with unequal rates they are located only up to N = {FOLLOWED_UNEQUAL_GENES}"
            continue
        place = {"key": line.key, "parameters": line.others, "stage": line.stage}
        found += [place | asdict(bifurcation) for bifurcation in bifurcations(line)]
    return {"bifurcations": found, "bifurcations_note": note}


def _describe(model: object) -> dict[str, Any]:
    if isinstance(model, Circuit):
        return _circuit(model)
    assert isinstance(model, Degenerate)
    return _appendix(examine(model))


def _circuit(circuit: Circuit) -> dict[str, Any]:
    n, field = circuit.size, circuit.vector_field()
    obstacle, paper = field.obstacle(), circuit.vector_field(basal=False)
    symmetric = not obstacle and Symmetric.of(paper) is not None
    if not obstacle and not symmetric and n > picture.UNEQUAL_GENES:
        problem = (
            f"is over the limit of {picture.UNEQUAL_GENES} for the theory of a circuit with "
            'unequal rates; make the genes alike, or integrate it with method = "ode"'
        )
        raise BadKey("circuit.N", problem, n)
    regime, plane = picture.regime(circuit), picture.hyperplane(circuit)
    cross = field.K[~np.eye(n, dtype=bool)]
    leaky = None if obstacle else Symmetric.of(field)
    return {
        "model": "circuit",
        "species": circuit.species,
        "regime": regime,
        "meaning": picture.MEANINGS[regime],
        "near_critical": plane is not None and plane.gap > 0,
        "critical_gap": plane and plane.gap,
        "symmetric": symmetric,
        "alpha": _one_or_each(circuit.degradation),
        "beta": _one_or_each(circuit.beta),
        "kappa": _one_or_each(np.diag(field.K)),
        "gamma": None
        if n == 1
        else cross[0]
        if alike(cross)
        else np.where(np.eye(n), np.nan, field.K),
        **_states(picture.steady_states(circuit)),
        "critical_hyperplane": _hyperplane(paper, plane) if plane and not plane.gap else None,
        "with_basal": {
            **_states(picture.steady_states(circuit, basal=True)),
            "critical_gamma": leaky and leaky.critical_gamma,
        },
    }


def _one_or_each(values: Floats) -> Any:
    return values[0] if alike(values) else values


def _hyperplane(field: MeanField, plane: picture.Hyperplane) -> dict[str, Any]:
    # Across the plane the eigenvalue is a weighted mean of those at its corners.
    across = -field.alpha * field.excess / (1 + field.excess)
    return {
        "normal": plane.normal,
        "total": plane.total,
        "zero_eigenvalues": field.size - 1,
        "transverse_eigenvalue": across[0] if alike(-across) else [across.min(), across.max()],
    }


def _states(found: picture.Picture) -> dict[str, Any]:
    return {
        "steady_states": list(map(_state, found.states)),
        "count": sum(state.multiplicity for state in found.states),
        "note": found.note,
    }


def _state(state: SteadyState) -> dict[str, Any]:
    eigenvalues = np.sort(state.eigenvalues) + 0.0
    return {
        "x": state.x,
        "eigenvalues": eigenvalues.real,
        "eigenvalues_imaginary": eigenvalues.imag,
        "stability": state.stability,
        "multiplicity": state.multiplicity,
        "dimension": state.dimension,
    }


def _appendix(found: Examination) -> dict[str, Any]:
    states = [found.centre] if found.centre else []
    for curve in found.curves:
        middles = (part[len(part) // 2] for part in curve.parts())
        states += [found.state_on(curve, i) for i in middles if np.isfinite(curve.eigenvalue[i])]
    return {
        "model": found.model.dynamics,
        "species": found.model.species,
        "regime": found.regime,
        "theorem": found.theorem,
        "degenerate_bifurcation": found.bifurcates,
        "verdict": found.verdict,
        "region": found.region,
        "premises_hold": found.premises_hold,
        "violations": found.violations,
        "center": found.centre and _state(found.centre),
        "center_unstable": found.centre_unstable,
        "stable_share": found.stable_share,
        "curves": list(map(_curve, found.curves)),
        "steady_states": list(map(_state, states)),
    }


def _curve(curve: Curve) -> dict[str, Any]:
    return {
        "closed": curve.closed,
        "length": curve.lengths.sum(),
        "points": curve.points,
        "eigenvalue": curve.eigenvalue,
        "stable": curve.stable,
        "parts": [
            {
                "from": curve.points[part[0]],
                "to": curve.points[part[-1]],
                "stable": curve.stable[part[0]],
                "eigenvalue_range": [curve.eigenvalue[part].min(), curve.eigenvalue[part].max()],
            }
            for part in curve.parts()
        ],
    }
