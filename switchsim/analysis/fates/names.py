"""The names of a point's fates, in the order of every list over fates."""

from switchsim.analysis.view import PointView
from switchsim.expressions.parser import parse
from switchsim.model.fate_rule import markers


def fate_names(view: PointView) -> tuple[str, ...]:
    """Of a run or of an exact solution. It is empty if the config defines no fates."""
    if view.traits.has_trajectories:
        return view.fates
    solved = view.point.notes.get("fates")
    return tuple(solved["species"]) if solved else ()


def defining_species(view: PointView) -> list[str]:
    """The species that the fates are; or those in their conditions, the chief ones first."""
    if view.traits.has_trajectories:
        conditions = view.recording.conditions[-1] if view.recording.conditions else ()
    else:
        conditions = view.point.notes.get("fates", {}).get("conditions", ())
    if not conditions:
        return list(fate_names(view))
    parsed = [parse(text) for text in conditions]
    return [view.species[at] for at in markers(parsed, view.species)]


def has_fates(view: PointView) -> bool:
    return bool(fate_names(view))
