"""Models with rare switches, and splitting them in one thread, for the tests of the method."""

import numpy as np

import switchsim
from switchsim.model.point import build_point
from switchsim.splitting.estimator import estimate, is_enough, next_check
from switchsim.splitting.pilot import run_pilot
from switchsim.splitting.replicate import run_replicate


def birth_death(when, birth=10, start=10, death=1, **tables):
    """X is made at the propensity `birth`, which may name the parameter k."""
    reactions = [{"equation": "0 -> X", "propensity": birth}, {"equation": "X -> 0", "rate": death}]
    network = {"species": {"X": start}, "parameters": {"k": 10}, "reactions": reactions}
    return {"network": network, "fates": {"when": when}, **tables}


def circuit(gamma, polymerases, binding=1, genes=2, **keys):
    return {
        "circuit": {"N": genes, "kappa": 1, "gamma": gamma, "R": polymerases, **keys},
        "rates": {"binding": binding},
        "fates": {"high": 0.8 * polymerases, "low": 0.2 * polymerases},
    }


def point_of(source):
    return build_point(switchsim.load_config(source))


def split(source, replicates, time=None, expression=None, seed=1):
    """The estimate from so many replicates."""
    point = point_of(source)
    design = run_pilot(point, seed, time, expression)
    return estimate(design, [run_replicate(point, design, seed, i) for i in range(replicates)])


def split_until(source, error, time=None, seed=1):
    """The estimate at which the stopping rule ends."""
    point = point_of(source)
    design = run_pilot(point, seed, time)
    replicates = []
    while True:
        for index in range(len(replicates), next_check(len(replicates))):
            replicates.append(run_replicate(point, design, seed, index))
        found = estimate(design, replicates)
        if is_enough(found, error):
            return found


def exact_rates(source):
    return np.array(switchsim.exact(source)["points"][0]["fates"]["switch_rates"], float)


def exact_first_fates(source, time):
    point = switchsim.exact(source, times=[time], stationary=False)["points"][0]
    return point["evolution"][0]["fates"]["first"]


def z_score(found, exact):
    return abs(found.value - exact) / found.error
