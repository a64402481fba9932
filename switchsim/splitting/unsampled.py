"""Which estimates a slow reaction could change by more than a part of their error."""

import math
from typing import NamedTuple

import numpy as np

from switchsim.splitting.design import FROM_START, Design, SlowReaction
from switchsim.splitting.jackknife import Jackknife

_ENOUGH_FIRINGS = 20  # in all replicates, for their scatter to show what follows
_MOST_REPLICATES = 1000  # that are worth running for those
_SMALL = 0.25  # of an error


class Unsampled(NamedTuple):
    reaction: SlowReaction
    estimates: list[tuple[int, ...]]  # a rate as (from, to); a lifetime or probability as (fate,)
    entered: list[int]  # the brief fates that it could lead to, whose exits are then in doubt too

    @property
    def is_within_reach(self) -> bool:
        """Whether more replicates would mend it."""
        return self.reaction.firings * _MOST_REPLICATES >= _ENOUGH_FIRINGS

    @property
    def rules_out_goal(self) -> bool:
        """Whether a lifetime or probability would stay in doubt."""
        return not self.is_within_reach and any(len(where) == 1 for where in self.estimates)


def unsampled(design: Design, measured: Jackknife, replicates: float) -> list[Unsampled]:
    """The one that could add most comes first."""
    found = []
    for reaction in sorted(design.slow, key=lambda one: -one.added):
        if reaction.firings * replicates >= _ENOUGH_FIRINGS:
            continue
        if estimates := _changed(design, measured, reaction):
            found.append(Unsampled(reaction, estimates, _entered(design, measured, estimates)))
    return found


def _entered(design: Design, measured: Jackknife, changed: list[tuple[int, ...]]) -> list[int]:
    """A brief fate is left before a cell forgets how it came there."""
    if design.time is not None:
        return []
    brief = set(design.brief.tolist())
    entered = {where[1] for where in changed if len(where) == 2} & brief
    for _ in brief:  # one may lead to the next
        entered |= {fate for fate in brief if measured.value[sorted(entered), fate].any()}
    return sorted(entered)


def doubted(one: Unsampled, measured: Jackknife) -> list[tuple[int, ...]]:
    """Its own estimates, and those of leaving the fates that it leads to."""
    found = list(one.estimates)
    for fate in one.entered:
        targets = np.flatnonzero(measured.value[fate] > 0).tolist()
        found += [(fate,), *((fate, target) for target in targets)]
    return found


def _changed(design: Design, measured: Jackknife, reaction: SlowReaction) -> list[tuple[int, ...]]:
    """A bound from plain simulation holds whatever the reaction does, and is left alone."""
    is_changed = (measured.value > 0) & (reaction.added > _SMALL * measured.error)
    if reaction.basin == FROM_START:
        return [(reaction.target,)] if is_changed[reaction.target] else []
    changed: list[tuple[int, ...]] = []
    for source in design.basins[reaction.basin].fates.tolist():
        targets = np.flatnonzero(is_changed[source]).tolist()
        if math.isfinite(reaction.added):
            targets = [target for target in targets if target == reaction.target]
        changed += [(source, target) for target in targets]
        error_of_leaving = np.linalg.norm(measured.error[source])
        if measured.value[source].any() and reaction.added > _SMALL * error_of_leaving:
            changed.append((source,))
    return changed


def warning_of(design: Design, one: Unsampled, fates: str) -> str:
    reaction = one.reaction
    what = "the probability of" if design.time is not None else "the rate of leaving"
    if math.isinf(reaction.added):
        effect = f"Cells that were made to fire it did not relax back, so {what} {fates}"
        effect += " may be that of a passing state, and cannot be trusted."
    else:
        effect = f"It could add about {reaction.added:.0e} to {what} {fates},"
        effect += " which therefore cannot be trusted."
    if one.entered:
        effect += " Nor can the exits from a brief fate that it leads to."
    remedy = "Use `exact` or a long `run`, or sweep its rate down from a higher one."
    if one.is_within_reach:
        remedy = f"Run at least {math.ceil(_ENOUGH_FIRINGS / reaction.firings)} replicates."
    return f"The reaction {reaction.label} fires too seldom to have been sampled. {effect} {remedy}"
