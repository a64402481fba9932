"""What the recorded species are: which are outputs, and the names that an SBML model gives them."""

from collections.abc import Mapping
from contextlib import suppress

from switchsim.analysis.view import PointView
from switchsim.config.schema import origin_of
from switchsim.errors import BadKey, InputError


def sbml_names(view: PointView) -> Mapping[str, str]:
    """By id, those that differ from it."""
    section = view.result.config.network
    read_sbml = origin_of(view.result.config).read_sbml
    if section is None or section.sbml_text is None or read_sbml is None:
        return {}
    try:
        return read_sbml(section).species_names
    except (BadKey, InputError):  # as on a machine without libSBML
        return {}


def output_count(view: PointView) -> int:
    """How many of the recorded species are outputs, which are worked out from the others."""
    section = view.result.config.network
    if section is None:
        return 0
    if section.sbml_text is not None:
        with suppress(InputError):  # as on a machine without libSBML
            return len(view.model.outputs)
    return len(section.outputs)
