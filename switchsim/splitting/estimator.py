"""Estimates from independent replicates, whether their errors can be trusted, and when to stop."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from switchsim.analysis.estimate import Estimate
from switchsim.arrays import Floats
from switchsim.config.imported import some_of
from switchsim.errors import quote
from switchsim.splitting.design import FROM_START, Design
from switchsim.splitting.jackknife import DEVIATE, Jackknife, Sums
from switchsim.splitting.outcome import Profile, RareEstimate, Replicate
from switchsim.splitting.rates import stationary_shares, switch_rates
from switchsim.splitting.replicate import empty_sums
from switchsim.splitting.unsampled import Unsampled, doubted, unsampled, warning_of

MIN_REPLICATES = 20
_GROWTH = 1.25  # of the count between two checks; each check is a chance to stop on a fluke
_MAX_GROUPS = 256  # of the jackknife
_NONE_SEEN = 3.0  # the mean of a Poisson count that is 0 one time in 20
_MINOR = 1e-3  # a rate below this share of a fate's departures need not meet the goal
_UNFINISHED = 0.01  # of the weight that arrived
_REAL_PART = 0.1  # of a fate's departures
_MAX_LISTED = 4


def next_check(count: int) -> int:
    """The next number of replicates at which stopping is considered."""
    check = MIN_REPLICATES
    while check <= count:
        check = math.ceil(check * _GROWTH)
    return check


def is_enough(estimate: RareEstimate, error: float) -> bool:
    """Whether the goal for the relative error is met, by errors that can be believed."""
    if estimate.replicates < MIN_REPLICATES or not estimate.relative_error <= error:
        return False
    # More replicates do not mend a fault of the design.
    return not estimate.rests_on_few


def _grouped(design: Design, replicates: Sequence[Replicate]) -> Sums:
    """The sums of each replicate, or of groups of them if they are many."""
    count = min(len(replicates), _MAX_GROUPS)
    groups = {name: np.zeros((count, *one.shape)) for name, one in empty_sums(design).items()}
    groups["replicates"] = np.zeros(count)
    for at, replicate in enumerate(sorted(replicates, key=lambda one: one.index)):
        groups["replicates"][at % count] += replicate.count
        for name, values in replicate.sums.items():
            groups[name][at % count] += values
    return groups


def estimate(design: Design, replicates: Sequence[Replicate]) -> RareEstimate:
    """Sums are divided only after they are pooled, so a ratio's bias is of the order of error²."""
    groups = _grouped(design, replicates)
    totals = {name: values.sum(axis=0) for name, values in groups.items()}
    rates: tuple[tuple[Estimate, ...], ...] = ()
    lifetime: tuple[Estimate, ...] = ()
    reached: tuple[Estimate, ...] = ()
    if design.time is None:
        measured = Jackknife(lambda sums: switch_rates(design, sums), groups)
        leaving = Jackknife(lambda sums: switch_rates(design, sums).sum(axis=-1), groups)
        _pass_on_doubt(design, measured)
        rates = _rates(design, measured, totals)
        lifetime = _lifetimes(leaving, totals)
        matters = measured.value > _MINOR * leaving.value[:, None]
    else:
        measured = Jackknife(lambda sums: _probabilities(design, sums), groups)
        reached = _reached(design, measured, totals)
        matters = measured.value > 0

    relative = measured.error[matters] / measured.value[matters]
    rests_on_few = bool(measured.rests_on_few[matters].any())
    missed = unsampled(design, measured, float(totals["replicates"]))
    if not any(one.rules_out_goal for one in missed):
        rests_on_few |= any(one.is_within_reach for one in missed)
    faults = [
        *design.warnings,
        *_unfinished(design, totals),
        *_lingering(design, totals),
        *_no_arrivals(design, totals),
    ]
    doubts = _doubts(measured, bool(faults))
    doubts |= {where: "slow reaction" for one in missed for where in doubted(one, measured)}
    return RareEstimate(
        names=design.names,
        replicates=int(totals["replicates"]),
        events=design.events + sum(replicate.events for replicate in replicates),
        switch_rates=rates,
        lifetime=lifetime,
        reached=reached,
        relative_error=float(relative.max(initial=0)) if len(replicates) > 1 else math.nan,
        rests_on_few=rests_on_few,
        doubts=doubts,
        trusted=bool(replicates) and not (doubts or faults),
        warnings=(
            *_slow(design, missed),
            *_few(design, measured),
            *faults,
            *_not_found(design, measured, totals),
        ),
        profiles=_profiles(design, totals),
    )


def _pass_on_doubt(design: Design, measured: Jackknife) -> None:
    """Where cells go from a brief fate depends on where they came from, so on the rates into it."""
    entries = stationary_shares(measured.value[None])[0, :, None] * measured.value
    is_felt = entries > _MINOR * entries.sum(axis=0)
    for _ in design.brief:  # one may lead to the next
        is_in_doubt = np.any(measured.rests_on_few & is_felt, axis=0)
        for fate in design.brief[is_in_doubt[design.brief]].tolist():
            measured.rests_on_few[fate] = measured.value[fate] > 0


def _doubts(measured: Jackknife, has_fault: bool) -> dict[tuple[int, ...], str]:
    """A lifetime shares the doubt about any rate that is a real part of it."""
    reasons = np.where(measured.rests_on_few, "few replicates", "")
    if has_fault:
        reasons = np.where(measured.value > 0, "see the warning", "")
    doubts = {tuple(at): str(reasons[tuple(at)]) for at in np.argwhere(reasons != "").tolist()}
    for where, reason in list(doubts.items()):
        if measured.value[where] >= _REAL_PART * measured.value[where[0]].sum():
            doubts.setdefault(where[:1], reason)
    return doubts


def _rates(design: Design, measured: Jackknife, totals: Sums) -> tuple[tuple[Estimate, ...], ...]:
    fates = range(len(design.names))
    watched = np.repeat(totals["watched"][:, None], len(fates), axis=1)
    for at, route in enumerate(design.routes):
        sources = design.basins[route.basin].fates
        if len(sources) == 1:
            watched[sources[0], route.target] += totals["exposure"][at]

    def rate(source: int, target: int) -> Estimate:
        if source == target:
            return Estimate(0.0, 0.0)
        if measured.value[source, target] > 0:
            return measured.at(source, target)
        # The rate of leaving is no bound, since it counts only the ways that were found.
        time = float(watched[source, target])
        return Estimate(upper_bound=_NONE_SEEN / time) if time else Estimate()

    return tuple(tuple(rate(source, target) for target in fates) for source in fates)


def _lifetimes(leaving: Jackknife, totals: Sums) -> tuple[Estimate, ...]:
    lifetimes = []
    for fate, watched in enumerate(totals["watched"].tolist()):
        rate = leaving.at(fate)
        if rate.value > 0:
            lifetimes.append(Estimate(1 / rate.value, rate.error / rate.value / rate.value))
        else:
            lifetimes.append(Estimate(bound=watched / _NONE_SEEN) if watched else Estimate())
    return tuple(lifetimes)


def _probabilities(design: Design, sums: Sums) -> Floats:
    replicates = np.maximum(sums["replicates"], 1)
    probabilities: Floats = sums["reached"] / (replicates[:, None] * max(design.plain_cells, 1))
    for at, route in enumerate(design.routes):
        probabilities[:, route.target] = sums["passing"][:, at, -1] / replicates
    return probabilities


def _reached(design: Design, measured: Jackknife, totals: Sums) -> tuple[Estimate, ...]:
    replicates = float(totals["replicates"])
    routed = {route.target for route in design.routes}

    def probability(fate: int) -> Estimate:
        # A weighted ensemble is worth one plain cell at least.
        cells = replicates * (1 if fate in routed else design.plain_cells)
        if not cells:
            return Estimate()
        if not measured.value[fate]:
            return Estimate(upper_bound=min(_NONE_SEEN / cells, 1))
        if fate in routed or totals["reached"][fate] < cells:
            return measured.at(fate)
        if totals["certain"][fate]:
            return Estimate(1.0, 0.0)
        return Estimate(1.0, _NONE_SEEN / cells / DEVIATE)

    return tuple(map(probability, range(len(design.names))))


def _label(design: Design, *fates: int) -> str:
    """Of a pair of fates, or with a time, of the one that is to be reached."""
    return " to ".join(quote(design.names[fate]) for fate in fates)


def _listed(labels: list[str]) -> str:
    more = len(labels) - _MAX_LISTED
    return ", ".join(labels[:_MAX_LISTED]) + (f" and {more} more" if more > 0 else "")


def _slow(design: Design, missed: list[Unsampled]) -> list[str]:
    """One warning for each fate, of the reaction that could add most."""
    worst: dict[str, Unsampled] = {}
    for one in missed:
        fates = sorted({where[0] for where in one.estimates})
        worst.setdefault(some_of([design.names[fate] for fate in fates]), one)
    return [warning_of(design, one, fates) for fates, one in worst.items()]


def _few(design: Design, measured: Jackknife) -> list[str]:
    labels = [_label(design, *where) for where in np.argwhere(measured.rests_on_few).tolist()]
    if not labels:
        return []
    return [
        f"A few replicates carry most of the estimate for {_listed(labels)}, so its error cannot "
        "be trusted. Run more replicates, or give another --coordinate."
    ]


def _no_arrivals(design: Design, totals: Sums) -> list[str]:
    """A route that counts as 0 would otherwise escape the test of the error."""
    empty = np.flatnonzero(totals["passing"][:, -1] == 0)
    if not (len(empty) and totals["replicates"]):
        return []
    names = list(dict.fromkeys(design.names[design.routes[at].target] for at in empty))
    return [
        f"The pilot found a way to {some_of(names)} that no replicate took, so the results "
        "leave it out. Try another --seed or --coordinate."
    ]


def _unfinished(design: Design, totals: Sums) -> list[str]:
    stuck = totals["unfinished"] > _UNFINISHED * totals["passing"][:, -1]
    targets = {design.names[design.routes[at].target]: None for at in np.flatnonzero(stuck)}
    if not targets:
        return []
    return [
        f"On the way to {some_of(list(targets))}, cells linger in a state that is no fate, so the "
        "rates cannot be trusted. Add that state to [fates.when]."
    ]


def _lingering(design: Design, totals: Sums) -> list[str]:
    names = [design.names[fate] for fate in np.flatnonzero(totals["lingering"])]
    if not names:
        return []
    return [
        f"Most cells soon leave {some_of(names)}, but some linger in a state that is no fate, so "
        "the rates cannot be trusted. Add that state to [fates.when]."
    ]


def _fates_between(rates: Floats, pair: tuple[int, ...]) -> list[int]:
    """Those on a shortest chain of measured switches from the one to the other, if there is one."""
    if len(pair) == 1:
        return []
    source, target = pair
    _, before = breadth_first_order(rates > 0, source)
    between: list[int] = []
    fate = int(before[target])
    while fate >= 0 and fate != source:
        between.insert(0, fate)
        fate = int(before[fate])
    return between


def _not_found(design: Design, measured: Jackknife, totals: Sums) -> list[str]:
    labels = []
    warnings = []
    for basin, target in design.unreached.tolist():
        pairs: list[tuple[int, ...]]
        if basin == FROM_START:
            pairs = [(target,)]
        else:
            pairs = [(source, target) for source in design.basins[basin].fates.tolist()]
        if any(measured.value[pair] for pair in pairs):
            continue
        for pair in pairs:
            if between := [design.names[fate] for fate in _fates_between(measured.value, pair)]:
                warnings.append(
                    f"Cells get from {_label(design, *pair)} by way of {some_of(between)}; no "
                    "direct switch was found, so that rate has only a bound."
                )
            else:
                labels.append(_label(design, *pair))
    if labels:
        way = "from" if design.time is None else "to"
        remedy = "a --coordinate that shows the progress towards the fate"
        if design.expression is not None:
            remedy = "another --coordinate, or none"
        warnings.append(
            f"The pilot found no way {way} {_listed(labels)}, so there is only a bound. Either "
            f"there is none, or it takes {remedy}."
        )
    entered = {
        *design.brief.tolist(),
        *np.flatnonzero(totals["watched"]).tolist(),
        *(f for basin in design.basins for f in basin.fates.tolist()),
    }
    missing = [name for fate, name in enumerate(design.names) if fate not in entered]
    if design.time is None and missing:
        warnings.append(
            f"No cell was found to enter {some_of(missing)}, so no rate from it is known."
        )
    return warnings


def _profiles(design: Design, totals: Sums) -> tuple[Profile, ...]:
    profiles = []
    for at, route in enumerate(design.routes):
        is_timed = route.basin == FROM_START
        source = () if is_timed else tuple(design.basins[route.basin].fates.tolist())
        effort = totals["replicates"] if is_timed else totals["exposure"][at]
        passing = totals["passing"][at] / (effort or np.nan)
        profiles.append(Profile(source, route.target, route.levels, passing[:-1], passing[-1]))
    return tuple(profiles)
