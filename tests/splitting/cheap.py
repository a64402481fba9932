"""Models on which `rare` takes a moment."""

from scipy.stats import poisson


def birth_death(production=10, low=8, high=13):
    reactions = [{"equation": "0 -> X", "rate": "production"}, {"equation": "X -> 0", "rate": 1}]
    network = {"species": {"X": 10}, "parameters": {"production": production}}
    return {
        "network": {**network, "reactions": reactions},
        "fates": {"when": {"Lo": f"X <= {low}", "Hi": f"X >= {high}"}},
    }


def _rate_up(production, low, high):
    """1 / the mean time from `low` to `high`, as a sum over the steps between."""
    law = poisson(production)
    return 1 / sum(law.cdf(x) / (production * law.pmf(x)) for x in range(low, high))


COMMON = birth_death()  # nothing is rare, so a replicate is quick
UP_RATE = _rate_up(10, 8, 13)
SWEPT = {**COMMON, "sweep": {"network.parameters.production": [10, 11]}}
