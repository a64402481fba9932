"""What the reader tells the user: one line for each kind of liberty, however often it is taken."""

from enum import Enum
from typing import NamedTuple

from switchsim.config.imported import Correction, some_of


class _Wording(NamedTuple):
    """Each has a place for the names."""

    notice: str | None
    correction: str | None = None  # what releases before this reading did instead


class Notice(Enum):
    """In the order in which they are shown, the weightiest first."""

    PLACEHOLDER = _Wording(
        "takes from {}, which no law reads; it is held fixed, as a source that never runs out",
        "let the source {} run out",
    )
    SPLIT = _Wording(
        "marks {} irreversible, but its law is a forward rate minus a backward one; "
        "it is split in two",
        "ran the net law of {} one way only",
    )
    UNSPLIT = _Wording(
        "has a difference in the law of {}, which is read as a one-way rate; if it is a net "
        "rate, its noise is too small, so write each direction as a reaction"
    )
    LOG_RATIO = _Wording(
        "has the logarithm of a ratio of amounts in the law of {}, which is read as a one-way "
        "rate; if it is a net rate, its noise is too small, so write each direction as a reaction"
    )
    IGNORED = _Wording(
        "uses up {} by a law that ignores it; that reaction stops when none is left, where other "
        "simulators go below 0 (network.species sets the supply)"
    )
    LAW_UNITS = _Wording(
        "gives the law of {} units of its own; it is converted to the model's",
        "ignored the units of the law of {}",
    )
    SIZE_UNITS = _Wording(
        "gives {} spatialSizeUnits other than its compartment's; they are ignored"
    )
    NO_STOICHIOMETRY = _Wording("gives no stoichiometry in {}; 1 is used")
    NO_SIZE = _Wording("gives no size for {}; 1 is used")
    DENOMINATOR = _Wording(None, "dropped the denominator of a stoichiometry in {}")
    SHARE = _Wording(None, "took a factor like 1 - q in {} for a net rate")
    FRACTIONAL_INPUT = _Wording(None, "rounded the fixed input {}")


class Notices:
    """Collects the names that each kind concerns."""

    def __init__(self) -> None:
        self._names: dict[Notice, dict[str, None]] = {kind: {} for kind in Notice}
        self._others: list[str] = []

    def add(self, kind: Notice, *names: str) -> None:
        self._names[kind] |= dict.fromkeys(names)

    def say(self, text: str) -> None:
        """One that is worded elsewhere, to follow "the SBML model"."""
        self._others.append(text)

    def lines(self) -> tuple[str, ...]:
        listed = [
            kind.value.notice.format(some_of(names))
            for kind, names in self._names.items()
            if names and kind.value.notice
        ]
        return tuple(f"the SBML model {text}" for text in [*listed, *self._others])

    def corrections(self) -> tuple[Correction, ...]:
        return tuple(
            Correction(kind.value.correction, tuple(names), kind is Notice.FRACTIONAL_INPUT)
            for kind, names in self._names.items()
            if names and kind.value.correction
        )
