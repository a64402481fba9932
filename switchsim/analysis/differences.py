"""How a simulation and an exact solution differ in what they were asked, key by key."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any, Literal, NamedTuple

import numpy as np

from switchsim.analysis.view import PointView
from switchsim.config.schema import Config, at_point, document_of
from switchsim.errors import InputError, printable, quote
from switchsim.model.circuit import Circuit
from switchsim.model.network.reactions import Network
from switchsim.model.point import build_point

Kind = Literal["model", "thresholds", "start", "totals", "stopping"]

_MODEL_TABLES = ("circuit", "rates", "network", "degenerate", "schedule")
_NOT_THE_MODEL = ("circuit.initial", "network.species", "network.sbml")


class Difference(NamedTuple):
    kind: Kind
    what: str
    run: Any
    exact: Any

    def __str__(self) -> str:
        ours, theirs = ("not set" if x is None else quote(x) for x in (self.run, self.exact))
        if ours == theirs:  # too long to show where they part
            return f"{printable(self.what)} is not the same"
        return f"{printable(self.what)} is {ours} in the run and {theirs} in the solution"


def differences(view: PointView, other: PointView) -> list[Difference]:
    """Between a run and the solution `other`, which has the same species."""
    ours, theirs = (at_point(x.result.config, x.point.index)[1] for x in (view, other))
    found = list(_of_model(ours, theirs))
    found += _of_thresholds(view, other)
    found += _of_start(view, other)
    if view.recording.stop != "never":
        found.append(Difference("stopping", "fates.stop", view.recording.stop, "never"))
    elif theirs.fates and theirs.fates.stop != "never":
        # The solver ignores the key, so the figures can still be compared.
        found.append(Difference("stopping", "fates.stop", "never", theirs.fates.stop))
    return found


def _of_model(ours: Config, theirs: Config) -> Iterator[Difference]:
    run, exact = document_of(ours), document_of(theirs)
    for table in _MODEL_TABLES:
        yield from _unlike(table, run.get(table), exact.get(table))


def _unlike(key: str, run: Any, exact: Any) -> Iterator[Difference]:
    if run == exact or key in _NOT_THE_MODEL:
        return
    run, exact = _as_table(run), _as_table(exact)
    if isinstance(run, Mapping) and isinstance(exact, Mapping):
        for part in {**run, **exact}:
            yield from _unlike(f"{key}.{part}", run.get(part), exact.get(part))
    else:
        yield Difference("model", key, run, exact)


def _as_table(value: Any) -> Any:
    """A list of tables is compared entry by entry."""
    if isinstance(value, list | tuple) and value and isinstance(value[0], Mapping):
        return dict(enumerate(value))
    return value


def _thresholds(view: PointView) -> dict[str, tuple[float, float]]:
    """High and low, by fate. These are the values in force, whether given or derived."""
    names, high, low = view.fates, view.recording.high, view.recording.low
    if view.exact and (solved := view.point.notes.get("fates")):
        names, high, low = solved["species"], solved["high"], solved["low"]
    return dict(zip(names, zip(high, low, strict=True), strict=True))


def _of_thresholds(view: PointView, other: PointView) -> Iterator[Difference]:
    ours, theirs = _thresholds(view), _thresholds(other)
    if not ours or not theirs:
        return
    if ours.keys() != theirs.keys():
        yield Difference("thresholds", "fates.species", list(ours), list(theirs))
        return
    for side, key in enumerate(("fates.high", "fates.low")):
        run, exact = ([levels[name][side] for name in ours] for levels in (ours, theirs))
        if not np.allclose(run, exact, rtol=1e-9, atol=0):
            yield Difference("thresholds", key, _brief(run), _brief(exact))


def _brief(values: list[float]) -> float | list[float]:
    """As it would be written: one number for all, and a whole one without its point."""
    shown = [int(x) if float(x).is_integer() else float(f"{x:.10g}") for x in values]
    return shown[0] if len(set(shown)) == 1 else shown


def _first_model(view: PointView) -> object:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # `run` has given them
        return (view.setup or build_point(view.result.config, view.point.index)).models[0]


def _of_start(view: PointView, other: PointView) -> Iterator[Difference]:
    try:
        ours, theirs = _first_model(view), _first_model(other)
    except InputError:  # an SBML model, on a machine without libSBML: only the configs can tell
        run, exact = (at_point(x.result.config, x.point.index)[1].network for x in (view, other))
        if run and exact and run.species != exact.species:
            yield Difference("start", "network.species", run.species, exact.species)
        return
    if isinstance(ours, Circuit) and isinstance(theirs, Circuit):
        if np.any(ours.initial != theirs.initial):
            counts = ours.initial.tolist(), theirs.initial.tolist()
            yield Difference("start", "circuit.initial", *counts)
    elif isinstance(ours, Network) and isinstance(theirs, Network):
        if ours.counted != theirs.counted or np.all(ours.initial == theirs.initial):
            return
        yield from _of_totals(ours, theirs)
        for at in np.flatnonzero(ours.initial != theirs.initial):
            key = f"network.species.{ours.counted[at]}"
            yield Difference("start", key, int(ours.initial[at]), int(theirs.initial[at]))


def _of_totals(ours: Network, theirs: Network) -> Iterator[Difference]:
    """The sums of counts that no reaction changes."""
    # Slow to load, and needed only when the starts differ.
    import sympy  # type: ignore[import-untyped]

    changes = sympy.Matrix(*theirs.stoichiometry.shape, theirs.stoichiometry.ravel().tolist())
    for vector in changes.nullspace():
        weights = np.array(vector * sympy.lcm([x.q for x in vector]), int).ravel()
        run, exact = int(weights @ ours.initial), int(weights @ theirs.initial)
        if run != exact:
            terms = [
                name if weight == 1 else f"{weight} {name}"
                for name, weight in zip(ours.counted, weights, strict=True)
                if weight
            ]
            total = " + ".join(terms).replace("+ -1 ", "- ").replace("+ -", "- ")
            yield Difference("totals", f"the conserved total {total}", run, exact)
