"""The fates of one sweep point, on the screen: in full, or as cells of a sweep's row."""

import itertools
from collections.abc import Sequence

from switchsim.analysis.errorbars import Z
from switchsim.analysis.estimate import Estimate, Kind
from switchsim.analysis.fates.decision import Decision
from switchsim.analysis.fates.shares import Shares, share_of
from switchsim.analysis.fates.simulated import SimulatedFates, SimulatedStage
from switchsim.analysis.fates.solved import SolvedFates, SolvedStage
from switchsim.analysis.fates.summary import PointFates, StageFates
from switchsim.analysis.fates.survival import Survival
from switchsim.report.numbers import (
    NONE,
    bounded,
    known,
    listed,
    number,
    percent,
    percent_with_error,
    percent_with_interval,
    plural,
    with_error,
    with_interval,
)
from switchsim.report.screen import Screen, name

_MAX_FATES = 6
_MAX_LISTED_FATES = 16  # where each one matters, as when the user has named them
_MIN_OTHERS = 2  # a row that sums up fewer fates would save no room
_MAX_FATES_IN_ROW = 4
_MAX_RATE_MATRIX = 4  # fates; with two, the rates only repeat the lifetimes
_MAX_LISTED = 3
_CERTAIN = 1 - 1e-9
_SOLVED_DIGITS = 5
_SOLVED_DECIMALS = 100


def describe_fates(screen: Screen, fates: PointFates, species: Sequence[str]) -> None:
    """If not all fates fit, those named in `species` come first."""
    if isinstance(fates, SolvedFates):
        describe_solved_fates(screen, fates)
        return
    if not fates.view.trajectories:
        return
    if fates.first.undecided.value == 1:
        screen.line("fates", _none_taken(fates))
        screen.line("commitment", _commitment(fates.commitment))
        return
    latest = fates.latest
    shown = _shown_fates(fates, species)
    _describe_shares(screen, fates, shown)
    _describe_held(screen, latest)
    if 2 < len(fates.names) <= _MAX_RATE_MATRIX and latest.switches:
        _describe_rates(screen, latest)
    screen.line("commitment", _commitment(fates.commitment))
    if len(fates.names) > 1 and latest.committed_time.any():
        screen.line("switching", _switching(fates))
    if fates.decision and fates.decision.entered:
        screen.line("decision", _decision(fates.decision))


def fate_cells(fates: PointFates, species: Sequence[str]) -> dict[tuple[str, str], str]:
    """A sweep's cells by (what, title), for the fates named in `species` or else the first few."""
    names = fates.names
    latest = fates.latest
    titles = _titles(names)
    asked = [names.index(one) for one in species if one in names]
    first_few = range(min(len(names), _MAX_FATES_IN_ROW))
    shares_shown = first_few if len(names) > 2 else range(1)  # of two, one tells the other
    if fates.conditions:
        shares_shown = range(min(len(names), _MAX_LISTED_FATES))
    cells = {}
    if len(names) > 1:
        for at in asked or first_few:
            cells["lifetime", f"lifetime {titles[at]}"] = lifetime(latest, at)
    share_text = _solved_share if isinstance(fates, SolvedFates) else percent_with_interval
    for at in asked or shares_shown:
        cells["final", f"final {titles[at]}"] = share_text(latest.final.each[at])
    if isinstance(fates, SimulatedFates):
        cells["undecided", "undecided"] = share_text(latest.final.undecided)
        cells["commitment", "median commitment"] = with_interval(fates.commitment.median)
        if fates.decision:
            cells["accuracy", "predicted"] = share_text(fates.decision.accuracy)
    return cells


def share_cells(fates: PointFates) -> dict[tuple[str, str], str]:
    """As `fate_cells`: the share that holds each fate at the end, and then the undecided."""
    final = fates.latest.final
    if not final.known or (len(fates.names) > _MAX_LISTED_FATES and not fates.conditions):
        return {}
    share_text = _solved_share if isinstance(fates, SolvedFates) else percent_with_interval
    cells = {}
    for title, share in zip(_titles(fates.names), final.each, strict=True):
        cells["share", title] = share_text(share)
    if isinstance(fates, SimulatedFates):
        cells["no fate", "undecided"] = share_text(final.undecided)
    return cells


def _titles(names: Sequence[str]) -> Sequence[str]:
    """Shortened, unless that would make two alike."""
    short = [name(one) for one in names]
    return short if len(set(short)) == len(short) else names


def lifetime(stage: StageFates, at: int) -> str:
    """Of the fate with this index."""
    found = stage.lifetimes[at]
    if isinstance(stage, SolvedStage):
        return "never left" if stage.never_left[at] else number(found.value, _SOLVED_DIGITS)
    text = with_interval(found)
    return f"{text}, never left" if found.kind is Kind.BOUND else text


def _shown_fates(fates: PointFates, species: Sequence[str]) -> list[int]:
    """All if they fit; otherwise those that were asked for, and then the commonest."""
    stage = fates.latest
    every = list(range(len(stage.names)))
    if len(every) <= (_MAX_LISTED_FATES if fates.conditions else _MAX_FATES):
        return every
    held = [share if known(share) else 0 for share in stage.final.values]
    asked = {at for at in every if stage.names[at] in species}
    ranked = sorted(every, key=lambda at: (at not in asked, -held[at]))
    return sorted(ranked[: max(_MAX_FATES - _MIN_OTHERS, len(asked))])


def _none_taken(fates: SimulatedFates) -> str:
    text = f"no cell took a fate, which needs {_requirement(fates)}"
    if fates.view.traits.stochastic:
        min_undecided, _ = fates.first.undecided.interval
        text += f"; under {percent(1 - min_undecided)} would, in a run like this"
    return text


def _requirement(fates: SimulatedFates) -> str:
    if fates.conditions:
        return "its condition to hold" + (", and no other's" if len(fates.names) > 1 else "")
    text = f"one species at {number(min(fates.high), 4)} or more"
    if len(fates.names) > 1:
        text += f" and the others at {number(max(fates.low), 4)} or less"
    return text


def _describe_shares(screen: Screen, fates: SimulatedFates, shown: list[int]) -> None:
    view = fates.view
    latest = fates.latest
    stochastic = view.traits.stochastic
    columns = fates.first, latest.final, latest.in_region

    def cell(share: Estimate) -> str:
        return percent_with_interval(share) if stochastic else percent(share.value)

    rows = []
    for at in shown:
        lasts = lifetime(latest, at) if len(fates.names) > 1 else NONE
        rows.append([name(fates.names[at]), lasts, *(cell(shares.each[at]) for shares in columns)])
    others = [at for at in range(len(fates.names)) if at not in shown]
    if others:
        sums = (_summed(shares, others, view.trajectories) for shares in columns)
        rows.append([f"{len(others)} others", "", *map(cell, sums)])
    rows.append(["none", "", *(cell(shares.undecided) for shares in columns)])
    header = [
        "fate",
        f"lifetime in stage {view.stages[-1]}" if len(view.stages) > 1 else "lifetime",
        "first (95% interval)" if stochastic else "first",
        "held at the end",
        "in its region then",
    ]
    screen.table(header, rows)


def _summed(shares: Shares, fates: Sequence[int], total: int) -> Estimate:
    cells = round(total * sum(shares.each[at].value for at in fates))
    return share_of(cells, total)


def _describe_held(screen: Screen, stage: SimulatedStage) -> None:
    total = stage.view.trajectories
    outside = round(total * (stage.in_region.undecided.value - stage.final.undecided.value))
    if not outside:
        return
    text = f"{outside:,} of {total:,} cells ended outside their fate's region"
    if stage.far_from_fate and stage.view.recording.named_fates:
        text += f", and {stage.far_from_fate:,} of them nearer to another's"
    elif stage.far_from_fate:
        text += f", and in {stage.far_from_fate:,} its species was down to fates.low or overtaken"
    screen.line("held", f"{text}; a cell holds a fate until it reaches another")


def _describe_rates(screen: Screen, stage: SimulatedStage) -> None:
    names = [name(fate) for fate in stage.names]
    rows = []
    for source, title in enumerate(names):
        rows.append([title, *(_rate(stage, source, target) for target in range(len(names)))])
    screen.table(["rate from", *(f"to {title}" for title in names)], rows)


def _rate(stage: SimulatedStage, source: int, target: int) -> str:
    rate = stage.switch_rates.value[source, target]
    low, high = stage.switch_rates.interval[source, target]
    if source == target or not known(rate):
        return NONE
    if rate == 0:
        return bounded(None, high)
    return f"{number(rate, 2)} ({bounded(low, high)})"


def _commitment(wait: Survival) -> str:
    if wait.mean.value == 0:
        return "every cell starts committed"
    of_all = f"of {wait.count:,}"
    clauses = []
    if wait.absorbed:
        clauses.append(f"{wait.absorbed:,} {of_all} cells can never commit")
    if wait.absorbed >= wait.count / 2:
        clauses.append("so there is no median or mean")
    for title, found in ("median", wait.median), ("mean", wait.mean):
        if found.kind is not Kind.UNKNOWN:
            clauses.append(f"{title} {with_interval(found)}")
    parts = [", ".join(clauses) or "its time is unknown"]
    if wait.conditional_mean.measured:
        parts.append(f"the others take {with_interval(wait.conditional_mean)} on average")
    cut_short = int(wait.cut_short.sum())
    by_clock = int(wait.censored.sum()) - cut_short
    if by_clock:
        parts.append(f"{by_clock:,} {of_all} still waiting at the end")
    if cut_short:
        parts.append(f"{cut_short:,} {of_all} cut short while waiting")
    return "; ".join(parts)


def _switching(fates: SimulatedFates) -> str:
    latest = fates.latest
    stage = latest.view.stage
    where = "" if stage is None else f" in stage {stage}"
    if not latest.switches:
        return f"none seen{where}, so each lifetime is only a lower bound"
    text = plural(latest.distinct_switches, "switch", "switches") + where
    # Time in a fate that is never left only grows with the run, and would swamp the mean.
    if any(latest.never_left):
        kept = itertools.compress(map(name, latest.names), latest.never_left)
        text += f"; no cell left {listed(kept, _MAX_LISTED)}, so there is no one switching time"
    else:
        text += f", one in {with_interval(latest.mean_switch_time)} of committed time"
    if fates.view.trajectories == 1 and fates.view.traits.stochastic:
        text += "; with one trajectory, the errors assume exponential waits"
    if stage is None:
        text += _never_switched(fates.first_switch)
    return text


def _never_switched(wait: Survival) -> str:
    cells = int(wait.censored.sum()) + wait.absorbed
    if not cells:
        return ""
    text = f"; {plural(cells, 'cell')} never switched"
    return f"{text}, and {wait.absorbed:,} never can" if wait.absorbed else text


def _decision(decision: Decision) -> str:
    if decision.entropy.value == 0:
        return "every cell ends alike, so there is nothing for the leader to predict"
    text = (
        f"the leader at t = {number(decision.time, 6)} is the final fate in "
        f"{percent_with_interval(decision.accuracy)} of cells"
    )
    if decision.agreement.chance.measured:
        text += f", against {percent_with_error(decision.agreement.chance)} by chance"
    bits = decision.information
    if not bits.measured:
        return f"{text}; too few cells to say how many bits it tells"
    whole = f"the outcome's {with_error(decision.entropy)} bits"
    if bits.value > Z * bits.error:
        return f"{text}; it tells {with_error(bits)} of {whole}"
    at_most = bounded(None, bits.value + Z * bits.error)
    return f"{text}; it tells nothing that chance could not explain ({at_most} of {whole})"


def describe_solved_fates(
    screen: Screen, fates: SolvedFates, first: bool = True, switching: bool = True
) -> None:
    """Of an exact solution: how it first commits, how it switches in the long run, or both."""
    latest = fates.latest
    shown = _shown_fates(fates, ())
    columns = {}
    if switching and len(fates.names) > 1:
        columns["lifetime"] = [lifetime(latest, at) for at in shown]
    if first:
        columns["first"] = [_solved_share(fates.first.each[at]) for at in shown]
    if switching:
        columns["held in the long run"] = [_solved_share(latest.final.each[at]) for at in shown]
        columns["in its region"] = [_solved_share(latest.in_region.each[at]) for at in shown]
    if columns and latest.final.known:
        names = [name(fates.names[at]) for at in shown]
        screen.table(["exact fate", *columns], list(zip(names, *columns.values(), strict=True)))
    _describe_solved_waits(screen, fates, first, switching)


def _describe_solved_waits(
    screen: Screen, fates: SolvedFates, first: bool, switching: bool
) -> None:
    waits = {}
    if first:
        waits["to the first fate"] = fates.mean_commitment_time.value
        waits["from the first fate to the next"] = fates.passage_time.value
    if switching and not any(fates.latest.never_left):
        waits["between switches"] = fates.latest.mean_switch_time.value
    parts = [f"{number(time, _SOLVED_DIGITS)} {what}" for what, time in waits.items() if time > 0]
    if not parts:
        return
    text = f"on average {'; '.join(parts)}"
    if first and _some_never_arrive(fates):
        text += " (among the cells that get there)"
    screen.line("exact waits", text)


def _some_never_arrive(fates: SolvedFates) -> bool:
    """At the next fate, if any cell gets there; and otherwise at the first."""
    if fates.passage_probability.value > 0:
        return fates.passage_probability.value < _CERTAIN
    return sum(fates.first.values) < _CERTAIN


def _solved_share(share: Estimate) -> str:
    """A solution has about 1e-200 for the share of a fate that every cell leaves for good."""
    return percent(round(share.value, _SOLVED_DECIMALS))
