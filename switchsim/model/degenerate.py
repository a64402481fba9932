"""The degenerate systems, in which one factor phi multiplies the motion of both x and y.

Both have the drift (alpha (xc - x) phi f, beta (yc - y) phi g) about a centre (xc, yc). It is the
velocity of the differential system (S), and the displacement in one step of the map (M).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, NoReturn

import numpy as np

from switchsim.arrays import Floats
from switchsim.config.degenerate import DegenerateSection
from switchsim.errors import BadKey
from switchsim.expressions.derivatives import gradient
from switchsim.expressions.parser import read_expression
from switchsim.expressions.tree import Expression, call, evaluate, substitute
from switchsim.model.network.initial import has_initial
from switchsim.model.protocol import Stage
from switchsim.model.vectors import one_each

VARIABLES = ("x", "y")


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
    return Degenerate(
        dynamics=section.kind,
        parameters=section.parameters,
        phi=_formula(section, "phi"),
        f=_formula(section, "f"),
        g=_formula(section, "g"),
        rates=np.array([section.alpha, section.beta]),
        center=np.array(section.center),
        noise=one_each(section.noise, 2, "degenerate.noise"),
        initial=np.array(section.initial or section.center),
        region=None if section.region is None else np.array(section.region),
        escape=section.escape,
    )


def _formula(section: DegenerateSection, name: str) -> Expression:
    """The factor phi, f or g, with the parameters worked in."""
    key = f"degenerate.{name}"
    source = getattr(section, name)
    written = read_expression(source, key, (*VARIABLES, *section.parameters))
    if has_initial(written):
        raise BadKey(key, "has initial(), which only a [network] knows; give a number", source)
    expression = substitute(written, section.parameters)
    if isinstance(expression, float) and not np.isfinite(expression):
        raise BadKey(key, "is not a finite number; check it and its parameters", source)
    return expression
