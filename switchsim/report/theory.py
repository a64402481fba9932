"""The report of `switchsim.theory`, for people."""

from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from itertools import groupby
from typing import Any

from rich.console import RenderableType
from rich.table import Table

from switchsim.errors import quote
from switchsim.model.point import describe
from switchsim.report.terminal import console

Report = dict[str, Any]

_MAX_ROWS = 24
_ORDER = ("stable", "marginal", "saddle", "unstable")


def show_theory(report: Report) -> None:
    screen = console()
    for block in _sweep(report) if "points" in report else _point(report):
        screen.print(block)


def _point(point: Report) -> Iterator[RenderableType]:
    stages = point.get("stages", [point])
    for number, stage in enumerate(stages):
        if len(stages) > 1:
            yield "\n" * bool(number) + f"From time {stage['start']:g}"
        yield from _circuit(stage) if stage["model"] == "circuit" else _appendix(stage)


def _circuit(report: Report) -> Iterator[RenderableType]:
    yield f"Regime: {report['regime']} ({report['meaning']})"
    if report["near_critical"]:
        yield (
            f"Near-critical: {100 * report['critical_gap']:.3g}% from the critical hyperplane's "
            "rates, so the drift along it is slow, and noise or basal expression can outweigh it."
        )
    names = ["alpha", "beta", "kappa", *["gamma"] * (len(report["species"]) > 1)]
    yield ", ".join(f"{name} = {_constant(report[name])}" for name in names)
    if plane := report["critical_hyperplane"]:
        terms = [
            name if abs(weight - 1) < 1e-9 else f"{weight:.6g} {name}"
            for name, weight in zip(report["species"], plane["normal"], strict=True)
        ]
        terms = terms if len(terms) <= 5 else [*terms[:2], "...", terms[-1]]
        zeros, across = plane["zero_eigenvalues"], plane["transverse_eigenvalue"]
        across = " to ".join(map(_number, across if isinstance(across, list) else [across]))
        yield (
            f"Critical hyperplane: {' + '.join(terms)} = {plane['total']:.6g}. All of it is steady,"
            f" with {zeros} zero eigenvalue{'s' * (zeros > 1)} along it and {across} across it."
        )
    yield from _picture("Without basal expression, as in the paper", report, report["species"])
    yield from _picture("With basal expression", report["with_basal"], report["species"])
    if (gamma := report["with_basal"]["critical_gamma"]) is not None:
        yield f"The state with all genes equal loses stability at gamma = {gamma:.6g}."


def _picture(title: str, picture: Report, species: Sequence[str]) -> Iterator[RenderableType]:
    states, count = picture["steady_states"], picture["count"]
    if not states:
        yield f"\n{title}: no steady states are given, because {picture['note']}."
        return
    by_class = any(state["multiplicity"] > 1 for state in states)
    if any(state["dimension"] for state in states):
        yield f"\n{title}: a continuum, shown by its corners and the middle of each face"
    else:
        yield f"\n{title}: {_count(count)} steady state{'s' * (count != 1)}"
    if len(states) > _MAX_ROWS:
        states = sorted(states, key=lambda state: _ORDER.index(state["stability"]))
    columns = species if len(species) <= 4 else ["levels"]
    yield _table(
        [*["count"] * by_class, *columns, "stability", "eigenvalues"],
        (
            [
                *[_count(state["multiplicity"])] * by_class,
                *(map(_number, state["x"]) if len(species) <= 4 else [_repeats(state["x"])]),
                state["stability"],
                _eigenvalues(state),
            ]
            for state in states[:_MAX_ROWS]
        ),
    )
    if len(states) > _MAX_ROWS:
        yield f"... and {len(states) - _MAX_ROWS:,} more rows, which --json gives"
    if picture["note"]:
        yield f"Note: {picture['note']}."


def _appendix(report: Report) -> Iterator[RenderableType]:
    yield report["verdict"]
    (left, right), (bottom, top) = report["region"]
    yield f"Region examined: x from {left:g} to {right:g}, y from {bottom:g} to {top:g}"
    for name in "f", "g":
        place = report["violations"].get(name)
        outcome = f"fails near {_place(place)}" if place else "holds"
        yield f"Premise that {name} is finite and never 0: {outcome}"
    if centre := report["center"]:
        stability = f"{centre['stability']}, with eigenvalues {_eigenvalues(centre)}"
        yield f"Centre {_place(centre['x'])}: {stability}"
    parts = [(curve, part) for curve in report["curves"] for part in curve["parts"]]
    if parts:
        yield f"\nThe curve phi = 0, along which one eigenvalue is {report['theorem'] - 1}"
        yield _table(
            ["part", "stable", "other eigenvalue"],
            (
                [
                    f"closed loop through {_place(part['from'])}"
                    if curve["closed"] and len(curve["parts"]) == 1
                    else f"{_place(part['from'])} to {_place(part['to'])}",
                    "yes" if part["stable"] else "no",
                    " to ".join(dict.fromkeys(_number(x, 4) for x in part["eigenvalue_range"])),
                ]
                for curve, part in parts[:_MAX_ROWS]
            ),
        )
    if len(parts) > _MAX_ROWS:
        yield f"... and {len(parts) - _MAX_ROWS:,} more parts, which --json gives"


def _sweep(report: Report) -> Iterator[RenderableType]:
    is_circuit, timed = report["model"] == "circuit", any("stages" in p for p in report["points"])
    facts = ["stable states", "with basal"] if is_circuit else ["centre", "stable share of curve"]
    yield _table(
        [*report["parameters"], *["from time"] * timed, "regime", *facts],
        (
            [
                *(_number(v) if isinstance(v, float) else quote(v) for v in values.values()),
                *[_number(stage.get("start", 0))] * timed,
                stage["regime"] + " (near-critical)" * stage.get("near_critical", False),
                *_facts(stage),
            ]
            for point in report["points"]
            for values in [point["parameters"]]
            for stage in point.get("stages", [point])
        ),
    )
    yield "\nBifurcations" if report["bifurcations"] else "\nNo bifurcation was found."
    for one in report["bifurcations"]:
        picture = {None: "", False: ", without basal", True: ", with basal"}[one["basal"]]
        fixed = f" ({describe(one['parameters'])})" if one["parameters"] else ""
        below, above = one["below"], one["above"]
        change = f"{below} on both sides" if below == above else f"{below} to {above}"
        yield f"  {one['key']} = {one['value']:.6g}{fixed}{picture}: {one['kind']}; {change}"
    if report["bifurcations_note"]:
        yield f"Note: {report['bifurcations_note']}."


def _facts(stage: Report) -> list[str]:
    if stage["model"] != "circuit":
        centre = stage["center"]["stability"] if stage["center"] else "undefined"
        return [centre, f"{stage['stable_share']:.0%}" if stage["curves"] else "no curve"]
    facts = []
    for states in stage["steady_states"], stage["with_basal"]["steady_states"]:
        stable = sum(state["multiplicity"] for state in states if state["stability"] == "stable")
        spread = any(s["dimension"] and s["stability"] == "marginal" for s in states)
        facts.append("a continuum" if spread else _count(stable) if states else "-")
    return facts


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> Table:
    table = Table(box=None, padding=(0, 0, 0, 2))
    for heading in headings:
        table.add_column(heading, overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def _number(value: float | None, figures: int = 6) -> str:
    return "infinite" if value is None else f"{value:.{figures}g}"


def _count(count: int) -> str:
    return f"{count:,}" if count < 10**12 else f"{Decimal(count):.3e}"


def _constant(value: Any) -> str:
    if not isinstance(value, list):
        return _number(value)
    if not isinstance(value[0], list):
        return f"[{', '.join(map(_number, value))}]"
    cross = [x for i, row in enumerate(value) for j, x in enumerate(row) if i != j]
    finite = [x for x in cross if x is not None]
    return f"{_number(min(finite))} to {_number(None if None in cross else max(finite))}"


def _place(point: Sequence[float]) -> str:
    size = max(map(abs, point))
    return f"({', '.join(_number(x if abs(x) > 1e-9 * size else 0, 4) for x in point)})"


def _repeats(values: Iterable[float | str]) -> str:
    words = (value if isinstance(value, str) else _number(value) for value in values)
    groups = ((word, len(list(group))) for word, group in groupby(words))
    return ", ".join(word if times == 1 else f"{word} (x{times})" for word, times in groups)


def _eigenvalues(state: Report) -> str:
    pairs = zip(state["eigenvalues"], state["eigenvalues_imaginary"], strict=True)
    return _repeats(_number(real, 4) + (f"{imag:+.4g}i" if imag else "") for real, imag in pairs)
