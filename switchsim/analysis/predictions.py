"""What theory expects of the last stage in view, to set beside what was simulated."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import cast

from switchsim.analysis.estimate import lazy
from switchsim.analysis.regime import describe_regime, regime_seen
from switchsim.analysis.view import PointView
from switchsim.arrays import Floats
from switchsim.meanfield.degenerate import examine
from switchsim.meanfield.steady_states import Hyperplane, attractors, hyperplane, regime
from switchsim.model.circuit import Circuit
from switchsim.model.degenerate import Degenerate
from switchsim.model.protocol import Model


class CircuitPredictions:
    """The mean field of a circuit. Each part is computed on first use."""

    def __init__(self, view: PointView) -> None:
        self._view = view
        self.circuit = cast(Circuit, view.model)

    @lazy
    def regime(self) -> str:
        return regime(self.circuit)

    @lazy
    def regime_seen(self) -> bool | None:
        """Whether the cells bear the regime out; None if that is not checked."""
        return regime_seen(self._view.last_stage, self.circuit, self.regime)

    @property
    def regime_description(self) -> str:
        return describe_regime(self.regime, self.regime_seen)

    @lazy
    def attractors(self) -> Floats:
        """Without basal expression, as in the paper; one in each row."""
        return attractors(self.circuit)

    @lazy
    def basal_attractors(self) -> Floats:
        return attractors(self.circuit, basal=True)

    @lazy
    def hyperplane(self) -> Hyperplane | None:
        return hyperplane(self.circuit)


@dataclass(frozen=True)
class DegeneratePredictions:
    """What the paper's theorem says of a degenerate system. It is not checked against cells."""

    regime: str
    verdict: str
    regime_seen: None = None
    regime_description: None = None


Predictions = CircuitPredictions | DegeneratePredictions


def _of_circuit(view: PointView) -> CircuitPredictions | None:
    return CircuitPredictions(view) if view.circuit else None


def _of_degenerate(view: PointView) -> DegeneratePredictions | None:
    model = cast(Degenerate, view.model)
    if model.signals:
        return None
    found = examine(model)
    return DegeneratePredictions(found.regime, found.verdict)


_BY_KIND: dict[type[Model], Callable[[PointView], Predictions | None]] = {
    Circuit: _of_circuit,
    Degenerate: _of_degenerate,
}


def predictions(view: PointView) -> Predictions | None:
    """None for a kind of model that has no closed forms, and for rates that are not constant."""
    predict = _BY_KIND.get(view.kind)
    return predict(view) if predict else None
