"""What theory expects of a sweep point, and where its cells lie on the critical hyperplane."""

from collections.abc import Sequence

from switchsim.analysis.estimate import Estimate
from switchsim.analysis.predictions import CircuitPredictions, Predictions
from switchsim.analysis.summary import Summary
from switchsim.arrays import Floats
from switchsim.meanfield.steady_states import Hyperplane
from switchsim.report.numbers import NONE, known, listed, number, percent, state, with_error
from switchsim.report.screen import Screen, name

_FEW_GENES = 3  # up to this, a plane is written in full, and several attractors fit on a line
_MAX_ATTRACTORS = 3


def describe_predictions(screen: Screen, theory: Predictions, species: Sequence[str]) -> None:
    if not isinstance(theory, CircuitPredictions):
        screen.line("theory", theory.verdict)
        return
    plane = theory.hyperplane
    nearly = ", but nearly critical" if plane and plane.gap else ""
    screen.line("regime", f"{theory.regime}{nearly}: {theory.regime_description}")
    paper = _plane(plane, species) if plane and not plane.gap else _states(theory.attractors)
    basal = _states(theory.basal_attractors)
    parts = [paper] if paper else []
    if basal and basal != paper:
        parts.append(f"with basal expression, {basal}")
    if parts:
        screen.line("mean field", "; ".join(parts))


def _plane(plane: Hyperplane, species: Sequence[str]) -> str:
    terms = [
        name(gene) if weight == 1 else f"{number(weight)} {name(gene)}"
        for gene, weight in zip(species, plane.normal, strict=True)
    ]
    if len(terms) > _FEW_GENES:
        terms = [terms[0], "...", terms[-1]]
    return f"{' + '.join(terms)} = {number(plane.total, 4)}"


def _states(states: Floats) -> str:
    limit = _MAX_ATTRACTORS if states.shape[1] <= _FEW_GENES else 1
    return listed(map(state, states[:limit].tolist()), limit, len(states))


def describe_priming(screen: Screen, summary: Summary) -> None:
    """Only where the circuit is critical, or nearly so."""
    priming = summary.priming
    if not priming:
        return
    theory = (summary.stages[priming.stage] if summary.stages else summary).predictions
    if not (isinstance(theory, CircuitPredictions) and theory.hyperplane):
        return
    text = f"{_brief(priming.distance)} from the hyperplane"
    if summary.stages:
        text = f"in stage {priming.stage}, {text}"
    spreads = priming.spreads
    if spreads.along.measured:
        text += f"; spread {_brief(spreads.along)} along it and {_brief(spreads.across)} across"
        text += f" (ratio {_brief(spreads.ratio)})"
    coverage = priming.coverage
    if known(coverage.visited):
        visited = "all" if coverage.visited == 1 else f"at least {percent(coverage.visited)}"
        text += f"; {visited} of it visited (in effect {percent(coverage.visited_evenly)})"
    time = _brief(priming.relaxation_time)
    if time != NONE:
        text += f"; relaxation time along it {time}"
    screen.line("priming", text)


def _brief(found: Estimate) -> str:
    return with_error(found, digits=3)
