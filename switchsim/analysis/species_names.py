"""The names that an SBML model gives its species, beside the ids by which they are known here."""

from collections.abc import Mapping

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
