"""The results as Markdown tables, and as a chart."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.harness import Row, figure


def amount(value: float, unit: str) -> str:
    separator = "" if unit in ("x", "%", "") else " "
    return f"{figure(value)}{separator}{unit}"


def heading(title: str, row: Row) -> str:
    """Of the table that holds such a row."""
    if row.rates:
        columns = "Million events/s | Fastest other simulator | Ratio"
        return f"| {title} | {columns} |\n|---|--:|--:|--:|"
    if row.unit == "MB":
        return f"| {title} | Measured |\n|---|--:|"
    return f"| {title} | Measured | Figures compared |\n|---|--:|---|"


def line(row: Row) -> str:
    cells = [row.work, amount(row.value, row.unit)]
    if row.rates:
        ours, fastest, *_ = row.rates
        cells[1:1] = [str(row.rates[ours]), f"{row.rates[fastest]} ({fastest})"]
    elif row.unit != "MB":
        cells.append(row.detail)
    return f"| {' | '.join(cells)} |"


def miss(title: str, row: Row) -> str:
    bounds = ("at least", row.at_least), ("at most", row.at_most)
    targets = [f"{words} {amount(bound, row.unit)}" for words, bound in bounds if bound is not None]
    return f"{title}: {row.work}: {amount(row.value, row.unit)}, not {' and '.join(targets)}"


def update_page(path: Path, title: str, row: Row) -> None:
    """Rewrite the row of that name, in any table that has that title."""
    lines = path.read_text("utf-8").splitlines()
    table = None
    for at, text in enumerate(lines):
        if not text.startswith("|"):
            table = None
            continue
        first_cell = text.split("|")[1].strip()
        table = table or first_cell
        if (table, first_cell) == (title, row.work):
            lines[at] = line(row)
    path.write_text("\n".join(lines) + "\n", "utf-8")


def draw_chart(rows: Sequence[Row], path: Path) -> None:
    from matplotlib.figure import Figure

    chart = Figure(figsize=(8.5, 1.2 + 0.36 * len(rows)), layout="constrained")
    axes = chart.subplots()
    simulators = dict.fromkeys(name for row in rows for name in row.rates)
    for name, marker in zip(simulators, "osD^v<", strict=False):
        found = [(row.rates[name].median, y) for y, row in enumerate(rows) if name in row.rates]
        style = {"color": "black", "s": 70} if name == "switchsim" else {"s": 28, "alpha": 0.85}
        axes.scatter(*zip(*found, strict=True), marker=marker, label=name, zorder=2, **style)
    axes.set(xscale="log", xlabel="million events per second, one core")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_yticks(range(len(rows)), [row.work.replace("`", "") for row in rows])
    axes.invert_yaxis()
    axes.grid(color="0.9")
    chart.legend(loc="outside upper center", ncols=4, frameon=False)
    chart.savefig(path, dpi=110)
