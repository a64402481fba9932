"""What theory expects of a view, to set beside what was simulated."""

from typing import Any

from switchsim.analysis.regime import describe_regime, regime_seen
from switchsim.analysis.view import PointView
from switchsim.meanfield.steady_states import attractors, hyperplane, regime

_MAX_LISTED = 16
_APPROXIMATIONS = {
    "ode": "the mean-field equations, with no noise at all",
    "langevin": "the mean-field equations with noise, but none from the promoters",
    "sde": "finite time steps, whose error shrinks with run.step",
}


def approximation(view: PointView) -> str | None:
    """What makes the run approximate, or None if it is exact."""
    return _APPROXIMATIONS.get(view.point.kernel)


def predictions(view: PointView) -> dict[str, Any]:
    """For the last stage in view. A network has none."""
    circuit = view.circuit
    unchecked = {"regime_seen": None, "regime_description": None}
    if view.setup and view.result.config.degenerate:
        # Imported here, since they bring in SymPy.
        from switchsim.meanfield.degenerate import examine
        from switchsim.model.degenerate import Degenerate

        found = examine(view.setup.models_of(Degenerate)[view.stages[-1]])
        return {"regime": found.regime, **unchecked, "theory": {"verdict": found.verdict}}
    if circuit is None:
        return {"regime": None, **unchecked, "theory": None}
    paper, basal, plane = attractors(circuit), attractors(circuit, basal=True), hyperplane(circuit)
    seen = regime_seen(view)
    return {
        "regime": regime(circuit),
        "regime_seen": seen,
        "regime_description": describe_regime(circuit, seen),
        "theory": {
            "attractor_count": len(paper),
            "attractors": paper[:_MAX_LISTED],
            "basal_attractor_count": len(basal),
            "basal_attractors": basal[:_MAX_LISTED],
            "hyperplane": plane and vars(plane),
        },
    }
