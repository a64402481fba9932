"""Fast, exact stochastic simulation of the gene switches that decide cell fate.

The names in `__all__` are the public interface. Everything in the submodules is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from switchsim._version import __version__

if TYPE_CHECKING:
    from switchsim.api import Result, merge, open_result, rare, run
    from switchsim.config.schema import Config
    from switchsim.conversion import convert
    from switchsim.errors import InputError, Interrupted, RunError, SwitchsimError
    from switchsim.loader import load_config
    from switchsim.plots.draw import plot
    from switchsim.plots.theory.draw import plot_theory
    from switchsim.report.analyze.result import analyze
    from switchsim.report.exact import exact
    from switchsim.report.tables.export import export
    from switchsim.report.theory import theory
    from switchsim.runner.estimate import estimate

__all__ = [
    "Config",
    "InputError",
    "Interrupted",
    "Result",
    "RunError",
    "SwitchsimError",
    "__version__",
    "analyze",
    "convert",
    "estimate",
    "exact",
    "export",
    "load_config",
    "merge",
    "open_result",
    "plot",
    "plot_theory",
    "rare",
    "run",
    "theory",
]

# Imported on first use, so that a command loads only the libraries that it needs.
_HOMES = {
    "Config": "config.schema",
    "InputError": "errors",
    "Interrupted": "errors",
    "Result": "api",
    "RunError": "errors",
    "SwitchsimError": "errors",
    "analyze": "report.analyze.result",
    "convert": "conversion",
    "estimate": "runner.estimate",
    "exact": "report.exact",
    "export": "report.tables.export",
    "load_config": "loader",
    "merge": "api",
    "open_result": "api",
    "plot": "plots.draw",
    "plot_theory": "plots.theory.draw",
    "rare": "api",
    "run": "api",
    "theory": "report.theory",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'switchsim' has no attribute {name!r}")
        return getattr(import_module(f"switchsim.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__
