"""Circuits for the tests of the kernels."""

import numpy as np


def uneven(genes, promoters=1, seed=0, **tables):
    """A small, quick circuit in which no two rates are the same."""
    random = np.random.default_rng(seed)

    def about(rate, *shape):
        return rate * 2 ** random.uniform(-1, 1, shape)

    return {
        "circuit": {"N": genes, "R": 1, "promoters": promoters, "initial": np.arange(genes) * 2},
        "rates": {
            "basal": about(1, genes),
            "production": about(4, genes),
            "degradation": about(0.5, genes),
            "binding": about(0.4, genes, genes),
            "unbinding": about(1, genes, genes),
        },
        **tables,
    }


def sparse(genes, promoters=1, **tables):
    """As `uneven`, but each promoter binds only three proteins, and every other one not its own."""
    source = uneven(genes, promoters, **tables)
    promoter, protein = np.indices((genes, genes))
    source["rates"]["binding"] *= (protein - promoter - promoter % 2) % genes < 3
    return source


def symmetric(genes, promoters=1, **tables):
    """A small, quick circuit in the exclusive regime, which switches often."""
    return {
        "circuit": {"N": genes, "R": 1, "kappa": 0.25, "gamma": 0.5, "promoters": promoters},
        "rates": {"basal": 1, "production": 4, "degradation": 0.5},
        **tables,
    }
