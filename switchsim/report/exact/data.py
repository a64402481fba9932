"""Solutions of the master equation, under the keys of `exact --json`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from switchsim.expressions.parser import to_text
from switchsim.master.solution import Law, LawAtTime, LongRun, Moments, Solution, Switching
from switchsim.model.fates import Fates
from switchsim.model.network.notices import SIGNED_LAWS
from switchsim.plain import plain
from switchsim.results.traits import Traits

Data = dict[str, Any]

# The keys that are there, as None, even where they were not solved for.
_LONG_RUN_KEYS = (
    "mean",
    "covariance",
    "events_per_time",
    "marginal",
    "closed_classes",
    "absorption_time",
)
_FATE_KEYS = (
    "first",
    "mean_commitment_time",
    "passage_probability",
    "passage_time",
    "final",
    "switch_rates",
    "mean_switch_time",
    "in_region",
    "lifetime",
    "lifetime_error",
    "lifetime_bound",
    "never_left",
)


def exact_data(solutions: Sequence[Solution]) -> Data:
    return {"points": [point_data(solution) for solution in solutions]}


def approximation(solutions: Sequence[Solution]) -> str | None:
    """What keeps these from being the laws of the model as it is written."""
    signed = [name for one in solutions for name in one.point.notes.get(SIGNED_LAWS, ())]
    return Traits().with_signed_laws(list(dict.fromkeys(signed))).approximation


def point_data(solution: Solution) -> Data:
    """The long run at the top level is that of the last stage."""
    point = solution.point
    truncation = solution.truncation
    data = {
        "parameters": point.parameters,
        "species": point.species,
        "truncation": {
            "states": truncation.states,
            "lower": truncation.lower,
            "upper": truncation.upper,
            "edge_mass": truncation.edge_mass,
        },
        **_long_run(solution.long_run),
    }
    if point.fates:
        data["fates"] = _fates(solution, point.fates)
    data["stages"] = _stages(solution) if len(point.starts) > 1 else []
    data["approximation"] = approximation([solution])
    data["evolution"] = [_at_time(entry) for entry in solution.evolution]
    return dict(plain(data))


def _law(law: Moments) -> Data:
    data: Data = {"mean": law.mean, "covariance": law.covariance}
    if isinstance(law, Law):
        data |= {"events_per_time": law.events_per_time, "marginal": law.marginals}
        if law.promoters is not None:
            data["promoters"] = law.promoters
    return data


def _long_run(long_run: LongRun | None) -> Data:
    data: Data = dict.fromkeys(_LONG_RUN_KEYS)
    if long_run:
        data |= _law(long_run.law)
        data["closed_classes"] = long_run.closed_classes
        data["absorption_time"] = long_run.absorption_time
    return data


def _stages(solution: Solution) -> list[Data]:
    stages = []
    for start, long_run in zip(solution.point.starts, solution.long_runs, strict=True):
        stage = {"start": start, **_long_run(long_run)}
        if long_run and long_run.switching:
            stage["fates"] = {"names": solution.fate_names, **_switching(long_run.switching)}
        stages.append(stage)
    return stages


def _fates(solution: Solution, fates: Fates) -> Data:
    no_thresholds = np.full(len(fates.names), np.nan)
    data: Data = {
        "species": solution.fate_names,
        "names": solution.fate_names,
        "high": fates.high if fates.species else no_thresholds,
        "low": fates.low if fates.species else no_thresholds,
        **dict.fromkeys(_FATE_KEYS),
    }
    if fates.conditions:
        data["conditions"] = [to_text(condition) for condition in fates.conditions[-1]]
    if solution.commitment:
        data["first"] = solution.commitment.probabilities
        data["mean_commitment_time"] = solution.commitment.mean_time
    if solution.passage:
        data["passage_probability"] = solution.passage.probability
        data["passage_time"] = solution.passage.mean_time
    if solution.switching:
        data |= _switching(solution.switching)
    return data


def _switching(switching: Switching) -> Data:
    lifetimes = switching.lifetimes
    return {
        "final": switching.shares,
        "in_region": switching.in_region,
        "switch_rates": switching.rates,
        "lifetime": lifetimes,
        # As a simulation's keys. An infinite lifetime has no number, and so no error or bound.
        "lifetime_error": np.where(np.isnan(lifetimes), np.nan, 0.0),
        "lifetime_bound": np.full(len(lifetimes), np.nan),
        "never_left": switching.never_left,
        "mean_switch_time": switching.mean_time,
    }


def _at_time(entry: LawAtTime) -> Data:
    data = {"time": entry.time, **_law(entry.law)}
    if entry.fates:
        data["fates"] = {
            "first": entry.fates.first,
            "final": entry.fates.current,
            "in_region": entry.fates.in_region,
        }
    data["error_bound"] = entry.error_bound
    return data
