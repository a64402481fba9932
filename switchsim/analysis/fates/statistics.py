"""The single numbers among a summary's fates, and its distance from an exact solution."""

from collections.abc import Iterator, Mapping
from typing import Any

# Name, fate, value, error and lower bound.
Row = tuple[str, str | None, float | None, float | None, float | None]


def fate_statistics(entry: Mapping[str, Any]) -> Iterator[Row]:
    """From one of the `points` of `analyze`."""
    if fates := entry.get("fates"):
        solved = "commitment_time" not in fates
        yield from _solved(fates) if solved else _simulated(fates)
    if exact := entry.get("exact"):
        yield _row("total_variation", exact, "total_variation")


def _row(name: str, report: Mapping[str, Any], key: str) -> Row:
    return name, None, report[key], report[f"{key}_error"], report.get(f"{key}_bound")


def _lifetimes(fates: Mapping[str, Any]) -> Iterator[Row]:
    columns = fates["lifetime"], fates["lifetime_error"], fates["lifetime_bound"]
    for fate, value, error, bound in zip(fates["names"], *columns, strict=True):
        yield "lifetime", fate, value, error, bound


def _solved(fates: Mapping[str, Any]) -> Iterator[Row]:
    yield from _lifetimes(fates)
    for name in "first", "final", "in_region":
        for fate, share in zip(fates["names"], fates[name] or (), strict=False):
            yield name, fate, share, None, None
    yield "commitment_time", None, fates["mean_commitment_time"], None, None
    yield "mean_switch_time", None, fates["mean_switch_time"], None, None


def _simulated(fates: Mapping[str, Any]) -> Iterator[Row]:
    yield from _lifetimes(fates)
    for name in "first", "final", "in_region":
        columns = fates["names"], fates[name], fates[f"{name}_error"]
        for fate, share, error in zip(*columns, strict=True):
            yield name, fate, share, error, None
    yield _row("undecided", fates, "final_undecided")
    yield _row("commitment_time", fates["commitment_time"], "mean")
    yield _row("median_commitment_time", fates["commitment_time"], "median")
    yield _row("mean_switch_time", fates, "mean_switch_time")
    yield "switches", None, fates["switches"], None, None
    if decision := fates.get("decision"):
        yield _row("accuracy", decision, "accuracy")
        yield _row("information", decision, "information")
