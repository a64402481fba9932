"""A statistic across a sweep, in the form that suits the swept values: rows, curves or maps."""

from dataclasses import replace

from switchsim.plots.layout import FigureLayout
from switchsim.plots.sweep import categories, curves, maps
from switchsim.plots.sweep.axes import MAX_CONDITIONS, Sweep
from switchsim.plots.sweep.values import one_statistic

_STACKED = ("first", "final")


def statistic(sheet: FigureLayout, sweep: Sweep) -> None:
    if sweep.categorical:
        series, _ = one_statistic(sweep, sheet.options)
        if series[0].name in _STACKED and not sheet.options.statistic:
            categories.share_bars(sheet, sweep, series)
        else:
            categories.by_condition(sheet, sweep, series)
    else:
        keys = sweep.keys(sheet, 1, 2)
        curves.curves(sheet, sweep, keys, one_statistic(sweep, sheet.options)[0])


def final_fates(sheet: FigureLayout, sweep: Sweep) -> None:
    """Every fate's share of the cells at the end."""
    options = replace(sheet.options, statistic="final", species=())
    if len(sweep.indices) <= MAX_CONDITIONS:
        categories.share_bars(sheet, sweep, one_statistic(sweep, options)[0])
    elif len(keys := sweep.keys(sheet, 1, 2)) == 1:
        curves.curves(sheet, sweep, keys, one_statistic(sweep, options)[0])
    else:
        maps.maps(sheet, sweep, keys, *one_statistic(sweep, options))
