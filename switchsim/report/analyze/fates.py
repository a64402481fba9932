"""The fates of one sweep point, on the screen."""

import itertools
from collections.abc import Sequence

from switchsim.analysis.errorbars import Z, share_interval
from switchsim.analysis.summary import Report
from switchsim.report.numbers import (
    NONE,
    bounded,
    estimate,
    listed,
    number,
    percent,
    percent_estimate,
    plural,
    ranged,
    share,
)
from switchsim.report.screen import Screen, name

_MAX_FATES = 6
_CERTAIN = 1 - 1e-9
_SOLVED_DECIMALS = 100
_MAX_RATE_MATRIX = 4  # fates; with two, the rates only repeat the lifetimes


def latest_fates(entry: Report) -> Report:
    """Those of the last stage in view, since a lifetime belongs to one set of rates."""
    if "stages" in entry and "fates" in entry["stages"][-1]:
        return dict(entry["stages"][-1]["fates"])
    return dict(entry["fates"].get("stage", entry["fates"]))


def lifetime(fates: Report, at: int) -> str:
    value, bound = fates["lifetime"][at], fates["lifetime_bound"][at]
    if "lifetime_interval" not in fates:  # an exact solution
        return "never left" if fates["never_left"][at] else number(value, 5)
    if value is None:
        return NONE if bound is None else f"{bounded(bound, None)}, never left"
    return ranged(value, fates["lifetime_error"][at], fates["lifetime_interval"][at])


def solved_share(value: float | None) -> str:
    """A solution has about 1e-200 for the share of a fate that every cell leaves for good."""
    return percent(value and round(value, _SOLVED_DECIMALS))


def describe_fates(screen: Screen, entry: Report, species: Sequence[str]) -> None:
    fates, latest = entry["fates"], latest_fates(entry)
    if not entry["trajectories"]:
        return
    if fates["first_undecided"] == 1:
        most = percent(1 - fates["first_undecided_interval"][0])
        high, low = number(min(fates["high"]), 4), number(max(fates["low"]), 4)
        text = f"no cell took a fate, which needs one species at {high} or more"
        if len(fates["names"]) > 1:
            text += f" and the others at {low} or less"
        if entry["kernel"] != "ode":
            text += f"; under {most} would, in a run like this"
        screen.line("fates", text)
        screen.line("commitment", _wait(fates["commitment_time"], "commit"))
        return
    shown = _shown_fates(latest, species)
    _describe_shares(screen, entry, shown)
    if 2 < len(fates["names"]) <= _MAX_RATE_MATRIX and latest["switches"]:
        names = list(map(name, fates["names"]))
        rows = [[names[i], *(_rate(latest, i, j) for j in range(len(names)))] for i in shown]
        screen.table(["rate from", *(f"to {target}" for target in names)], rows)
    screen.line("commitment", _wait(fates["commitment_time"], "commit"))
    if len(fates["names"]) > 1 and any(latest["committed_time"]):
        screen.line("switching", _switching(entry, latest))
    if (decision := fates.get("decision")) and decision["entered"]:
        screen.line("decision", _decision(decision))


def _shown_fates(fates: Report, species: Sequence[str]) -> list[int]:
    """All if they fit; otherwise those that were asked for, and then the commonest."""
    names = fates["names"]
    if len(names) <= _MAX_FATES:
        return list(range(len(names)))
    asked = [at for at, fate in enumerate(names) if fate in species]
    final = fates["final"] or [0] * len(names)
    common = sorted(range(len(names)), key=lambda at: -(final[at] or 0))
    room = max(_MAX_FATES - 2, len(asked))
    return sorted(list(dict.fromkeys([*asked, *common]))[:room])


def _describe_shares(screen: Screen, entry: Report, shown: list[int]) -> None:
    fates, latest = entry["fates"], latest_fates(entry)
    columns = ("first", fates), ("final", latest), ("in_region", latest)
    noiseless = entry["kernel"] == "ode"

    def cell(value: float, interval: Sequence[float]) -> str:
        return percent(value) if noiseless else share(value, interval)

    rows = []
    for at in shown:
        lasts = lifetime(latest, at) if len(fates["names"]) > 1 else NONE
        shares = (cell(part[key][at], part[f"{key}_interval"][at]) for key, part in columns)
        rows.append([name(fates["names"][at]), lasts, *shares])
    if rest := sorted(set(range(len(fates["names"]))) - set(shown)):
        count = entry["trajectories"]
        sums = [round(count * sum(part[key][at] for at in rest)) for key, part in columns]
        shares = (cell(cells / count, share_interval(cells, count).tolist()) for cells in sums)
        rows.append([f"{len(rest)} others", "", *shares])
    none = (
        cell(part[f"{key}_undecided"], part[f"{key}_undecided_interval"]) for key, part in columns
    )
    rows.append(["none", "", *none])
    lasts = f"lifetime in stage {entry['stages'][-1]['stage']}" if "stages" in entry else "lifetime"
    first = "first" if noiseless else "first (95% interval)"
    header = ["fate", lasts, first, "held at the end", "in its region then"]
    screen.table(header, rows)
    if left := latest["in_region_undecided"] - latest["final_undecided"]:
        cells = round(left * entry["trajectories"])
        text = f"{cells:,} of {entry['trajectories']:,} cells ended outside their fate's region"
        if far := latest["far_from_fate"]:
            text += f", and in {far:,} its species was down to fates.low or overtaken"
        screen.line("held", f"{text}; a cell holds a fate until it reaches another")


def describe_solved_fates(
    screen: Screen, fates: Report, first: bool = True, switching: bool = True
) -> None:
    """Of an exact solution: how it first commits, how it switches in the long run, or both."""
    latest = fates.get("stage", fates)
    columns = {}
    if switching and len(fates["names"]) > 1:
        columns["lifetime"] = [lifetime(latest, at) for at in range(len(fates["names"]))]
    shares = {"first": fates["first"]} if first else {}
    if switching:
        shares |= {"held in the long run": latest["final"], "in its region": latest["in_region"]}
    for title, values in shares.items():
        if values:
            columns[title] = [solved_share(value) for value in values]
    rows = [
        [name(fates["names"][at]), *(column[at] for column in columns.values())]
        for at in _shown_fates(latest, ())
    ]
    if columns and latest["final"]:
        screen.table(["exact fate", *columns], rows)
    times = {}
    if first:
        times["to the first fate"] = fates["mean_commitment_time"]
        times["from the first fate to the next"] = fates["passage_time"]
    if switching and not any(latest["never_left"]):
        times["between switches"] = latest["mean_switch_time"]
    if parts := [f"{number(time, 5)} {what}" for what, time in times.items() if time]:
        text = f"on average {'; '.join(parts)}"
        if first and (fates["passage_probability"] or sum(fates["first"] or [1])) < _CERTAIN:
            text += " (among the cells that get there)"
        screen.line("exact waits", text)


def _rate(fates: Report, i: int, j: int) -> str:
    rate, interval = fates["switch_rates"][i][j], fates["switch_rates_interval"][i][j]
    if i == j or rate is None:
        return NONE
    if not rate:
        return bounded(None, interval[1])
    return f"{number(rate, 2)} ({bounded(*interval)})"


def _wait(wait: Report, verb: str) -> str:
    if wait["mean"] == 0:
        return "every cell starts committed"
    total = wait["observed"] + wait["censored"] + wait["absorbed"]
    parts = []
    if wait["absorbed"]:
        parts.append(f"{wait['absorbed']:,} of {total:,} cells can never {verb}")
    times = []
    if wait["absorbed"] >= total / 2:
        times.append("so there is no median or mean")
    for key in "median", "mean":
        if wait[key] is not None:
            times.append(
                f"{key} {ranged(wait[key], wait[f'{key}_error'], wait[f'{key}_interval'])}"
            )
        elif wait[f"{key}_bound"]:
            times.append(f"{key} {bounded(wait[f'{key}_bound'], None)}")
    parts = [", ".join([*parts, *times]) or "its time is unknown"]
    if wait["absorbed"] and wait["conditional_mean"] is not None:
        mean = (wait[f"conditional_mean{part}"] for part in ("", "_error", "_interval"))
        parts.append(f"the others take {ranged(*mean)} on average")
    if by_clock := wait["censored"] - wait["cut_short"]:
        parts.append(f"{by_clock:,} of {total:,} still waiting at the end")
    if wait["cut_short"]:
        parts.append(f"{wait['cut_short']:,} of {total:,} cut short while waiting")
    return "; ".join(parts)


def _switching(entry: Report, latest: Report) -> str:
    stage = entry["stages"][-1]["stage"] if "stages" in entry else entry["stage"]
    where = "" if stage is None else f" in stage {stage}"
    if not latest["switches"]:
        return f"none seen{where}, so each lifetime is only a lower bound"
    text = plural(latest["switches"], "switch", "switches") + where
    # Time in a fate that is never left only grows with the run, and would swamp the mean.
    if any(latest["never_left"]):
        kept = itertools.compress(map(name, latest["names"]), latest["never_left"])
        text += f"; no cell left {listed(kept, 3)}, so there is no one switching time"
    else:
        mean = (latest[f"mean_switch_time{part}"] for part in ("", "_error", "_interval"))
        text += f", one in {ranged(*mean)} of committed time"
    if entry["trajectories"] == 1:
        text += "; with one trajectory, the errors assume exponential waits"
    first = entry["fates"]["first_switch_time"]
    if stage is None and (never := first["censored"] + first["absorbed"]):
        text += f"; {plural(never, 'cell')} never switched"
        text += f", and {first['absorbed']:,} never can" if first["absorbed"] else ""
    return text


def _decision(decision: Report) -> str:
    if decision["entropy"] == 0:
        return "every cell ends alike, so there is nothing for the leader to predict"
    text = (
        f"the leader at t = {number(decision['time'], 6)} is the final fate in "
        f"{share(decision['accuracy'], decision['accuracy_interval'])} of cells"
    )
    if decision["chance"] is not None:
        chance = percent_estimate(decision["chance"], decision["chance_error"])
        text += f", against {chance} by chance"
    if decision["information"] is None:
        return f"{text}; too few cells to say how many bits it tells"
    told, error = decision["information"], decision["information_error"]
    whole = f"the outcome's {estimate(decision['entropy'], decision['entropy_error'])} bits"
    if told > Z * error:
        return f"{text}; it tells {estimate(told, error)} of {whole}"
    most = bounded(None, told + Z * error)
    return f"{text}; it tells nothing that chance could not explain ({most} of {whole})"
