"""python-libsbml, which is an optional extra."""

from typing import Any

from switchsim.errors import InputError


def libsbml() -> Any:
    """The module, or an error that says how to install it."""
    try:
        import libsbml
    except ImportError:
        raise InputError(
            "SBML needs python-libsbml, which is not installed; "
            "add it with: pip install python-libsbml"
        ) from None
    return libsbml
