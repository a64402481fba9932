"""The compiled smoothing, against SciPy's."""

import numpy as np
import pytest
from scipy import ndimage

from switchsim.analysis.smoothing import smoothed


@pytest.mark.parametrize("shape", [(1,), (40,), (1, 30), (30, 1), (23, 41)])
@pytest.mark.parametrize("widths", [(0, 0.1), (0.7, 2.3), (3, 0), (25, 30)])  # or many reflections
@pytest.mark.parametrize("occupied", [0.03, 1])
def test_smoothing_is_a_gaussian_filter_that_reflects(shape, widths, occupied):
    random = np.random.default_rng(1)
    mass = random.random(shape) * (random.random(shape) < occupied)
    mass = mass[::-1]  # a cropped or swapped density is not contiguous either
    bandwidths = widths[: len(shape)]
    expected = ndimage.gaussian_filter(mass, bandwidths, mode="reflect")
    np.testing.assert_allclose(smoothed(mass, bandwidths), expected, rtol=0, atol=1e-14)


def test_bins_that_differ_only_by_rounding_error_are_level():
    mass = np.full((20, 30), 1 / 600)
    assert len(np.unique(smoothed(mass, [1.3, 2.9]))) == 1
