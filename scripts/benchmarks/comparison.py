"""One model on switchsim and on other simulators, which must give the same answer."""

import time
from functools import partial
from itertools import count

import numpy as np

import switchsim
from benchmarks.configs import with_run
from benchmarks.harness import Options, Row, Table, event_rate, interleave, shortened
from benchmarks.peers import PEERS, Simulate, forms
from switchsim.arrays import Floats
from switchsim.model.network.reactions import Network
from switchsim.model.point import build_point

_SAMPLES = 101  # a tenth of what we record, and they keep no histograms
_TRIAL_SHARE = 0.1  # of the time, and of the samples
_TRIAL_SECONDS = 0.06
_ROUND_SECONDS = 0.25
_LEADERS = 2
_REFERENCE_TRAJECTORIES = 32
_AGREEMENT = 6  # standard errors
_LARGE = 200  # reactions


class Reference:
    """Our answer for a config. Peers do not count events, so each is credited with our mean."""

    def __init__(self, source: Table, samples: int) -> None:
        record = {"samples": samples, "keep": _REFERENCE_TRAJECTORIES}
        source = with_run(source, trajectories=_REFERENCE_TRAJECTORIES) | {"record": record}
        point = switchsim.run(source).point()
        self._time = source["run"]["time"]
        self._samples = samples
        self._events = float(point["events"].mean())
        self._paths = point["path"]
        self._seeds = count(1)
        self._seen: dict[str, list[Floats]] = {}

    def rate_of(self, name: str, simulate: Simulate, budget: float) -> float:
        """Million events a second, over as many trajectories as fill so many seconds."""
        paths = []
        began = time.perf_counter()
        while not paths or time.perf_counter() - began < budget:
            paths.append(simulate(self._time, self._samples, next(self._seeds)))
        took = time.perf_counter() - began
        self._seen.setdefault(name, []).extend(paths)
        return len(paths) * self._events / took / 1e6

    def check_answers(self, work: str) -> None:
        for name, paths in self._seen.items():
            # We record no promoters of a circuit, and they record no outputs.
            shared = min(self._paths.shape[2], paths[0].shape[1])
            expected = _features(self._paths[..., :shared])
            found = _features(np.array(paths)[..., :shared])
            error = expected.std(axis=0, ddof=1) * np.sqrt(1 / len(found) + 1 / len(expected))
            if np.any(np.abs(found.mean(axis=0) - expected.mean(axis=0)) > _AGREEMENT * error):
                raise RuntimeError(f"{work}: {name} gives {found.mean(0)}, not {expected.mean(0)}")


def _features(paths: Floats) -> Floats:
    """For each trajectory: the mean total, and the mean square, which feels any competition."""
    return np.column_stack([paths.sum(2).mean(1), np.square(paths).sum(2).mean(1)])


def _peer_names(network: Network, has_formulas: bool, options: Options) -> list[str]:
    """Unless all are asked for, without those that are slow to set up, and never the fastest."""
    if options.all_peers:
        return list(PEERS)
    left_out = {"COPASI", "GillesPy2"}
    if len(network.reactions) > _LARGE:
        left_out.add("rebop dense")
    if not has_formulas:
        left_out.add("BNGsim from SBML")
    return [name for name in PEERS if name not in left_out]


def _set_up_peers(source: Table, options: Options) -> dict[str, Simulate]:
    network = build_point(switchsim.load_config(source)).networks[0]
    has_formulas = any(entry.rate is None for entry in network.section.reactions)
    return {
        f"{name} ({form})": PEERS[name](section)
        for form, section in forms(network).items()
        for name in _peer_names(network, has_formulas, options)
    }


def _simulator(entry: str) -> str:
    return entry.split()[0]


def compare(work: str, source: Table, target: float, options: Options, rounds: int) -> Row:
    """Each form of each peer has a short trial. The leaders then take turns with switchsim."""
    source = options.sized(source)
    peers = _set_up_peers(source, options)
    short = Reference(shortened(source, _TRIAL_SHARE), round(_TRIAL_SHARE * _SAMPLES))
    trials = {name: partial(short.rate_of, name, peers[name], _TRIAL_SECONDS) for name in peers}
    trial = interleave(trials, 1)
    short.check_answers(work)

    whole = Reference(source, _SAMPLES)
    ranked = sorted(peers, key=lambda name: -trial[name].median)
    leaders = {
        name: partial(whole.rate_of, name, peers[name], _ROUND_SECONDS)
        for name in ranked[:_LEADERS]
    }
    rates = interleave({"switchsim": partial(event_rate, source), **leaders}, rounds)
    whole.check_answers(work)

    ours = rates["switchsim"]
    fastest = max(leaders, key=lambda name: rates[name].median)
    best_forms = {"switchsim": ours, _simulator(fastest): rates[fastest]}
    for name in ranked:
        best_forms.setdefault(_simulator(name), rates.get(name, trial[name]))
    return Row(work, ours.over(rates[fastest]), at_least=target, rates=best_forms)
