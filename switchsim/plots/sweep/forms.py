"""A statistic across a sweep, in the form that suits the swept values: rows, curves or maps."""

from dataclasses import replace

from switchsim.plots.layout import FigureLayout
from switchsim.plots.sweep import categories, curves, maps
from switchsim.plots.sweep.points import MAX_CONDITIONS, Sweep
from switchsim.plots.sweep.statistics import chosen_series


def statistic(layout: FigureLayout, sweep: Sweep) -> None:
    options = layout.options
    if not sweep.categorical:
        keys = sweep.varying_keys(options.against, 1, 2)
        curves.curves(layout, sweep, keys, chosen_series(sweep, options))
        return
    series = chosen_series(sweep, options)
    if series[0].name == "final" and not options.statistic:
        categories.share_bars(layout, sweep, series)
    else:
        categories.by_condition(layout, sweep, series)


def final_fates(layout: FigureLayout, sweep: Sweep) -> None:
    """Every fate's share of the cells at the end."""
    options = replace(layout.options, statistic="final", species=())
    if len(sweep) <= MAX_CONDITIONS:
        categories.share_bars(layout, sweep, chosen_series(sweep, options))
        return
    keys = sweep.varying_keys(options.against, 1, 2)
    if len(keys) == 1:
        curves.curves(layout, sweep, keys, chosen_series(sweep, options))
    else:
        maps.maps(layout, sweep, keys, chosen_series(sweep, options, regimes=True))
