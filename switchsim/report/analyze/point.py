"""One sweep point in one screen. Long lists are cut short; --json and `export` have them whole."""

from collections.abc import Sequence

from switchsim.analysis.selection import show
from switchsim.analysis.statistics import main_modes
from switchsim.analysis.summary import Report
from switchsim.report import numbers
from switchsim.report.analyze.comparison import describe_comparison
from switchsim.report.analyze.fates import describe_fates, lifetime
from switchsim.report.analyze.species import describe_averages, shown_species
from switchsim.report.numbers import (
    NONE,
    bounded,
    estimate,
    listed,
    number,
    percent,
    plural,
    state,
)
from switchsim.report.screen import Screen, name

_MAX_STAGES = 6
_MAX_STAGE_COLUMNS = 4  # of lifetimes, and of means
_MAX_WARNINGS = 3


def describe_point(screen: Screen, head: Report, entry: Report, species: Sequence[str]) -> None:
    _describe_run(screen, head, entry)
    if "stages" in entry:
        _describe_stages(screen, entry, species)
    elif head["model"] == "degenerate":
        screen.line("theory", entry["theory"]["verdict"])
    elif entry["regime"]:
        _describe_theory(screen, entry)
    if entry.fates:
        describe_fates(screen, entry.fates, species)
    describe_averages(screen, entry, species)
    if priming := entry["priming"]:
        stage = entry["stages"][priming["stage"]] if "stages" in entry else entry
        if stage["theory"]["hyperplane"]:
            _describe_priming(screen, priming, "stages" in entry)
    if "exact" in entry:
        describe_comparison(screen, entry.comparison, "stages" in entry)
    screen.gap()
    for text in ordered_warnings(entry)[:_MAX_WARNINGS]:
        screen.line("warning", text, "bold yellow")
    if entry["warnings"][_MAX_WARNINGS:]:
        screen.line("", f"--json has all {len(entry['warnings'])} warnings")
    if "stages" in entry:
        screen.line("more", f"add --stage {entry['stages'][-1]['stage']} for all about one stage")


def ordered_warnings(entry: Report) -> list[str]:
    """The screen has room for few, and that the two files differ must be among them."""
    if "exact" not in entry:
        return list(entry["warnings"])
    return sorted(entry["warnings"], key=lambda text: not text.startswith(entry["exact"]["file"]))


def _regime_label(stage: Report) -> str:
    """The mean field's, marked where the cells do not bear it out."""
    if stage["regime_seen"] is False:
        return f"{stage['regime']} (not seen)"
    return stage["regime"] or NONE


def _describe_run(screen: Screen, head: Report, entry: Report) -> None:
    count, size = entry["trajectories"], len(entry["species"])
    model = {
        "circuit": f"a circuit of {plural(size, 'gene')}",
        "network": f"a network of {size:,} species",
        "degenerate": f"a degenerate {'map' if entry['kernel'] == 'map' else 'system'}",
    }[head["model"]]
    if entry["parameters"]:
        values = (f"{key} = {show(value)}" for key, value in entry["parameters"].items())
        screen.line("point", f"{entry['index']} of the sweep, with {', '.join(values)}")
    if head["kind"] == "exact":
        cut = entry["notes"]["truncation"]
        text = f"the master equation of {model}, on {cut['states']:,} states"
        screen.line("solution", f"{text}; mass at their edge {number(cut['edge_mass'], 2)}")
        return
    steps = "events" if entry["kernel"] not in ("ode", "langevin", "sde", "map") else "steps"
    text = f"{model}: {plural(count, 'trajectory', 'trajectories')}"
    if count:
        even = set(entry["ended_by"]) == {"time"} or count == 1
        length = entry["simulated_time"] / count
        text += f" of length {number(length, 6)}" if even else f" of mean length {number(length)}"
    if entry["burn_in"]:
        text += f" (burn-in {number(entry['burn_in'], 6)})"
    screen.line("run", f"{text}, {numbers.count(entry['events'])} {steps}, seed {head['seed']}")
    if entry["approximation"]:
        screen.line("approximate", entry["approximation"], "bold yellow")
    if stopped := entry["ended_by"].get("fate"):
        stop = entry["fates"]["stop"].replace("_", " ")
        screen.line(
            "stopped", f"{stopped:,} at their {stop}; the averages cover only the way there"
        )
    if entry["stage"] is not None:
        what = "averages, lifetimes and final fates" if "fates" in entry else "averages"
        screen.line("stage", f"the {what} are of stage {entry['stage']} alone")


def _describe_theory(screen: Screen, entry: Report) -> None:
    theory, plane = entry["theory"], entry["theory"]["hyperplane"]
    near = ", but nearly critical" if plane and plane["gap"] else ""
    screen.line("regime", f"{entry['regime']}{near}: {entry['regime_description']}")
    paper, basal = (
        _states(theory[f"{key}attractors"], theory[f"{key}attractor_count"])
        for key in ("", "basal_")
    )
    if plane and not plane["gap"]:
        terms = [
            name(species) if weight == 1 else f"{number(weight)} {name(species)}"
            for species, weight in zip(entry["species"], plane["normal"], strict=True)
        ]
        terms = terms if len(terms) <= 3 else [terms[0], "...", terms[-1]]
        paper = f"{' + '.join(terms)} = {number(plane['total'], 4)}"
    parts = [paper, f"with basal expression, {basal}" if basal and basal != paper else ""]
    if any(parts):
        screen.line("mean field", "; ".join(filter(None, parts)))


def _states(states: list[list[float]], count: int) -> str:
    return listed(map(state, states), 3 if states and len(states[0]) <= 3 else 1, count)


def _describe_stages(screen: Screen, entry: Report, species: Sequence[str]) -> None:
    stages = entry["stages"]
    fates = entry["fates"]["names"] if "fates" in stages[-1] else []
    lasting = range(len(fates)) if 1 < len(fates) <= _MAX_STAGE_COLUMNS else ()
    shown = shown_species(entry, species, _MAX_STAGE_COLUMNS)
    rows = []
    for stage in stages:
        switches = stage.get("fates", {}).get("switches")
        rows.append(
            [
                str(stage["stage"]),
                number(stage["start"], 6),
                _regime_label(stage),
                *(lifetime(entry.fates.in_stage(stage["stage"]), at) for at in lasting),
                NONE if switches is None else f"{switches:,}",
                *(estimate(stage["mean"][at], stage["mean_error"][at]) for at in shown),
                str(len(main_modes(stage)) or NONE),
            ]
        )
    if len(rows) > _MAX_STAGES:
        rows[_MAX_STAGES - 3 : -2] = [["...", *[""] * (len(rows[0]) - 1)]]
    lifetimes = (f"lifetime {name(fates[at])}" for at in lasting)
    means = (f"mean {name(entry['species'][at])}" for at in shown)
    screen.table(["stage", "from", "regime", *lifetimes, "switches", *means, "modes"], rows)


def _describe_priming(screen: Screen, priming: Report, staged: bool) -> None:
    def of(key: str) -> str:
        value, error = priming[key], priming[f"{key}_error"]
        return estimate(value, error) if error else number(value)

    text = f"{of('distance')} from the hyperplane"
    if staged:
        text = f"in stage {priming['stage']}, {text}"
    if priming["spread_along"] is not None:
        text += f"; spread {of('spread_along')} along it and "
        text += f"{of('spread_across')} across (ratio {of('spread_ratio')})"
    if priming["visited"] is not None:
        visited = "all" if priming["visited"] == 1 else f"at least {percent(priming['visited'])}"
        text += f"; {visited} of it visited"
        text += f" (in effect {percent(priming['visited_evenly'])})"
    time = bounded(*priming["relaxation_time_interval"])
    if priming["relaxation_resolved"]:
        time = of("relaxation_time")
    if time != NONE:
        text += f"; relaxation time along it {time}"
    screen.line("priming", text)
