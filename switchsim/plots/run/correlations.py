"""The correlation matrix of each stage."""

import numpy as np

from switchsim.analysis.correlations import correlation_matrix, correlation_noise
from switchsim.analysis.moments import moments
from switchsim.analysis.view import PointView
from switchsim.plots.figure import PAGE_WIDTH, width_in_inches
from switchsim.plots.layout import FigureLayout
from switchsim.plots.shading import colour_bar, name_columns, name_rows
from switchsim.plots.species import names_of
from switchsim.plots.style import DIVERGING, UNKNOWN

_SCALE_IN_ERRORS = 20  # the least, so that noise stays pale
_SCALE_WITHOUT_ERRORS = 0.25


def correlations(layout: FigureLayout, view: PointView) -> None:
    species = layout.species(view)
    grid = layout.stage_panels(view, size=(4.3, 3.3), has_legend=False)
    matrices = []
    limit = 0.0
    for _, stage in grid:
        found = moments(stage)
        matrix = correlation_matrix(stage, found)[np.ix_(species, species)]
        np.fill_diagonal(matrix, np.nan)  # its ones would set the scale
        matrices.append(matrix)
        least = _SCALE_IN_ERRORS * correlation_noise(stage, found, species)
        least = _SCALE_WITHOUT_ERRORS if np.isnan(least) else min(least, 1)
        limit = max(limit, least, np.nan_to_num(np.abs(matrix)).max())
    limit = limit or 1.0
    sampled = view.recording.covariance == "sampled"
    for (axes, _), matrix in zip(grid, matrices, strict=True):
        has_row_of_overview = layout.compact and width_in_inches(axes) > PAGE_WIDTH / 2
        image = axes.imshow(matrix, DIVERGING, vmin=-limit, vmax=limit, interpolation="nearest")
        if has_row_of_overview and not layout.single:
            axes.set_aspect("auto")
        axes.set_facecolor(UNKNOWN)  # white would read as no correlation
        name_columns(axes, names_of(view, species))
        name_rows(axes, names_of(view, species))
        colour_bar(image, axes, "correlation, from sampled states" if sampled else "correlation")
