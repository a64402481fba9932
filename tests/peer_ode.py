"""A published model's rate equations, as we solve them and as libRoadRunner does."""

import warnings

import numpy as np

import switchsim

# No sample falls on a round time, at which we record the state after an event and libRoadRunner
# may record that before.
END = 97.3
SAMPLES = 101


def ours(text):
    """Each recorded name's values. Raises our error if the model is refused or the solver stops."""
    config = {
        "network": {"sbml_text": text},
        "run": {"method": "ode", "time": END, "seed": 1},
        "record": {"samples": SAMPLES, "covariance": "none", "pairs": []},
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        point = switchsim.run(config, workers=1).point()
    return dict(zip(point.species, point["path"][0].T, strict=True))


def theirs(roadrunner, text, relative, absolute):
    """The amount of each species, and each value that a rule sets. Raises RuntimeError."""
    roadrunner.Logger.disableLogging()
    runner = roadrunner.RoadRunner(text)
    runner.integrator.relative_tolerance = relative
    runner.integrator.absolute_tolerance = absolute
    runner.integrator.maximum_num_steps = 100_000
    model = runner.model
    names = [*model.getFloatingSpeciesIds(), *model.getBoundarySpeciesIds()]
    names += [name for name in runner.getAssignmentRuleIds() if name not in names]
    table = np.array(runner.simulate(0, END, SAMPLES, selections=["time", *names]))
    return dict(zip(names, table[:, 1:].T, strict=True))


def difference(one, other):
    """The greatest, in any name that both have, as a share of that name's greatest size."""
    shares = [0.0]
    for name in one.keys() & other.keys():
        pair = np.array([one[name], other[name]])
        is_defined = np.isfinite(pair)
        if (is_defined[0] != is_defined[1]).any():
            return np.inf
        pair = pair[:, is_defined[0]]
        if pair.any():
            shares.append(np.ptp(pair, axis=0).max() / abs(pair).max())
    return max(shares)
