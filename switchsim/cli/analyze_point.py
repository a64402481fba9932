"""One sweep point in one screen. Long lists are cut short; --json and `export` have them whole."""

from switchsim.analysis.selection import show
from switchsim.analysis.statistics import correlations, main_modes, statistics
from switchsim.analysis.summary import Report
from switchsim.cli import units
from switchsim.cli.analyze_fates import describe_fates, describe_solved_fates
from switchsim.cli.analyze_numbers import NONE, estimate, listed, number, percent, plural, state
from switchsim.cli.analyze_screen import Screen, name
from switchsim.meanfield.picture import MEANINGS

_MOST_SPECIES = 10
_MOST_STAGES = 6
_MOST_WARNINGS = 3


def describe_point(screen: Screen, head: Report, entry: Report) -> None:
    _describe_run(screen, head, entry)
    if "stages" in entry:
        _describe_stages(screen, entry)
    elif head["model"] == "degenerate":
        screen.line("theory", entry["theory"]["verdict"])
    elif entry["regime"]:
        _describe_theory(screen, entry)
    if entry["kernel"] == "ode":
        _describe_levels(screen, entry)
    elif entry["measured_time"] != 0:
        if "stages" not in entry:
            _describe_species(screen, entry)
            _describe_shape(screen, entry)
        _describe_outside(screen, entry)
    if priming := entry["priming"]:
        stage = entry["stages"][priming["stage"]] if "stages" in entry else entry
        if stage["theory"]["hyperplane"]:
            _describe_priming(screen, priming, "stages" in entry)
    if "fates" in entry:
        describe = describe_solved_fates if head["kind"] == "exact" else describe_fates
        describe(screen, entry["fates"])
    if "exact" in entry:
        _describe_comparison(screen, entry["exact"], "stages" in entry)
    screen.gap()
    for text in entry["warnings"][:_MOST_WARNINGS]:
        screen.line("warning", text, "bold yellow")
    if entry["warnings"][_MOST_WARNINGS:]:
        screen.line("", f"--json has all {len(entry['warnings'])} warnings")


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
    text += f" (burn-in {number(entry['burn_in'], 6)})" * bool(entry["burn_in"])
    screen.line("run", f"{text}, {units.count(entry['events'])} {steps}, seed {head['seed']}")
    if entry["approximation"]:
        screen.line("approximate", entry["approximation"], "bold yellow")
    if stopped := entry["ended_by"].get("fate"):
        stop = entry["fates"]["stop"].replace("_", " ")
        screen.line(
            "stopped", f"{stopped:,} at their {stop}; the averages cover only the way there"
        )
    if entry["stage"] is not None:
        screen.line("stage", f"the averages are of stage {entry['stage']} alone")


def _describe_theory(screen: Screen, entry: Report) -> None:
    theory, plane = entry["theory"], entry["theory"]["hyperplane"]
    near = ", but nearly critical" if plane and plane["gap"] else ""
    screen.line("regime", f"{entry['regime']}{near}: {MEANINGS[entry['regime']]}")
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


def _shown_species(entry: Report, most: int) -> list[int]:
    """All if they fit, and otherwise the most abundant, in their own order."""
    order = sorted(range(len(entry["species"])), key=lambda at: -abs(entry["mean"][at] or 0))
    return sorted(order if len(order) <= most else order[: most - 2])


def _describe_levels(screen: Screen, entry: Report) -> None:
    """Without noise, spreads and modes would describe nothing but the transient."""
    rows = [
        [name(entry["species"][at]), *(number(entry[key][at], 5) for key in ("final_mean", "mean"))]
        for at in _shown_species(entry, _MOST_SPECIES)
    ]
    screen.table(["", "at the end", "time average"], rows)
    _describe_rest(screen, entry, len(rows))


def _describe_rest(screen: Screen, entry: Report, shown: int) -> None:
    if shown < len(entry["species"]):
        text = f"the {shown} most abundant of {len(entry['species']):,}"
        screen.line("shown", f"{text}; `export --table moments` has them all")


def _describe_species(screen: Screen, entry: Report) -> None:
    cells = {(s.name, s.species): estimate(*s[2:5]) for s in statistics(entry) if s.species}
    shown, rows = _shown_species(entry, _MOST_SPECIES), []
    transient = not entry["burn_in"]
    for at in shown:
        species = entry["species"][at]
        keys = "mean", "variance", "fano", "relaxation_time"
        modes = listed(("flat" if x["flat"] else number(x["at"], 4) for x in entry["modes"][at]), 3)
        end = number(entry["final_mean"][at], 4) if transient else NONE
        rows.append([name(species), *(cells[key, species] for key in keys), modes, end])
    header = ["", "mean", "variance", "Fano factor", "relaxation time", "modes", "at the end"]
    screen.table(header, rows)
    _describe_rest(screen, entry, len(shown))
    if entry["trajectories"] == 1:
        screen.line("errors", "none for the moments, since they come from comparing trajectories")
    if promoters := entry.get("promoters"):
        for at in shown[:3]:
            parts = zip(promoters["states"], promoters["share"][at], promoters["share_error"][at])  # noqa: B905
            text = ", ".join(f"{held} {estimate(share, error)}" for held, share, error in parts)
            screen.line(
                "" if at != shown[0] else "promoter", f"{name(entry['species'][at])}: {text}"
            )


def _describe_shape(screen: Screen, entry: Report) -> None:
    pairs, known, names = entry["pairs"], correlations(entry), entry["species"]
    if len(known) > max(len(pairs), 1) or len(known) > 3:
        text = " to ".join(
            f"{value:.3f} ({name(names[i])}, {name(names[j])})"
            for value, i, j in (min(known), max(known))
        )
        sampled = "; from sampled states" * (entry["covariance_method"] == "sampled")
        screen.line("correlation", f"from {text}{sampled}")
    elif pairs:
        parts = (
            f"{estimate(pair['correlation'], pair['correlation_error'])} {_pair(pair)}"
            for pair in pairs
        )
        screen.line("correlation", listed(parts, 3))
    elif known:
        screen.line("correlation", f"{known[0][0]:.3f}")
    elif entry["covariance_method"] == "none" and len(names) > 1:
        screen.line("correlation", "not recorded; set record.covariance or record.pairs")
    if pairs and pairs[0]["modes"]:
        modes = (
            f"{'a ridge through ' * mode['flat']}{state(mode['at'])} with {percent(mode['mass'])}"
            for mode in pairs[0]["modes"]
        )
        screen.line("joint modes", f"of {_pair(pairs[0])}: {listed(modes, 4)}")


def _pair(pair: Report) -> str:
    return f"({', '.join(map(name, pair['species']))})"


def _describe_outside(screen: Screen, entry: Report) -> None:
    outside = [(share or 0, name(s)) for s, share in zip(entry["species"], entry["outside"])]  # noqa: B905
    parts = [f"{percent(share)} of {s}" for share, s in sorted(outside, reverse=True) if share]
    text = f"out of range: {listed(parts, 3)}" if parts else "no mass out of range"
    screen.line("histograms", text)


def _describe_stages(screen: Screen, entry: Report) -> None:
    stages, shown = entry["stages"], _shown_species(entry, 4)
    rows = [
        [
            str(stage["stage"]),
            number(stage["start"], 6),
            stage["regime"] or NONE,
            *(estimate(stage["mean"][at], stage["mean_error"][at]) for at in shown),
            str(len(main_modes(stage)) or NONE),
            f"{stage['fates']['switches']:,}" if "fates" in stage else NONE,
        ]
        for stage in stages
    ]
    if len(rows) > _MOST_STAGES:
        rows[_MOST_STAGES - 3 : -2] = [["...", *[""] * (len(rows[0]) - 1)]]
    means = (f"mean {name(entry['species'][at])}" for at in shown)
    screen.table(["stage", "from", "regime", *means, "modes", "switches"], rows)
    screen.line("more", f"add --stage {stages[-1]['stage']} for all about one stage")


def _describe_priming(screen: Screen, priming: Report, staged: bool) -> None:
    def of(key: str) -> str:
        value, error = priming[key], priming[f"{key}_error"]
        return estimate(value, error) if error else number(value)

    text = f"in stage {priming['stage']}, " * staged + f"{of('distance')} from the hyperplane"
    if priming["spread_along"] is not None:
        text += f"; spread {number(priming['spread_along'])} along it and "
        text += f"{number(priming['spread_across'])} across (ratio {of('spread_ratio')})"
    if priming["visited"] is not None:
        text += f"; {percent(priming['visited'])} of it visited"
        text += f" (in effect {percent(priming['visited_evenly'])})"
    if time := priming["relaxation_time"]:
        shown = of("relaxation_time") if priming["relaxation_resolved"] else estimate(None, 0, time)
        text += f"; relaxation time along it {shown}"
    screen.line("priming", text)


def _describe_comparison(screen: Screen, exact: Report, staged: bool) -> None:
    text = f"in stage {exact['stage']}, " * staged
    text += f"total variation {number(exact['total_variation'], 2)} from {exact['file']}"
    scores = [abs(z) for z in exact["mean_z"] + exact["variance_z"] if z is not None]
    if scores:
        text += f"; means and variances lie within {max(scores):.1f} standard errors of it"
    screen.line("exact", text)
    if exact["fates"]:
        describe_solved_fates(screen, exact["fates"])
