"""`theory`: steady states, their stability and their bifurcations, as data or text."""

from typing import Any, Literal, overload

from switchsim.loader import ConfigSource, theory_config
from switchsim.meanfield.theory import theory_of
from switchsim.report.screen import Printout, printout
from switchsim.report.theory.data import theory_data
from switchsim.report.theory.text import theory_text


@overload
def theory(config: ConfigSource, *, text: Literal[False] = ...) -> dict[str, Any]: ...


@overload
def theory(config: ConfigSource, *, text: Literal[True]) -> Printout: ...


def theory(config: ConfigSource, *, text: bool = False) -> dict[str, Any] | Printout:
    """Regime, steady states and stability: the object that `switchsim theory --json` prints.

    The top level describes the first stage of the first sweep point. A schedule adds `stages`,
    and a sweep adds `points` and `bifurcations`. With `text`, the report is the one that the
    command prints for people.
    """
    found = theory_of(theory_config(config))
    return printout(theory_text(found)) if text else theory_data(found)
