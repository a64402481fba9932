"""The single numbers in a summary, by name: what a sweep tabulates and plots."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from switchsim.analysis.errorbars import share_error
from switchsim.analysis.fates.statistics import fate_statistics
from switchsim.plain import plain

SOLVED = "master"  # the kernel of an exact solution

MEANINGS = {
    "mean": "mean",
    "final_mean": "mean at the end",
    "variance": "variance",
    "fano": "Fano factor",
    "correlation": "correlation",
    "modes": "number of modes seen",
    "relaxation_time": "relaxation time",
    "outside": "share of time outside the histogram",
    "first": "share with this first fate",
    "final": "share with this final fate",
    "undecided": "share undecided",
    "commitment_time": "mean commitment time",
    "median_commitment_time": "median commitment time",
    "mean_switch_time": "mean switching time",
    "lifetime": "lifetime of the fate",
    "switches": "switches seen",
    "in_region": "share in this fate's region at the end",
    "information": "bits that the leader tells of the fate",
    "accuracy": "share of fates that priming predicts",
    "distance": "distance from the hyperplane",
    "spread_along": "spread along the hyperplane",
    "spread_across": "spread across the hyperplane",
    "spread_ratio": "spread along / across the hyperplane",
    "visited": "share of the hyperplane visited",
    "visited_evenly": "even share of the hyperplane visited",
    "priming_relaxation_time": "relaxation time along the hyperplane",
    "event_rate": "events per unit time",
    "diverged": "share diverged",
    "total_variation": "total variation from the exact law",
}
_RELAXATION = (
    "relaxation_resolved",
    "relaxation_time",
    "relaxation_time_error",
    "relaxation_time_interval",
)


class Statistic(NamedTuple):
    name: str
    species: str | None  # None if it is of the whole point
    value: float | None
    error: float | None = None
    bound: float | None = None  # a lower bound, where the run was too short for a value
    upper_bound: float | None = None  # with both bounds, they are the ends of a 95% interval


def statistics(entry: Mapping[str, Any]) -> Iterator[Statistic]:
    """From one of the `points` of `analyze`."""
    count = entry["trajectories"]
    for at, species in enumerate(entry["species"]):
        for name in "mean", "variance", "fano":
            yield Statistic(name, species, entry[name][at], entry[f"{name}_error"][at])
        yield _relaxation("relaxation_time", species, *(entry[key][at] for key in _RELAXATION))
        error = entry["final_mean_error"][at]
        yield Statistic("final_mean", species, entry["final_mean"][at], error)
        yield Statistic("outside", species, entry["outside"][at])
    yield Statistic("modes", None, len(main_modes(entry)) or None)
    yield Statistic("correlation", None, entry["mean_correlation"], entry["mean_correlation_error"])
    if entry["simulated_time"]:
        yield Statistic("event_rate", None, entry["event_rate"], entry["event_rate_error"])
    if entry["approximation"] or entry["kernel"] == "map":
        diverged = entry["ended_by"].get("diverged", 0) / count if count else None
        error = None if diverged is None else float(share_error(diverged, count))
        yield Statistic("diverged", None, diverged, error)
    if entry.fates:
        for name, fate, found in fate_statistics(entry.fates):
            yield Statistic(name, fate, *plain([found.value, found.error, found.bound]))
    if exact := entry.get("exact"):
        distance = exact["total_variation"], exact["total_variation_error"]
        yield Statistic("total_variation", None, *distance)
    if priming := entry["priming"]:
        for name in (name for name in MEANINGS if name in priming and name != "relaxation_time"):
            yield Statistic(name, None, priming[name], priming.get(f"{name}_error"))
        yield _relaxation("priming_relaxation_time", None, *(priming[key] for key in _RELAXATION))


def _relaxation(name: str, species: str | None, *parts: Any) -> Statistic:
    resolved, time, error, (low, high) = parts
    if resolved:
        return Statistic(name, species, time, error)
    return Statistic(name, species, None, None, low, high)


def main_modes(entry: Mapping[str, Any]) -> list[Any]:
    """Those of the recorded pair or species that has most, since any one view can hide some."""
    joint: list[list[Any]] = [pair["modes"] for pair in entry["pairs"]]
    alone: list[list[Any]] = entry["modes"]
    return max(joint + alone, key=len)


def correlations(entry: Mapping[str, Any]) -> list[tuple[float, int, int]]:
    """Each known correlation between two species, with their indices."""
    rows = enumerate(entry["correlation"] or ())
    return [(x, i, j) for i, row in rows for j, x in enumerate(row) if j > i and x is not None]
