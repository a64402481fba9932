"""The degenerate systems, in which one factor phi multiplies the motion of both x and y.

Both have the drift (alpha (xc - x) phi f, beta (yc - y) phi g) about a centre (xc, yc). It is the
velocity of the differential system (S), and the displacement in one step of the map (M).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NoReturn

import numpy as np

from switchsim.arrays import Floats
from switchsim.config.degenerate import DegenerateSection
from switchsim.config.dotted import join_key
from switchsim.errors import BadKey
from switchsim.expressions.derivatives import gradient
from switchsim.expressions.parser import read_expression
from switchsim.expressions.tree import Expression, call, evaluate, substitute
from switchsim.model.network.initial import has_initial
from switchsim.model.protocol import Stage
from switchsim.model.symbols import Symbols

VARIABLES = ("x", "y")
_FACTORS = ("phi", "f", "g")


@dataclass(frozen=True, eq=False)
class DegenerateFormulas:
    """All that a schedule can change, in terms of x, y and the names in `symbols`."""

    symbols: Symbols
    parameters: Mapping[str, Expression]
    factors: Mapping[str, Expression]
    rates: tuple[Expression, ...]
    noise: tuple[Expression, ...]

    def numbers_at(self, time: float) -> dict[str, Any]:
        """These fields of a `Degenerate`, as they are at this time."""
        values = self.symbols.values_at(time)
        return {
            "parameters": {name: substitute(x, values) for name, x in self.parameters.items()},
            **{name: substitute(x, values) if values else x for name, x in self.factors.items()},
            "rates": np.array([substitute(x, values) for x in self.rates]),
            "noise": np.array([substitute(x, values) for x in self.noise]),
        }


@dataclass(frozen=True, eq=False)
class Degenerate:
    """The expressions hold no name but x and y. Methods take points along the last axis."""

    kind: ClassVar[str] = "degenerate"
    has_reactions: ClassVar[bool] = False
    has_promoters: ClassVar[bool] = False
    similar_scales: ClassVar[bool] = True
    exclusive_level: ClassVar[None] = None

    dynamics: str  # "sde" or "map"
    parameters: Mapping[str, float]
    phi: Expression
    f: Expression
    g: Expression
    rates: Floats  # alpha and beta
    center: Floats
    noise: Floats
    initial: Floats
    region: Floats | None  # [variable, (low, high)], if the user gave it
    escape: float | None  # the distance from the centre that counts as divergence, likewise
    species: tuple[str, ...] = VARIABLES
    # If some key follows time. The fields above are then those at the start of the stage.
    formulas: DegenerateFormulas | None = None

    @property
    def signals(self) -> Mapping[str, Expression]:
        """The keys that follow time."""
        return self.formulas.symbols.signals if self.formulas else {}

    def at(self, time: float) -> "Degenerate":
        """The system that has, for good, the values of this time."""
        if self.formulas is None:
            return self
        return replace(self, **self.formulas.numbers_at(time), formulas=None)

    @property
    def outputs(self) -> Mapping[str, Expression]:
        return {}

    def as_network(self) -> NoReturn:
        raise BadKey("degenerate", "has no reactions; only a [circuit] or [network] converts")

    def vector_field(self) -> "Degenerate":
        return self

    def pull(self, points: Floats) -> Floats:
        """The vector v of Theorem 1, which is the drift without its factor phi."""
        factors = np.stack([value_at(self.f, points), value_at(self.g, points)], axis=-1)
        with np.errstate(all="ignore"):
            return self.rates * (self.center - points) * factors

    def drift(self, points: Floats) -> Floats:
        with np.errstate(all="ignore"):
            return self.pull(points) * value_at(self.phi, points)[..., None]

    def jacobian(self, points: Floats) -> Floats:
        rows = []
        for axis, factor in enumerate((self.f, self.g)):
            distance = call("+", float(self.center[axis]), call("neg", VARIABLES[axis]))
            drift = call("*", float(self.rates[axis]), distance, factor, self.phi)
            rows.append(gradient(drift, points, VARIABLES))
        return np.stack(rows, axis=-2)


def value_at(expression: Expression, points: Floats) -> Floats:
    """An expression of x and y at each point, even if it is constant."""
    values = evaluate(expression, {"x": points[..., 0], "y": points[..., 1]})
    return np.broadcast_to(values, points.shape[:-1])


def degenerate_of_stage(stage: Stage) -> Degenerate:
    """The system of a config's [degenerate] table."""
    section = stage.config.degenerate
    assert section is not None
    for name in VARIABLES:
        if name in section.parameters:
            problem = "is a variable of the system; give the parameter another name"
            raise BadKey(f"degenerate.parameters.{name}", problem, section.parameters[name])
    formulas = _formulas(section, Symbols(stage))
    return Degenerate(
        dynamics=section.kind,
        **formulas.numbers_at(stage.start),
        center=np.array(section.center),
        initial=np.array(section.initial or section.center),
        region=None if section.region is None else np.array(section.region),
        escape=section.escape,
        formulas=formulas if formulas.symbols.signals else None,
    )


def _formulas(section: DegenerateSection, symbols: Symbols) -> DegenerateFormulas:
    parameters = {
        name: symbols.read(value, join_key("degenerate", "parameters", name), signed=True)
        for name, value in section.parameters.items()
    }
    alpha = symbols.read(section.alpha, "degenerate.alpha", signed=True)
    beta = symbols.read(section.beta, "degenerate.beta", signed=True)
    return DegenerateFormulas(
        symbols=symbols,
        parameters=parameters,
        factors={name: _formula(section, name, parameters) for name in _FACTORS},
        rates=(alpha, beta),
        noise=tuple(symbols.each(section.noise, len(VARIABLES), "degenerate.noise")),
    )


def _formula(
    section: DegenerateSection, name: str, parameters: Mapping[str, Expression]
) -> Expression:
    """The factor phi, f or g, with the parameters worked in."""
    key = f"degenerate.{name}"
    source = getattr(section, name)
    written = read_expression(source, key, (*VARIABLES, *section.parameters))
    if has_initial(written):
        raise BadKey(key, "has initial(), which only a [network] knows; give a number", source)
    expression = substitute(written, parameters)
    if isinstance(expression, float) and not np.isfinite(expression):
        raise BadKey(key, "is not a finite number; check it and its parameters", source)
    return expression
