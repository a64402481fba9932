"""What the user asked of a plot, beyond its kind."""

from collections.abc import Sequence
from dataclasses import dataclass, fields

from switchsim.results.result import Result


@dataclass(frozen=True)
class Options:
    """Each field is the command's flag of the same name."""

    species: Sequence[str] = ()
    statistic: str | None = None
    against: str | None = None
    exact: Result | None = None
    trajectories: int | None = None
    per_polymerase: bool = False
    log: bool = False

    def given(self) -> list[str]:
        """The names of the fields that were set."""
        return [field.name for field in fields(self) if getattr(self, field.name)]
