"""Models whose stationary statistics are known, each with the answers by the key that reports them.

An answer's name is (path, index): the dotted keys of `analyze`, and a place in their lists.
"""

import itertools
from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np
from kernels.direct import reactions_of
from scipy import linalg, sparse, stats
from scipy.sparse.linalg import splu

import switchsim
from switchsim.model.point import build_point


class Model(NamedTuple):
    document: dict
    answers: dict
    memory: float  # its slowest time, in which runs are measured out
    event_rate: float


def moment_answers(mean, covariance, tau, species):
    deviation = np.sqrt(np.diag(covariance))
    correlation = covariance / np.outer(deviation, deviation)
    answers = {}
    for i in species:
        answers["mean", i] = answers["final_mean", i] = mean[i]
        answers["variance", i] = covariance[i, i]
        answers["fano", i] = covariance[i, i] / mean[i]
        answers["relaxation_time", i] = tau[i]
    for i, j in itertools.combinations(species, 2):
        answers["covariance", (i, j)] = covariance[i, j]
        answers["correlation", (i, j)] = correlation[i, j]
    if len(species) > 1:
        answers["mean_correlation", ()] = correlation[np.triu_indices(len(mean), 1)].mean()
    if len(mean) in (2, 3) and list(species[:2]) == [0, 1]:
        answers["pairs.covariance", 0] = covariance[0, 1]
        answers["pairs.correlation", 0] = correlation[0, 1]
    return answers


def network(start, reactions):
    """Each reaction is a change by species, and a propensity."""

    def side(change, sign):
        return " + ".join(f"{sign * n} {name}" for name, n in change.items() if sign * n > 0) or "0"

    listed = [
        {"equation": f"{side(change, -1)} -> {side(change, 1)}", "propensity": propensity}
        for change, propensity in reactions
    ]
    return {"network": {"species": start, "reactions": listed}}


def linear(start, reactions, species=None, more=None):
    """Propensities are linear, as {species or 1: coefficient}, so the moment equations close."""
    names = list(start)
    change = np.array([[step.get(name, 0) for name in names] for step, _ in reactions], float).T
    slope = np.array([[law.get(name, 0) for name in names] for _, law in reactions], float)
    constant = np.array([law.get(1, 0) for _, law in reactions], float)
    # The state stays in the span of the changes, where conservation laws do not show.
    basis, initial = linalg.orth(change), np.array(list(start.values()), float)
    drift = basis.T @ change @ slope @ basis
    mean = initial - basis @ linalg.solve(drift, basis.T @ change @ (constant + slope @ initial))
    rates = constant + slope @ mean
    noise = basis.T @ (change * rates) @ change.T @ basis
    within = linalg.solve_continuous_lyapunov(drift, -noise)
    covariance = basis @ within @ basis.T
    tau = -np.diag(basis @ linalg.solve(drift, within) @ basis.T) / np.diag(covariance)
    answers = moment_answers(mean, covariance, tau, species or range(len(names)))
    written = [
        (step, " + ".join(f"({factor}) * {name}" for name, factor in law.items()))
        for step, law in reactions
    ]
    memory = 1 / -linalg.eigvals(drift).real.max()
    return Model(network(start, written), answers | (more or {}), memory, rates.sum())


def poisson(level, base=0):
    """A count that is Poisson above a base, and relaxes in time 1."""
    reactions = [({"X": 1}, {1: level}), ({"X": -1}, {"X": 1, 1: -base})]
    peak = {("modes.at", (0, 0)): base + int(level)}
    model = linear({"X": base + round(level)}, reactions, more=peak)
    return model._replace(answers=model.answers | {("event_rate", ()): 2 * level})


def bursts(size):
    """Poisson in units of `size`, so that the deviation is as large as the count."""
    reactions = [({"X": size}, {1: 10}), ({"X": -size}, {"X": 1 / size})]
    return linear({"X": 10 * size}, reactions)


def exchange(total):
    """A is a large count less the small count B."""
    reactions = [({"A": -1, "B": 1}, {1: 10}), ({"A": 1, "B": -1}, {"B": 1})]
    model = linear({"A": total - 10, "B": 10}, reactions)
    # The correlation is -1 in every run, but for rounding.
    answers = {name: x for name, x in model.answers.items() if "correlation" not in name[0]}
    return model._replace(answers=answers)


def telegraph(on, off, production, decay, basal=0):
    """A gene G that makes X while it is on."""
    reactions = [
        ({"G": 1}, {1: on, "G": -on}),
        ({"G": -1}, {"G": off}),
        ({"X": 1}, {1: basal, "G": production}),
        ({"X": -1}, {"X": decay}),
    ]
    return linear({"G": 0, "X": 0}, reactions)


def two_levels(gap, share, level=10.5):
    """X is Poisson, and `gap` higher while G is on, which it is for this share of the time."""
    counts = np.arange(gap + 100)
    low = stats.poisson(level).pmf
    law = (1 - share) * low(counts) + share * low(counts - gap)
    middle = int(level) + gap // 2
    peaks = law[:middle].argmax(), middle + law[middle:].argmax()
    valley = peaks[0] + law[peaks[0] : peaks[1]].argmin()
    below = law[:valley].sum() + law[valley] / 2
    modes = {}
    for at, (peak, mass) in enumerate(zip(peaks, (below, 1 - below), strict=True)):
        modes["modes.at", (1, at)], modes["modes.mass", (1, at)] = peak, mass
        modes["pairs.modes.at", (0, at, 1)] = int(level) + gap * at
        modes["pairs.modes.mass", (0, at)] = share if at else 1 - share
    reactions = [
        ({"G": 1, "X": gap}, {1: share / 2, "G": -share / 2}),
        ({"G": -1, "X": -gap}, {"G": (1 - share) / 2}),
        ({"X": 1}, {1: level}),
        ({"X": -1}, {"X": 1, "G": -gap}),
    ]
    model = linear({"G": 0, "X": round(level)}, reactions, [1], modes)
    return model._replace(document=model.document | {"record": {"upper": [1, gap + 50]}})


def oscillator(damping):
    """X and Y circle (1000, 1000) at angular frequency 1, with an autocorrelation e^(-at) cos t."""
    drifts = {
        "X": f"(1000 - Y + {damping} * (1000 - X))",
        "Y": f"(X - 1000 + {damping} * (1000 - Y))",
    }
    reactions = [
        ({name: sign}, f"0.5 + max({sign} * {drift}, 0)")
        for name, drift in drifts.items()
        for sign in (1, -1)
    ]
    answers = {("mean", 0): 1000, ("final_mean", 0): 1000, ("correlation", (0, 1)): 0}
    answers["relaxation_time", 0] = damping / (1 + damping**2)
    return Model(
        network({"X": 1000, "Y": 1000}, reactions), answers, 1 / damping, 0.7 / damping + 4
    )


def _stationary(circuit):
    """The states, law and generator of a small circuit, from its master equation."""
    reactions = [reaction for reaction in reactions_of(circuit) if reaction[0] > 0]
    start = frozenset((("A", gene), 1) for gene in range(circuit.size))
    ceiling = 3 * circuit.beta.max() + 10
    states, index, entries = [start], {start: 0}, []
    for here, state in enumerate(states):
        count = Counter(dict(state))
        for rate, reactants, products in reactions:
            propensity = rate * np.prod([count[one] for one in reactants])
            after = count - Counter(reactants) + Counter(products)
            if propensity and after.total() <= ceiling:
                there = index.setdefault(frozenset(after.items()), len(states))
                if there == len(states):
                    states.append(frozenset(after.items()))
                entries += [(propensity, here, there), (-propensity, here, here)]
    values, *places = zip(*entries, strict=True)
    generator = sparse.csc_array((values, places))
    law = np.append(1, splu(generator[1:, 1:]).solve(-generator[[0], 1:].toarray()[0], "T"))
    return list(map(dict, states)), law / law.sum(), generator


def circuit(genes, gamma):
    """With gamma = 0 the genes are independent, and one is solved for all."""

    def document(size):
        return {
            "circuit": {"N": size, "R": 1, "kappa": 0.5, "gamma": gamma, "initial": 4},
            "rates": {"basal": 2, "production": 8, "degradation": 1, "binding": 1},
            "record": {"promoters": True},
        }

    size = genes if gamma else 1
    (model,) = build_point(switchsim.load_config(document(size) | {"run": {"time": 1}}), 0).models
    states, law, generator = _stationary(model)
    counts = np.array([[state.get(("X", n), 0) for n in range(size)] for state in states])
    mean = law @ counts
    offsets = counts - mean
    # The integral over time of each offset's expectation, from each state.
    later = np.insert(splu(generator[1:, 1:]).solve(-offsets[1:]), 0, 0, axis=0)
    copies = np.eye(genes // size)
    covariance = np.kron(copies, (offsets.T * law) @ offsets)
    integral = np.kron(copies, (offsets.T * law) @ later)
    mean, tau = np.resize(mean, genes), np.diag(integral) / np.diag(covariance)
    answers = moment_answers(mean, covariance, tau, [0, 1])
    for at, held in enumerate([("A", 0), ("AX", 0, 0)]):
        answers["promoters.share", (0, at)] = law @ [held in state for state in states]
    normal = np.full(genes, genes**-0.5)
    distance = mean @ normal - model.exclusive_level[0] * normal[0]
    across = normal @ covariance @ normal
    within = np.trace(covariance) - across
    priming = {
        "distance": distance,
        "rms_distance": np.sqrt(distance**2 + across),
        "spread_along": np.sqrt(within / (genes - 1)),
        "spread_across": np.sqrt(across),
        "spread_ratio": np.sqrt(within / (genes - 1) / across),
        "relaxation_time": (np.trace(integral) - normal @ integral @ normal) / within,
    }
    answers |= {(f"priming.{name}", ()): value for name, value in priming.items()}
    event_rate = -(law @ generator.diagonal()) * len(copies)
    return Model(document(genes), answers, 1.5 * tau[0], event_rate)


_MODELS = {
    "count of 1": lambda: poisson(1.2),
    "count of 1e3": lambda: poisson(10.5, 1000),
    "count of 1e9": lambda: exchange(10**9),
    "bursts to 1e6": lambda: bursts(2**17),
    "busy while on": lambda: telegraph(0.5, 0.5, 20, 20),
    "rare state": lambda: telegraph(0.02, 1, 10, 2),
    "fast and slow": lambda: telegraph(0.05, 0.05, 3, 2, basal=6),
    "oscillator": lambda: oscillator(0.1),
    "far modes": lambda: two_levels(5000, 0.3),
    "near modes": lambda: two_levels(14, 0.5),
    "two genes": lambda: circuit(2, 0.5),
    "four genes": lambda: circuit(4, 0),
}
NAMES = tuple(_MODELS)


@cache
def model(name):
    return _MODELS[name]()
