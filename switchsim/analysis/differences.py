"""How a simulation and an exact solution differ in what they were asked, key by key."""

from collections.abc import Iterator, Mapping, Sequence
from functools import singledispatch
from typing import Any, Literal, NamedTuple

import numpy as np

from switchsim.analysis.fates.summary import PointFates, fates_of
from switchsim.analysis.view import PointView
from switchsim.config.dotted import join_key
from switchsim.config.schema import Config, document_of
from switchsim.config.variants import at_point
from switchsim.errors import InputError, printable, quote
from switchsim.model.circuit import Circuit
from switchsim.model.genes.model import Genes
from switchsim.model.kinds import KINDS
from switchsim.model.network.reactions import Network
from switchsim.model.point import Point
from switchsim.model.protocol import Model

Kind = Literal["model", "thresholds", "start", "totals", "stopping"]
_Thresholds = dict[str, tuple[float, float]]  # high and low, by fate

_MODEL_TABLES = (*KINDS, "rates", "cells", "schedule")
_NOT_THE_MODEL = (
    *("circuit.initial", "network.species", "network.sbml"),
    *("genes.initial", "genes.mrna.initial", "genes.file", "genes.file_text"),
)
_SAME_THRESHOLD = 1e-9  # as a share of it, since a derived one may be rounded otherwise


class Difference(NamedTuple):
    """One thing, usually a config's key, with its value in each file."""

    kind: Kind
    what: str
    run: Any
    exact: Any

    def __str__(self) -> str:
        ours, theirs = ("not set" if x is None else quote(x) for x in (self.run, self.exact))
        if ours == theirs:  # not given, or too long to show where they part
            return f"{printable(self.what)} is not the same"
        return f"{printable(self.what)} is {ours} in the run and {theirs} in the solution"


def differences(view: PointView, other: PointView) -> list[Difference]:
    """Between a run and the solution `other`, which has the same species."""
    ours = _config_at_point(view)
    theirs = _config_at_point(other)
    found = list(_of_model(ours, theirs))
    same_keys = not found
    found += _of_fates(view, other)
    # Where the configs give other models, what the start does to a model is no news.
    found += [one for one in _of_start(view, other) if same_keys or one.kind != "model"]
    if view.recording.stop != "never":
        found.append(Difference("stopping", "fates.stop", view.recording.stop, "never"))
    elif theirs.fates and theirs.fates.stop != "never":
        # The solver ignores the key, so the figures can still be compared.
        found.append(Difference("stopping", "fates.stop", "never", theirs.fates.stop))
    return found


def _config_at_point(view: PointView) -> Config:
    _, config = at_point(view.result.config, view.point.index)
    return config


def _of_model(ours: Config, theirs: Config) -> Iterator[Difference]:
    run = document_of(ours)
    exact = document_of(theirs)
    for table in _MODEL_TABLES:
        yield from _unlike(table, run.get(table), exact.get(table))


def _unlike(key: str, run: Any, exact: Any) -> Iterator[Difference]:
    if run == exact or key in _NOT_THE_MODEL:
        return
    run = _as_table(run)
    exact = _as_table(exact)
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


def _of_fates(view: PointView, other: PointView) -> Iterator[Difference]:
    """By the values in force, whether given or derived."""
    ours = fates_of(view)
    theirs = fates_of(other)
    if not ours or not theirs:
        return
    if not ours.conditions and not theirs.conditions:
        yield from _of_thresholds(_thresholds(ours), _thresholds(theirs))
        return
    run = _conditions(view)
    exact = _conditions(other)
    for name in run | exact:
        if run.get(name) != exact.get(name):
            key = join_key("fates", "when", name)
            yield Difference("thresholds", key, run.get(name), exact.get(name))


def _conditions(view: PointView) -> dict[str, str]:
    """By fate, in the last stage, which is the one that a solution keeps."""
    fates = fates_of(view.in_stage(None))
    return dict(zip(fates.names, fates.conditions, strict=False)) if fates else {}


def _thresholds(fates: PointFates) -> _Thresholds:
    return dict(zip(fates.names, zip(fates.high, fates.low, strict=True), strict=True))


def _of_thresholds(ours: _Thresholds, theirs: _Thresholds) -> Iterator[Difference]:
    if ours.keys() != theirs.keys():
        yield Difference("thresholds", "fates.species", list(ours), list(theirs))
        return
    for side, key in enumerate(("fates.high", "fates.low")):
        run = [ours[name][side] for name in ours]
        exact = [theirs[name][side] for name in ours]
        if not np.allclose(run, exact, rtol=_SAME_THRESHOLD, atol=0):
            yield Difference("thresholds", key, _brief(run), _brief(exact))


def _brief(values: list[float]) -> float | list[float]:
    """As it would be written: one number for all, and a whole one without its point."""
    shown = [int(x) if float(x).is_integer() else float(f"{x:.10g}") for x in values]
    return shown[0] if len(set(shown)) == 1 else shown


def _of_start(view: PointView, other: PointView) -> Iterator[Difference]:
    try:
        ours = view.setup
        theirs = other.setup
    except InputError:  # an SBML model, on a machine without libSBML: only the configs can tell
        run = _config_at_point(view).network
        exact = _config_at_point(other).network
        if run and exact and run.species != exact.species:
            yield Difference("start", "network.species", run.species, exact.species)
        return
    if type(ours.model) is type(theirs.model):
        yield from _of_initial_state(ours.model, ours, theirs)


@singledispatch
def _of_initial_state(model: Model, ours: Point, theirs: Point) -> Iterator[Difference]:
    """Between two points whose models are of the kind of `model`."""
    run = ours.networks[0]
    exact = theirs.networks[0]
    if run.counted != exact.counted or np.array_equal(run.initial, exact.initial):
        return
    yield from _through_initial(ours.networks, theirs.networks)
    yield from _of_totals(run, exact)
    for at in np.flatnonzero(run.initial != exact.initial):
        key = f"network.species.{run.counted[at]}"
        yield Difference("start", key, int(run.initial[at]), int(exact.initial[at]))


@_of_initial_state.register
def _(model: Circuit, ours: Point, theirs: Point) -> Iterator[Difference]:
    """A circuit conserves no total of its species, and has a key of its own for the start."""
    other = theirs.models_as(Circuit)[0]
    if not np.array_equal(model.initial, other.initial):
        yield Difference("start", "circuit.initial", model.initial.tolist(), other.initial.tolist())


@_of_initial_state.register
def _(model: Genes, ours: Point, theirs: Point) -> Iterator[Difference]:
    """A file is compared by the rules in it, wherever it lay."""
    other = theirs.models_as(Genes)[0]
    if model.wiring.rules != other.wiring.rules:
        yield Difference("model", "the wiring in genes.file", None, None)
    starts = zip(model.network.initial.tolist(), other.network.initial.tolist(), strict=True)
    for name, (run, exact) in zip(model.species, starts, strict=True):
        if run != exact:
            yield Difference("start", f"the initial amount of {name}", run, exact)


def _through_initial(ours: Sequence[Network], theirs: Sequence[Network]) -> Iterator[Difference]:
    """Where a formula holds initial(A), another start makes another model.

    This names what differs in the first stage that has other formulas.
    """
    for run, exact in zip(ours, theirs, strict=False):
        formulas = list(_of_formulas(run, exact))
        if not formulas:
            continue
        parameters = [
            Difference("model", f"network.parameters.{name}", value, exact.parameters.get(name))
            for name, value in run.parameters.items()
            if value != exact.parameters.get(name)
        ]
        yield from parameters or formulas
        return


def _of_formulas(run: Network, exact: Network) -> Iterator[Difference]:
    """With the values of the parameters worked in, so that one that nothing uses does not count."""
    ours = _formulas(run)
    theirs = _formulas(exact)
    for what, formula in ours.items():
        if formula != theirs.get(what):
            yield Difference("model", what, None, None)


def _formulas(network: Network) -> dict[str, object]:
    formulas: dict[str, object] = {}
    for at, reaction in enumerate(network.reactions):
        formulas[f"the law of reaction {at}, {reaction.label},"] = reaction.law
    for name, output in network.outputs.items():
        formulas[f"the output {name}"] = output
    formulas["an event"] = (network.events, network.variables)
    return formulas


def _of_totals(ours: Network, theirs: Network) -> Iterator[Difference]:
    """The sums of counts that no reaction changes."""
    # Slow to load, and needed only when the starts differ.
    import sympy  # type: ignore[import-untyped]

    changes = sympy.Matrix(*theirs.stoichiometry.shape, theirs.stoichiometry.ravel().tolist())
    for vector in changes.nullspace():
        denominator = sympy.lcm([fraction.q for fraction in vector])
        weights = np.array(vector * denominator, int).ravel()
        run = int(weights @ ours.initial)
        exact = int(weights @ theirs.initial)
        if run != exact:
            total = _sum_text(ours.counted, weights.tolist())
            yield Difference("totals", f"the conserved total {total}", run, exact)


def _sum_text(names: Sequence[str], weights: Sequence[int]) -> str:
    """As in "A - B + 2 C"."""
    text = ""
    for name, weight in zip(names, weights, strict=True):
        if weight:
            sign = "+" if weight > 0 else "-"
            term = name if abs(weight) == 1 else f"{abs(weight)} {name}"
            text += f" {sign} {term}"
    return text.removeprefix(" +").strip()
