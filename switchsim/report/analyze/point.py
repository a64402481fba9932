"""One sweep point in one screen. Long lists are cut short; --json and `export` have them whole."""

from collections.abc import Sequence

from switchsim.analysis import totals
from switchsim.analysis.fates.simulated import SimulatedStage
from switchsim.analysis.selection import swept_name
from switchsim.analysis.signals import timed_triggers, varying_outputs
from switchsim.analysis.species_names import output_count
from switchsim.analysis.summary import Summary
from switchsim.analysis.view import PointView
from switchsim.errors import quote
from switchsim.model.genes.model import Genes
from switchsim.progress import track
from switchsim.report.analyze.cells import describe_drawn
from switchsim.report.analyze.comparison import describe_comparison
from switchsim.report.analyze.fates import describe_fates, lifetime
from switchsim.report.analyze.species import describe_averages, mean_text, shown_species
from switchsim.report.analyze.theory import describe_predictions, describe_priming
from switchsim.report.analyze.to_rare import describe_rare_command, unseen
from switchsim.report.numbers import NONE, count, listed, number, plural
from switchsim.report.screen import WARNING, Screen, name
from switchsim.results.arrays import Status

_FIRST_STAGES = 3  # that are shown of a long schedule
_LAST_STAGES = 2
_MAX_STAGE_COLUMNS = 4  # of lifetimes, and of means
_MAX_WARNINGS = 3
_MAX_SIGNALS = 3


def describe_point(screen: Screen, summary: Summary, species: Sequence[str]) -> None:
    view = summary.view
    staged = bool(summary.stages)
    if view.point.parameters:
        values = (
            f"{key} = {swept_name(key, value)}" for key, value in view.point.parameters.items()
        )
        screen.line("point", f"{view.point.index} of the sweep, with {', '.join(values)}")
    if view.traits.has_trajectories:
        _describe_run(screen, summary)
        describe_drawn(screen, summary)
    else:
        _describe_solution(screen, view)
    if summary.signals:
        _describe_signals(screen, summary)
    if summary.differentiation:
        describe_differentiation(screen)
    if staged:
        _describe_stages(screen, summary, species)
    elif summary.predictions:
        describe_predictions(screen, summary.predictions, view.species)
    if summary.fates:
        describe_fates(screen, summary.fates, species)
        describe_rare_command(screen, view, unseen(summary))
    describe_averages(screen, summary, species)
    describe_priming(screen, summary)
    if summary.comparison:
        describe_comparison(screen, summary.comparison, staged)
    screen.gap()
    for text in ordered_warnings(summary)[:_MAX_WARNINGS]:
        screen.line("warning", text, WARNING)
    if len(summary.warnings) > _MAX_WARNINGS:
        screen.line("", f"--json has all {len(summary.warnings)} warnings")
    if staged:
        screen.line("more", f"add --stage {view.stages[-1]} for all about one stage")


def describe_differentiation(screen: Screen) -> None:
    screen.line(
        "averages",
        "cells take a fate and mostly keep it, so means and densities are of this start and this "
        "span of time, and not of a stationary law",
    )


def ordered_warnings(summary: Summary) -> list[str]:
    """The screen has room for few, and that the two files differ must be among them."""
    mismatch = summary.comparison.warning if summary.comparison else None
    return sorted(summary.warnings, key=lambda text: text != mismatch)


def kind_name(view: PointView) -> str:
    """The kind of model, as a noun."""
    return "regulatory network" if view.kind is Genes else view.kind.kind


def _model(view: PointView) -> str:
    size = len(view.species)
    if view.kind.has_promoters:
        return f"a {view.kind.kind} of {plural(size, 'gene')}"
    if view.kind.has_reactions:
        outputs = output_count(view)
        text = f"a {kind_name(view)} of {size - outputs:,} species"
        return f"{text} and {plural(outputs, 'output')}" if outputs else text
    return f"a {view.kind.kind} {'map' if view.traits.discrete_time else 'system'}"


def _describe_solution(screen: Screen, view: PointView) -> None:
    truncation = view.point.notes["truncation"]
    screen.line(
        "solution",
        f"the master equation of {_model(view)}, on {truncation['states']:,} states; "
        f"mass at their edge {number(truncation['edge_mass'], 2)}",
    )
    if view.traits.approximation:
        screen.line("approximate", view.traits.approximation, WARNING)


def _describe_run(screen: Screen, summary: Summary) -> None:
    view = summary.view
    text = f"{_model(view)}: {plural(view.trajectories, 'trajectory', 'trajectories')}"
    if view.trajectories:
        length = totals.simulated_time(view) / view.trajectories
        if view.trajectories == 1 or set(view.ended_by) == {Status.TIME}:
            text += f" of length {number(length, 6)}"
        else:
            text += f" of mean length {number(length)}"
    if view.recording.burn_in:
        text += f" (burn-in {number(view.recording.burn_in, 6)})"
    steps = "events" if view.traits.discrete else "steps"
    text += f", {count(totals.events(view))} {steps}, seed {view.result.seed}"
    screen.line("run", f"{text}, kernel {quote(view.point.kernel)}")
    if view.traits.approximation:
        screen.line("approximate", view.traits.approximation, WARNING)
    if stopped := view.ended_by.get(Status.FATE):
        stop = view.recording.stop.replace("_", " ")
        text = f"{stopped:,} at their {stop}; the averages cover only the way there"
        screen.line("stopped", text)
    if view.stage is not None:
        what = "averages, lifetimes and final fates" if summary.fates else "averages"
        screen.line("stage", f"the {what} are of stage {view.stage} alone")


def _describe_signals(screen: Screen, summary: Summary) -> None:
    triggers = timed_triggers(summary.view)
    conditions = [one for one in summary.signals if one in triggers]
    signals = [one for one in summary.signals if one not in triggers]
    meaning = ""
    if summary.view.traits.has_trajectories:
        meaning = ", so the averages are over a law that changes; the time course follows it"
    if signals:
        verb = "varies" if len(signals) == 1 else "vary"
        screen.line("signal", f"{listed(signals, _MAX_SIGNALS)} {verb} with time{meaning}")
    if conditions:
        text = f"timed by {listed(conditions, _MAX_SIGNALS)}"
        screen.line("events", text if signals else text + meaning)
    outputs = varying_outputs(summary.view) if summary.view.traits.discrete else []
    if outputs and summary.view.traits.has_trajectories:
        names = listed(map(name, outputs[:_MAX_SIGNALS]), _MAX_SIGNALS, len(outputs))
        text = f"averages and histograms of {names} hold each value within 1/32 of its range"
        screen.line("quadrature", f"{text}; samples are exact")


def _describe_stages(screen: Screen, summary: Summary, species: Sequence[str]) -> None:
    """A row for each stage, or for the first and last few."""
    stages = summary.stages
    too_many = len(stages) > _FIRST_STAGES + 1 + _LAST_STAGES
    if too_many:
        stages = stages[:_FIRST_STAGES] + stages[-_LAST_STAGES:]
    shown = shown_species(summary, species, _MAX_STAGE_COLUMNS)
    cells = [_stage_cells(summary, stage, shown) for stage in track(stages, "analyzing stages")]
    header = [title for title, _ in cells[0]]
    rows = [[text for _, text in row] for row in cells]
    if too_many:
        blanks = [""] * (len(header) - 1)
        rows.insert(_FIRST_STAGES, ["...", *blanks])
    screen.table(header, rows)


def _stage_cells(whole: Summary, stage: Summary, shown: list[int]) -> list[tuple[str, str]]:
    """Each with the title of its column."""
    view = stage.view
    regime = stage.regime or ("driven" if stage.signals else NONE)
    if stage.regime_seen is False:
        regime += " (not seen)"
    cells = [("stage", str(view.stage)), ("from", number(view.span[0], 6)), ("regime", regime)]
    if whole.fates:
        fates = whole.fates.in_stage(view.stage)
        if 1 < len(fates.names) <= _MAX_STAGE_COLUMNS:
            for at, fate in enumerate(fates.names):
                cells.append((f"lifetime {name(fate)}", lifetime(fates, at)))
        if isinstance(fates, SimulatedStage):
            cells.append(("switches", f"{fates.distinct_switches:,}"))
    for at in shown:
        mean = mean_text(whole, at, stage.moments.mean[at])
        cells.append((f"mean {name(view.species[at])}", mean))
    cells.append(("modes", str(stage.mode_count or NONE)))
    return cells
