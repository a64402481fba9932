"""The fates of one sweep point, whether it was simulated or solved."""

from typing import TypeAlias

from switchsim.analysis.fates.names import has_fates
from switchsim.analysis.fates.simulated import SimulatedFates, SimulatedStage
from switchsim.analysis.fates.solved import SolvedFates, SolvedStage
from switchsim.analysis.view import PointView

PointFates: TypeAlias = SimulatedFates | SolvedFates
StageFates: TypeAlias = SimulatedStage | SolvedStage


def fates_of(view: PointView) -> PointFates | None:
    """None if the config defines no fates."""
    if not has_fates(view):
        return None
    return SimulatedFates(view) if view.traits.has_trajectories else SolvedFates(view)
