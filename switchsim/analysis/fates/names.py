"""The names of a point's fates, in the order of every list over fates."""

from switchsim.analysis.view import PointView


def fate_names(view: PointView) -> tuple[str, ...]:
    """Of a run or of an exact solution. It is empty if the config defines no fates."""
    if view.traits.has_trajectories:
        return view.fates
    solved = view.point.notes.get("fates")
    return tuple(solved["species"]) if solved else ()


def has_fates(view: PointView) -> bool:
    return bool(fate_names(view))
