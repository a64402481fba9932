"""What analysis, reports and plots need to know of the method behind a point."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from switchsim.config.imported import some_of


@dataclass(frozen=True)
class Traits:
    """The defaults are those of an exact stochastic simulation."""

    stochastic: bool = True  # if not, every trajectory is the same
    discrete: bool = True  # molecules are counted and change by events, rather than in steps
    discrete_time: bool = False  # time is a count of steps, which have no length to choose
    has_trajectories: bool = True  # if not, the point holds a solved law
    approximation: str | None = None  # what keeps the method from being exact

    def with_signed_laws(self, reactions: Sequence[str]) -> "Traits":
        """For a model in which these reactions fire by the sign of their laws."""
        if not (reactions and self.stochastic):
            return self
        signed = (
            f'net_laws = "signed" fires {some_of(reactions)} by the sign of a net rate, '
            "which gives too little noise"
        )
        return replace(self, approximation="; ".join(filter(None, [self.approximation, signed])))


_EXACT_SIMULATION = Traits()
_UNKNOWN = Traits(approximation="a method that this release of switchsim does not know")

# The names are stored in results files, so none may be changed or taken out.
_BY_KERNEL = {
    "ssa": _EXACT_SIMULATION,  # the run.method of the six below
    "lanes": _EXACT_SIMULATION,
    "counted lanes": _EXACT_SIMULATION,
    "pools": _EXACT_SIMULATION,
    "tree": _EXACT_SIMULATION,
    "network atlas": _EXACT_SIMULATION,
    "network lanes": _EXACT_SIMULATION,
    "network scan": _EXACT_SIMULATION,
    "network tree": _EXACT_SIMULATION,
    "master": Traits(has_trajectories=False),
    "ode": Traits(
        stochastic=False,
        discrete=False,
        approximation="the mean-field equations, with no noise at all",
    ),
    "langevin": Traits(
        discrete=False,
        approximation="the mean-field equations with noise, but none from the promoters",
    ),
    "ode by cell": Traits(
        discrete=False,
        approximation="the mean-field equations of each cell, with no noise from reactions",
    ),
    "network langevin": Traits(
        discrete=False,
        approximation="the Langevin equation, whose Gaussian noise needs large counts",
    ),
    "sde": Traits(
        discrete=False, approximation="finite time steps, whose error shrinks with run.step"
    ),
    "map": Traits(discrete=False, discrete_time=True),
}


def traits_of(kernel: str) -> Traits:
    """The traits of the method with this kernel, or this value of run.method."""
    return _BY_KERNEL.get(kernel, _UNKNOWN)
