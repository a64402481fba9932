"""The correlation matrix of each stage."""

import numpy as np

from switchsim.analysis.correlations import correlation_matrix
from switchsim.analysis.moments import moments
from switchsim.analysis.view import PointView
from switchsim.plots.layout import FigureLayout
from switchsim.plots.shading import colour_bar, name_columns, name_rows
from switchsim.plots.species import names_of
from switchsim.plots.style import DIVERGING, UNKNOWN


def correlations(layout: FigureLayout, view: PointView) -> None:
    species = layout.species(view)
    grid = layout.stage_panels(view, size=(4.3, 3.3), has_legend=False)
    matrices = []
    for _, stage in grid:
        matrix = correlation_matrix(stage, moments(stage))[np.ix_(species, species)]
        np.fill_diagonal(matrix, np.nan)  # its ones would set the scale
        matrices.append(matrix)
    largest = float(np.nan_to_num(np.abs(matrices)).max()) or 1.0
    sampled = view.recording.covariance == "sampled"
    for (axes, _), matrix in zip(grid, matrices, strict=True):
        image = axes.imshow(matrix, DIVERGING, vmin=-largest, vmax=largest, interpolation="nearest")
        axes.set_facecolor(UNKNOWN)  # white would read as no correlation
        name_columns(axes, names_of(view, species))
        name_rows(axes, names_of(view, species))
        colour_bar(image, axes, "correlation, from sampled states" if sampled else "correlation")
