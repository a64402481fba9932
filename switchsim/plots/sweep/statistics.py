"""Which statistic a plot of a sweep shows."""

from collections.abc import Sequence

from switchsim.analysis.estimate import Kind
from switchsim.analysis.statistics import STATISTICS, all_statistics
from switchsim.analysis.summary import Summary
from switchsim.errors import InputError, quote, suggest
from switchsim.plots.models import counts_molecules, has_like_genes
from switchsim.plots.options import Options
from switchsim.plots.sweep.points import Sweep
from switchsim.plots.sweep.series import Series


def chosen_series(sweep: Sweep, options: Options, regimes: bool = False) -> list[Series]:
    """Of the statistic that was asked for, or else of the most informative that is known.

    With `regimes`, these are measured on the same pass over the points.
    """
    names = [_checked(options.statistic)] if options.statistic else _defaults(sweep)
    for name in names:
        sweep.measurements.measure([name], regimes)
        if series := sweep.measurements.series(name, options.species):
            return series
    raise InputError(
        f"{sweep.result.name}: has no value of {names[0]} at these points; {_remedy(sweep, names)}"
    )


def _remedy(sweep: Sweep, tried: Sequence[str]) -> str:
    """It offers only what the first point has a value or a bound of."""
    estimates = all_statistics(Summary(sweep.first, sweep.exact))
    known = [name for name, _, estimate in estimates if estimate.kind is not Kind.UNKNOWN]
    others = [name for name in dict.fromkeys(known) if name not in tried]
    if others:
        return f"choose a --statistic from {', '.join(others)}"
    if sweep.first.traits.has_trajectories:
        return "run it for longer, or lower run.burn_in"
    return "solve it again without --no-stationary"


def _checked(asked: str) -> str:
    name = str(asked).strip().lower().replace("-", "_")
    if name not in STATISTICS:
        raise InputError(f"there is no statistic {quote(asked)}; {suggest(name, STATISTICS)}")
    return name


def _defaults(sweep: Sweep) -> list[str]:
    """Each is shown only if nothing is known of those before it."""
    config = sweep.result.config
    amounts = amount_statistic(sweep)
    if not config.fates:
        return [amounts]
    if has_lifetimes(sweep) and not sweep.categorical:
        return ["lifetime", amounts]
    return ["final"]


def has_lifetimes(sweep: Sweep) -> bool:
    """Whether cells may leave a fate for another, under rates that stay the same."""
    return fates_can_last(sweep) and len(sweep.first.fates) != 1


def fates_can_last(sweep: Sweep) -> bool:
    """Whether cells go on in their fates, under rates that stay the same."""
    config = sweep.result.config
    return config.fates is not None and config.fates.stop != "first_fate" and not config.schedule


def amount_statistic(sweep: Sweep) -> str:
    """What tells most about the species themselves."""
    first = sweep.first
    if not first.traits.stochastic:
        return "final_mean"
    if has_like_genes(first):
        return "fano"
    return "mean" if counts_molecules(first) else "variance"
