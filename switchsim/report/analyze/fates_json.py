"""Fates under their JSON keys, ready for `plain`."""

from switchsim.analysis.fates.decision import Decision
from switchsim.analysis.fates.shares import Shares
from switchsim.analysis.fates.simulated import SimulatedFates, SimulatedStage
from switchsim.analysis.fates.solved import SolvedFates, SolvedStage
from switchsim.analysis.fates.summary import PointFates, StageFates
from switchsim.analysis.fates.survival import Survival
from switchsim.report.keys import Json, estimate_keys


def fates_json(fates: PointFates) -> Json:
    """Of the whole run. With one stage in view, the lifetimes are that stage's, even at the top."""
    keys = _simulated(fates) if isinstance(fates, SimulatedFates) else _solved(fates)
    if fates.conditions:
        keys["conditions"] = fates.conditions
    if fates.view.stage is not None:
        keys |= _lifetimes(fates.in_view)
        keys["stage"] = stage_fates_json(fates.in_view)
    return keys


def stage_fates_json(stage: StageFates) -> Json:
    return _simulated_stage(stage) if isinstance(stage, SimulatedStage) else _solved_stage(stage)


def _simulated(fates: SimulatedFates) -> Json:
    keys = {
        "species": fates.names,
        "high": fates.high,
        "low": fates.low,
        "stop": fates.stop,
        **_shares("first", fates.first),
        **_simulated_stage(fates.in_stage(None)),
        "commitment_time": _wait(fates.commitment),
        "first_switch_time": _wait(fates.first_switch),
    }
    if fates.decision:
        keys["decision"] = _decision(fates.decision)
    return keys


def _simulated_stage(stage: SimulatedStage) -> Json:
    return {
        "names": stage.names,
        **_shares("final", stage.final),
        **_shares("in_region", stage.in_region),
        "far_from_fate": stage.far_from_fate,
        **_lifetimes(stage),
        "switches": stage.switches,
        "committed_time": stage.committed_time,
        "switch_counts": stage.switch_counts,
        "switch_rates": stage.switch_rates.value,
        "switch_rates_interval": stage.switch_rates.interval,
        **estimate_keys("mean_switch_time", stage.mean_switch_time, interval=True, bound=True),
    }


def _lifetimes(stage: StageFates) -> Json:
    simulated = isinstance(stage, SimulatedStage)
    keys = estimate_keys("lifetime", stage.lifetimes, interval=simulated, bound=True)
    if isinstance(stage, SimulatedStage):
        keys["lifetime_unsteady"] = [lifetime.unsteady for lifetime in stage.lifetimes]
    keys["never_left"] = stage.never_left
    return keys


def _shares(name: str, shares: Shares) -> Json:
    return {
        **estimate_keys(name, shares.each, interval=True),
        **estimate_keys(f"{name}_undecided", shares.undecided, interval=True),
    }


def _wait(wait: Survival) -> Json:
    return {
        "observed": wait.ended.sum(),
        "censored": wait.censored.sum(),
        "cut_short": wait.cut_short.sum(),
        "absorbed": wait.absorbed,
        **estimate_keys("median", wait.median, interval=True, bound=True),
        **estimate_keys("mean", wait.mean, interval=True, bound=True),
        **estimate_keys("conditional_mean", wait.conditional_mean, interval=True),
    }


def _decision(decision: Decision) -> Json:
    return {
        "time": decision.time,
        "entered": decision.entered,
        "by_leader": decision.by_leader,
        "by_entry_fate": decision.by_entry_fate,
        **estimate_keys("accuracy", decision.accuracy, interval=True),
        **estimate_keys("chance", decision.agreement.chance),
        **estimate_keys("advantage", decision.agreement.advantage),
        **estimate_keys("information", decision.information),
        **estimate_keys("entropy", decision.entropy),
    }


def _solved(fates: SolvedFates) -> Json:
    return {
        "species": fates.names,
        "high": fates.high,
        "low": fates.low,
        "first": _solved_shares(fates.first),
        "mean_commitment_time": fates.mean_commitment_time.value,
        "passage_probability": fates.passage_probability.value,
        "passage_time": fates.passage_time.value,
        **_solved_stage(fates.in_stage(None)),
    }


def _solved_stage(stage: SolvedStage) -> Json:
    return {
        "names": stage.names,
        "final": _solved_shares(stage.final),
        "in_region": _solved_shares(stage.in_region),
        "switch_rates": stage.switch_rates,
        "mean_switch_time": stage.mean_switch_time.value,
        "mean_switch_time_error": 0.0,
        **_lifetimes(stage),
    }


def _solved_shares(shares: Shares) -> list[float] | None:
    return shares.values if shares.known else None
